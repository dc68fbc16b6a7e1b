//! `lsh build`, `query`, `add`, `remove` and `info`, each in a process of its own.

use std::fs;

use crate::common::{Folder, floats, npy, random_vectors};

const HEADER: &str = "query\tid\tscore\n";

#[test]
fn each_metric_ranks_neighbours_best_first_and_includes_its_bound() {
    let folder = Folder::new()
        .with("sets.txt", "a b c d e\nx y z\na b c d\n")
        .with("sets-query.txt", "a b c d\n")
        .with("words.txt", "kitten\nbanana\nsitten\n")
        .with("words-query.txt", "sitten\n")
        .with("points.npy", floats(2, &[1.0, 0.0, -50.0, 9.0, 4.0, 4.0]))
        .with(
            "points-query.fvecs",
            [2i32.to_le_bytes(), 4f32.to_le_bytes(), 4f32.to_le_bytes()].concat(),
        )
        .with("rays.npy", floats(4, &[1.0, 1.0, 1.0, 1.0, 0.0, 1.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0]))
        .with("rays-query.npy", floats(4, &[1.0, 0.0, 0.0, 0.0]))
        .with("codes.npy", npy("|u1", 3, 2, &[0, 0, 255, 255, 1, 3]))
        .with("codes-query.npy", npy("|u1", 1, 2, &[1, 3]));
    for (build, query, bound, scores) in [
        ("sets.txt --shingle words:1", "sets-query.txt", "--threshold", ["1", "0.8"]),
        ("rays.npy", "rays-query.npy", "--threshold", ["1", "0.5"]),
        ("points.npy --metric euclidean", "points-query.fvecs", "--radius", ["0", "5"]),
        ("points.npy --metric manhattan", "points-query.fvecs", "--radius", ["0", "7"]),
        ("codes.npy --metric hamming", "codes-query.npy", "--radius", ["0", "3"]),
        ("words.txt --metric hamming", "words-query.txt", "--radius", ["0", "1"]),
        ("words.txt --metric edit", "words-query.txt", "--radius", ["0", "1"]),
    ] {
        let expected = format!("{HEADER}0\t2\t{}\n0\t0\t{}\n", scores[0], scores[1]);
        for promise in ["", " --guaranteed"] {
            folder.ok(&format!("build {build} -o i.lsh{promise}"));
            for want in ["-k 2".to_owned(), format!("{bound} {}", scores[1])] {
                let found = folder.ok(&format!("query i.lsh {query} {want}{promise}"));
                assert_eq!(found, expected, "{build} {want}{promise}");
            }
        }
    }
}

#[test]
fn an_index_remembers_its_text_options() {
    let folder = Folder::new().with("in.txt", "Café, owl\ncafe owl\n").with("q.txt", "owl Cafe!\n");
    folder.ok("build in.txt -o i.lsh --shingle words:1 --keep-case --strip-accents --strip-punctuation --seed 9");
    assert_eq!(folder.ok("query i.lsh q.txt --threshold 1"), format!("{HEADER}0\t0\t1\n"));
    let info = folder.ok("info i.lsh --verify");
    for line in ["records: 2", "shingle: words:1", "case: kept", "accents: ignored", "seed: 9"] {
        assert!(info.lines().any(|found| found == line), "{line} is not in {info}");
    }
}

