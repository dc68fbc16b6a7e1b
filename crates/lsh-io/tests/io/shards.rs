//! Data sets that are folders: which files count, in what order, and how they are written again.

use std::fs;
use std::path::Path;

use lsh_io::{Dataset, Format, Marks, ReadOptions};
use tempfile::TempDir;

use crate::common::*;

const OWL: &str = "{\"text\":\"owl\"}\n";
const ELK_YAK: &str = "{\"text\":\"elk\"}\n{\"text\":\"yak\"}\n";

/// These files in the folder `in`.
fn folder(files: &[(&str, &str)]) -> TempDir {
    let root = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let bytes = if name.ends_with(".gz") { gzip(text.as_bytes()) } else { (*text).into() };
        save(&root.path().join("in"), name, bytes);
    }
    root
}

fn open(root: &TempDir, options: &ReadOptions) -> lsh_io::Result<Dataset> {
    Dataset::open(&[root.path().join("in")], options)
}

fn refusal(files: &[(&str, &str)], options: &ReadOptions) -> String {
    open(&folder(files), options).unwrap_err().to_string()
}

/// The relative path and the bytes of each file under `root`.
fn tree(root: &Path) -> Vec<(String, Vec<u8>)> {
    let mut files = Vec::new();
    for entry in fs::read_dir(root).unwrap().map(Result::unwrap) {
        let (name, path) = (entry.file_name().into_string().unwrap(), entry.path());
        match fs::read(&path) {
            Ok(bytes) => files.push((name, bytes)),
            Err(_) => {
                files.extend(tree(&path).into_iter().map(|it| (format!("{name}/{}", it.0), it.1)))
            }
        }
    }
    files.sort();
    files
}

#[test]
fn shards_are_found_among_markers_and_descriptions_with_or_without_a_field() {
    let root = folder(&[
        ("data/part-10.jsonl.gz", ELK_YAK),
        ("data/part-2.jsonl", OWL),
        ("data/part-3.parquet", ""),
        ("README.md", "# Animals\ntext\n"),
        ("LICENSE", "Free."),
        ("dataset_info.json", "{\n  \"text\": \"string\"\n}"),
        ("_SUCCESS", ""),
        (".git/HEAD", "main"),
        ("data/_temporary/0/part-2.jsonl", OWL),
    ]);
    for options in [defaults(), field("text")] {
        let dataset = open(&root, &options).unwrap();
        assert!(dataset.notes().iter().any(|note| note.contains("left out: 6 (LICENSE, README")));
        assert!(dataset.warnings().is_empty());
        assert_eq!(texts(dataset), ["owl", "elk", "yak"]);
    }
}

#[test]
fn files_unlike_the_shards_are_left_out_with_a_warning_unless_they_have_the_field() {
    let root = folder(&[
        ("a.jsonl", OWL),
        ("b.jsonl", ELK_YAK),
        ("c.csv", "n,Text\n1,emu\n"),
        ("d.txt", OWL),
        ("load.py", "text"),
        ("notes.txt", "The text is raw.\nIt is short.\n"),
        ("stats.json", "{\"rows\": 5}"),
    ]);
    let dataset = open(&root, &field("text")).unwrap();
    assert!(dataset.warnings()[0].ends_with("3 (load.py, notes.txt, stats.json)"));
    assert_eq!(texts(dataset), ["owl", "elk", "yak", "emu", "owl"]);
    let tables = open(&root, &with(|options| options.format = Some(Format::Csv))).unwrap();
    assert_eq!(texts(tables), ["emu"]);
}

#[test]
fn a_shard_that_lacks_the_field_is_refused_by_name() {
    let files = [("a.jsonl", OWL), ("b.jsonl", "{\"body\":\"elk\"}\n")];
    for options in [defaults(), id("text"), field("text")] {
        let message = refusal(&files, &options);
        assert!(message.contains("b.jsonl"), "{message}");
    }
}

#[test]
fn documents_stay_documents_and_a_doubtful_folder_is_refused() {
    let table = "n,text\n1,owl\n";
    let source_tree = [
        ("a.py", "a"),
        ("b.py", "b"),
        ("data.csv", table),
        ("package.json", "{\n  \"name\": \"x\"\n}"),
        ("tests/cases.jsonl", ELK_YAK),
    ];
    for files in [&source_tree[..], &[("10.json", OWL), ("2.json", OWL)], &[("a.txt", ELK_YAK)]] {
        let expected: Vec<_> = files.iter().map(|file| file.1).collect();
        assert_eq!(texts(open(&folder(files), &defaults()).unwrap()), expected);
    }
    let doubtful = [("a.csv", table), ("b.csv", table), ("c.txt", "elk")];
    assert!(refusal(&doubtful, &defaults()).contains("--input-format files"));
    let as_files = with(|options| options.format = Some("files".parse().unwrap()));
    assert_eq!(texts(open(&folder(&doubtful), &as_files).unwrap()), [table, table, "elk"]);
    let pages = ["1.json", "2.json"].map(|name| (name, "{\"data\": [{\"text\": \"owl\"}]}"));
    assert_eq!(texts(open(&folder(&pages), &defaults()).unwrap()), ["owl", "owl"]);
    let spark_text = folder(&[("part-00000", "owl\nelk\n"), ("_SUCCESS", "")]);
    assert_eq!(texts(open(&spark_text, &defaults()).unwrap()), ["owl", "elk"]);
}

#[test]
fn a_log_says_which_files_count_or_the_table_is_refused() {
    let commit = |version: u32| format!("_delta_log/{version:020}.json");
    let (first, second) = (commit(0), commit(1));
    let add = |more: &str| format!("{{\"add\":{{\"path\":\"new%20one.jsonl\"{more}}}}}\n");
    let replace = add("") + "{\"remove\":{\"path\":\"old.jsonl\"}}";
    let data = [("old.jsonl", OWL), ("new one.jsonl", ELK_YAK)];
    let table = |log: &[(&str, &str)]| open(&folder(&[&data, log].concat()), &defaults());
    for log in [
        &[(&*first, "{\"add\":{\"path\":\"old.jsonl\"}}"), (&second, &replace)][..],
        &[("state.json", "{\"_data_files\":[{\"filename\":\"new one.jsonl\"}]}")],
        &[("_spark_metadata/0", "v1\n{\"path\":\"file:///elsewhere/new%20one.jsonl\"}")],
        &[("_committed_7", "{\"added\":[],\"removed\":[\"old.jsonl\"]}")],
    ] {
        assert_eq!(texts(table(log).unwrap()), ["elk", "yak"], "{log:?}");
    }
    for (log, cause) in [
        ((&*second, &*replace), "checkpoint"),
        ((&first, &add(",\"deletionVector\":{}")), "deletion vectors"),
        ((&first, "{\"add\":{\"path\":\"gone.jsonl\"}}"), "missing"),
        (("metadata/v1.metadata.json", "{}"), "Iceberg"),
        ((".hoodie/hoodie.properties", ""), "Hudi"),
    ] {
        assert!(table(&[log]).unwrap_err().to_string().contains(cause), "{cause}");
    }
}

#[test]
fn partition_columns_serve_as_ids_blocks_and_orders() {
    let root = folder(&[
        ("town=a%2Fb/year=10/x.csv", "text,kind\nowl,bird\nemu,\n"),
        ("town=a%2Fb/year=9/x.csv", "text,kind\nelk,deer\n"),
        ("town=__HIVE_DEFAULT_PARTITION__/year=9/x.csv", "text,kind\nyak,ox\n"),
    ]);
    let mut options = field("text");
    [options.id, options.block, options.order] =
        ["town", "kind,Town", "year"].map(|name| Some(name.into()));
    let mut dataset = open(&root, &options).unwrap();
    assert_eq!(ids(&dataset), ["", "a/b", "a/b", "a/b"]);
    assert!(dataset.take_blocks().iter().eq(["", "deer\x1Fa/b", "bird\x1Fa/b", ""]));
    assert!(dataset.take_order().iter().eq(["9", "9", "10", "10"]));
    let kept = "text,kind,town,year\nyak,ox,,9\nelk,deer,a/b,9\nemu,,a/b,10\n";
    assert_eq!(without(&dataset, &[2]), kept.as_bytes());
    options.mark = Some("year".into());
    assert!(open(&root, &options).unwrap_err().to_string().contains("give --mark another name"));
}