#[test]
fn a_record_is_replaced_removed_by_its_printed_id_and_erased() {
    let folder = Folder::new()
        .with("a.csv", "id,word\n=1+x,secret\n\"a\tb\",hidden\nc,outdated\nd,meadow\n")
        .with("b.csv", "id,word\nc,harbour\ne,valley\n")
        .with("q.txt", "secret\nhidden\noutdated\nharbour\n");
    folder.ok("build a.csv --id id --metric edit -o i.lsh");
    folder.fails(1, "add i.lsh b.csv --id id", "--replace");
    assert!(folder.run(0, "add i.lsh b.csv --id id --replace").1.contains("replacing 1"));
    let found = folder.ok("query i.lsh q.txt --radius 0");
    assert_eq!(found, format!("{HEADER}0\t'=1+x\t0\n1\ta\\tb\t0\n3\tc\t0\n"));
    folder.ok("remove i.lsh '=1+x a\\tb");
    folder.ok("compact i.lsh");
    assert_eq!(folder.ok("query i.lsh q.txt --radius 0"), format!("{HEADER}3\tc\t0\n"));
    let file = String::from_utf8_lossy(&fs::read(folder.path("i.lsh")).unwrap()).into_owned();
    assert_eq!(["secret", "outdated", "meadow"].map(|it| file.contains(it)), [false, false, true]);
}

#[test]
fn an_index_matches_numeric_columns_by_name() {
    let folder = Folder::new().with("a.csv", "x,y\n1,50\n7,9\n").with("b.csv", "y,x\n9,7\n");
    folder.ok("build a.csv --metric euclidean -o i.lsh");
    assert_eq!(folder.ok("dedup b.csv --index i.lsh --radius 0"), "y,x\n");
    folder.ok("add i.lsh b.csv");
    folder.ok("compact i.lsh");
    assert_eq!(folder.ok("query i.lsh b.csv --radius 0"), format!("{HEADER}0\t1\t0\n0\t2\t0\n"));
}

#[test]
fn adding_continues_the_numbering_and_removing_shifts_nothing() {
    let folder = Folder::new().with("a.txt", "owl\nelk\n").with("b.txt", "owls\n");
    folder.ok("build a.txt --metric edit -o i.lsh");
    folder.ok("add i.lsh b.txt");
    assert_eq!(folder.ok("query i.lsh b.txt -k 2"), format!("{HEADER}0\t2\t0\n0\t0\t1\n"));
    folder.ok("remove i.lsh 2 0");
    folder.ok("add i.lsh b.txt");
    assert_eq!(folder.ok("query i.lsh b.txt"), format!("{HEADER}0\t3\t0\n0\t1\t3\n"));
}

#[test]
fn a_refused_change_names_its_cause_and_leaves_the_file_as_it_was() {
    let folder = Folder::new()
        .with("a.csv", "key,text\nk1,owl\nk2,elk\n")
        .with("b.csv", "key,text\nk3,yak\nk2,emu\n")
        .with("v.npy", floats(2, &[1.0, 2.0]))
        .with("w.npy", floats(3, &[1.0, 2.0, 3.0]));
    folder.ok("build a.csv --id key -o i.lsh");
    folder.ok("build v.npy -o v.lsh");
    let contents = || ["i.lsh", "v.lsh"].map(|name| fs::read(folder.path(name)).unwrap());
    let (before, names) = (contents(), folder.names());
    folder.fails(1, "add i.lsh b.csv --id key", "\"k2\"");
    folder.fails(1, "remove i.lsh k1 k9", "\"k9\"");
    folder.fails(2, "add i.lsh b.csv --field text", "need ids");
    folder.fails(1, "add v.lsh w.npy", "expected 2 values, found 3");
    folder.fails(1, "query v.lsh w.npy", "expected 2 values, found 3");
    folder.fails(1, "add missing.lsh v.npy", "missing.lsh");
    assert!(contents() == before);
    assert_eq!(folder.names(), names);
    let found = folder.ok("query i.lsh a.csv --id key -k 1");
    assert_eq!(found, format!("{HEADER}k1\tk1\t1\nk2\tk2\t1\n"));
}

#[test]
fn dedup_against_an_index_drops_what_it_holds() {
    let folder =
        Folder::new().with("old.txt", "owl\nelk\n").with("new.txt", "yak\nElk\nyak\nemu\n");
    folder.ok("build old.txt -o i.lsh");
    assert_eq!(folder.ok("dedup new.txt --index i.lsh --clusters why.tsv"), "yak\nemu\n");
    assert_eq!(folder.text("why.tsv"), "dropped\tkept\tscore\n1\tindex:1\t1\n2\t0\t1\n");
    folder.fails(2, "dedup new.txt --index i.lsh --shingle words:9", "another shingle");
}

#[test]
fn the_check_prints_the_recall_that_the_output_has() {
    let folder = Folder::new()
        .with("in.npy", random_vectors(4000, 32, 1))
        .with("q.npy", random_vectors(50, 32, 2));
    folder.ok("build in.npy -o i.lsh --structure cells");
    let exact = folder.ok("query i.lsh q.npy --recall 1");
    let (found, log) = folder.run(0, "query i.lsh q.npy --recall 0.5 --check 50 --quiet");
    let good = found.lines().skip(1).filter(|line| exact.lines().any(|row| row == *line)).count();
    assert!(good < 500);
    assert!(log.contains(&format!("recall {:.4} on 50 queries", good as f64 / 500.0)), "{log}");
}

#[test]
fn each_kind_of_bad_index_is_named() {
    let folder = Folder::new().with("in.npy", random_vectors(200, 32, 1));
    folder.ok("build in.npy -o i.lsh");
    let mut bytes = fs::read(folder.path("i.lsh")).unwrap();
    let folder = folder.with("short.lsh", &bytes[..bytes.len() / 2]);
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    let folder = folder.with("changed.lsh", bytes);
    folder.fails(1, "info short.lsh", "short.lsh: the index is truncated");
    folder.fails(1, "info in.npy", "in.npy: not an lsh index");
    folder.fails(1, "info changed.lsh --verify", "damaged");
    folder.fails(1, "query changed.lsh in.npy --recall 1", "damaged");
}

#[test]
fn sample_queries_that_do_not_fit_are_bad_input() {
    let folder = Folder::new()
        .with("in.csv", "x,y\n1,2\n3,4\n")
        .with("wide.csv", "x,y,z\n1,2,3\n")
        .with("words.txt", "a grey heron\n");
    for (records, sample) in
        [("in.csv", "wide.csv"), ("in.csv", "words.txt"), ("words.txt", "in.csv")]
    {
        folder.fails(
            1,
            &format!("build {records} -o i.lsh --sample-queries {sample}"),
            "sample queries",
        );
    }
}

#[test]
fn an_index_folds_its_queries() {
    let folder = Folder::new().with("in.txt", "Große Straße\n").with("q.txt", "GROSSE STRASSE\n");
    for (metric, score) in [("jaccard", "1"), ("edit", "0")] {
        folder.ok(&format!("build in.txt -o i.lsh --fold --metric {metric}"));
        assert!(folder.ok("info i.lsh").contains("spellings: folded"));
        assert_eq!(folder.ok("query i.lsh q.txt"), format!("query\tid\tscore\n0\t0\t{score}\n"));
    }
}

#[test]
fn bytes_give_the_index_that_their_floats_do_and_stay_bytes() {
    let bytes: Vec<u8> = (0..200 * 64_u32).map(|at| (at * at % 251) as u8).collect();
    let wide: Vec<f32> = bytes.iter().map(|&byte| byte.into()).collect();
    let folder =
        Folder::new().with("u1.npy", npy("|u1", 200, 64, &bytes)).with("f4.npy", floats(64, &wide));
    let [narrow, wide] = ["u1", "f4"].map(|name| {
        folder
            .ok(&format!("build {name}.npy --metric euclidean --sample-queries f4.npy -o {name}"));
        fs::read(folder.path(name)).unwrap()
    });
    assert!(narrow == wide);
    folder.ok("build u1.npy --metric euclidean -o index");
    assert!(fs::read(folder.path("index")).unwrap().len() < 2 * bytes.len());
    assert!(folder.ok("query index u1.npy -k 1").starts_with(&format!("{HEADER}0\t0\t0")));
}