#[test]
fn a_partition_column_that_the_files_hold_too_is_neither_chosen_nor_added() {
    let table = "name,town\nowl,Rome\n";
    let root = folder(&[("town=Rome/x.csv", table)]);
    let dataset = open(&root, &defaults()).unwrap();
    assert_eq!(without(&dataset, &[]), table.as_bytes());
    assert_eq!(texts(dataset), ["owl"]);
}

#[test]
fn one_json_file_keeps_the_partition_columns_that_its_records_lack() {
    let root = folder(&[
        ("n=1/zip=007/x.jsonl", OWL),
        ("n=2/zip=8/x.jsonl", "{\"n\":2,\"text\":\"zip\"}\n"),
    ]);
    let kept =
        "{\"text\":\"owl\",\"n\":1,\"zip\":\"007\"}\n{\"n\":2,\"text\":\"zip\",\"zip\":\"8\"}\n";
    assert_eq!(without(&open(&root, &field("text")).unwrap(), &[]), kept.as_bytes());
}

#[test]
fn a_folder_is_mirrored_shard_by_shard() {
    let root = folder(&[
        ("a/1.jsonl", "{\"text\":\"owl\"}\n{\"text\"\n{\"text\":\"emu\"}\n"),
        ("a/2.jsonl", ""),
        ("b=1/3.jsonl.gz", ELK_YAK),
        ("c.csv", "text\nowl\n"),
        ("README.md", "Animals."),
    ]);
    let mut options = field("text");
    (options.skip_bad, options.mark) = (true, Some("as".into()));
    let (dataset, kept) = (open(&root, &options).unwrap(), root.path().join("new/kept/"));
    dataset.write_kept(&|row| [1, 3].contains(&row), Some(&kept)).unwrap();
    let files = tree(&kept);
    assert!(files.iter().map(|it| &it.0).eq(["a/1.jsonl", "a/2.jsonl", "b=1/3.jsonl.gz", "c.csv"]));
    assert_eq!((&*files[0].1, &*files[3].1), (&b"{\"text\":\"emu\"}\n"[..], &b"text\n"[..]));
    assert_eq!(files[2].1[0], 0x1F);
    assert_eq!(texts(Dataset::open(&[&kept], &field("text")).unwrap()), ["emu", "yak"]);
    assert!(dataset.check_rewrite(Some(&kept)).unwrap_err().to_string().contains("empty folder"));

    let marked = root.path().join("marked");
    fs::create_dir(&marked).unwrap();
    dataset.write_marked(Marks::Ids(&[0, 1, 2, 3, 2]), Some(&marked)).unwrap();
    assert_eq!(tree(&marked)[3..], [("c.csv".into(), b"text,as\nowl,3\n".into())]);
}

#[test]
fn named_files_are_mirrored_below_what_they_share_and_a_failure_leaves_nothing() {
    let root = folder(&[("a/x.txt", "owl\n"), ("b/x.txt", "elk\n")]);
    let inputs = ["in/a/x.txt", "in/b/../b/x.txt"].map(|name| root.path().join(name));
    let dataset = Dataset::open(&inputs, &defaults()).unwrap();
    dataset.write_kept(&|_| true, Some(&root.path().join("out/"))).unwrap();
    assert_eq!(tree(&root.path().join("out")), tree(&root.path().join("in")));
    fs::write(&inputs[1], "changed\n").unwrap();
    assert!(dataset.write_kept(&|_| true, Some(&root.path().join("failed/"))).is_err());
    assert_eq!(fs::read_dir(root.path()).unwrap().count(), 2);
}

/// More shards than are kept open, one too large to read ahead, and malformed records.
#[test]
fn many_shards_read_as_their_records_in_one_file_on_any_number_of_threads() {
    let (root, mut whole) = (tempfile::tempdir().unwrap(), String::new());
    for shard in 0..130 {
        let padding = "x".repeat(if shard == 120 { 1 << 20 } else { shard * 60 });
        let record = |row| match (shard + row) % 37 {
            0 if row > 0 => "{\"id\":\n".to_owned(),
            _ => format!("{{\"id\":{},\"text\":\"{shard} {row}{padding}\"}}\n", shard * 10 + row),
        };
        let text: String = (0..shard % 7 + shard / 120).map(record).collect();
        save(root.path(), &format!("in/{shard}.jsonl"), &text);
        whole += &text;
    }
    let mut options = id("id");
    options.skip_bad = true;
    let contents = |it: Dataset| (ids(&it), it.skipped_records(), without(&it, &[5]), texts(it));
    let expected = contents(read("whole.jsonl", whole, &options));
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert!(contents(pool.install(|| open(&root, &options)).unwrap()) == expected);
        let error = pool.install(|| open(&root, &defaults())).unwrap_err().to_string();
        assert!(error.contains("33.jsonl, line 5"), "{error}");
    }
}

#[test]
fn ids_that_repeat_or_are_empty_are_counted_within_any_budget() {
    let mut table = String::from("id,text\n");
    table.extend((0..300_000).map(|row| format!("{},a\n", row % 299_900)));
    for memory in [None, Some(1)] {
        let mut options = id("id");
        options.memory = memory;
        let dataset = read("a.csv", format!("{table},a\n ,a\n"), &options);
        let [repeats, empty] = dataset.warnings() else { panic!("{:?}", dataset.warnings()) };
        assert!(repeats.contains("repeat an earlier one: 100,") && empty.contains("empty: 2"));
    }
    assert!(read("a.csv", "id,text\n1,a\n2,a\n", &id("id")).warnings().is_empty());
}

#[test]
fn a_shard_that_differs_from_the_first_is_judged_by_itself() {
    let tables = folder(&[
        ("1.csv", "x,y\n1.5,2\n"),
        ("2.csv", "x,y\n3.5,4\n"),
        ("3.csv", "x,y\n\"5,5\",6\n"),
        ("4.csv", "y;x\n8;7,5\n"),
    ]);
    let expected = [[1.5, 2.0], [3.5, 4.0], [5.5, 6.0], [7.5, 8.0]];
    assert_eq!(vectors(open(&tables, &defaults()).unwrap()), expected);
    let quotes =
        folder(&[("1.tsv", "n\ttext\n1\t\"a\tb\"\n"), ("2.tsv", "n\ttext\n2\t\"c\n3\t\"d\" e\n")]);
    assert_eq!(texts(open(&quotes, &field("text")).unwrap()), ["a\tb", "\"c", "\"d\" e"]);
}

#[test]
fn a_mirror_of_a_saved_data_set_describes_its_own_records() {
    let state = r#"{"_data_files":[{"filename":"a.jsonl"}],"_fingerprint":"old","_split":"x"}"#;
    let info = r#"{"features":{"z":1,"a":2},"license":"MIT","splits":{"x":2},"dataset_size":9}"#;
    let root = folder(&[
        ("dataset_dict.json", r#"{"splits":["x"]}"#),
        ("x/a.jsonl", ELK_YAK),
        ("x/state.json", state),
        ("x/dataset_info.json", info),
    ]);
    let mut options = field("text");
    options.mark = Some("as".into());
    let (dataset, at) = (open(&root, &options).unwrap(), |name| root.path().join(name));
    dataset.write_kept(&|row| row == 0, Some(&at("elk/"))).unwrap();
    dataset.write_kept(&|row| row == 1, Some(&at("yak/"))).unwrap();
    dataset.write_marked(Marks::Ids(&[0, 1]), Some(&at("marked/"))).unwrap();
    let json = |name| fs::read_to_string(at(name)).unwrap().replace([' ', '\n'], "");
    assert_eq!(json("elk/dataset_dict.json"), r#"{"splits":["x"]}"#);
    assert_eq!(json("elk/x/dataset_info.json"), r#"{"features":{"z":1,"a":2},"license":"MIT"}"#);
    assert_eq!(json("marked/x/dataset_info.json"), r#"{"license":"MIT"}"#);
    let (elk, yak) = (json("elk/x/state.json"), json("yak/x/state.json"));
    assert!(elk != yak && !elk.contains("old") && elk.contains("a.jsonl"), "{elk}");
}

#[test]
fn no_shards_make_no_file_that_needs_columns() {
    let root = folder(&[("_SUCCESS", "")]);
    let (dataset, at) = (open(&root, &defaults()).unwrap(), |name| root.path().join(name));
    let message = dataset.write_kept(&|_| true, Some(&at("out.parquet"))).unwrap_err().to_string();
    assert!(message.contains("no records") && !at("out.parquet").exists(), "{message}");
    dataset.write_kept(&|_| true, Some(&at("out.jsonl"))).unwrap();
    assert_eq!(fs::read(at("out.jsonl")).unwrap(), b"");
}
