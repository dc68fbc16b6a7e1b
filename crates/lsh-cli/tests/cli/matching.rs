//! Several fields, blocks, the choice of the kept record, marks and another collection.

use std::collections::BTreeSet;

use lsh_core::Seed;

use crate::common::{Folder, floats};

fn rows(output: &str) -> Vec<String> {
    output.lines().skip(1).map(|row| row.replace('\t', " ")).collect()
}

#[test]
fn several_fields_are_one_text() {
    let table = "\"last, first\",street,zip\nLee,,7\n,Lee,7\nLee,Mill,7\nLee,,8\n,,\" \"\nLee,,7\n";
    let objects = r#"{"a": "Lee", "b": null, "zip": 7}
{"b": "Lee", "zip": "7"}
{"a": "Lee", "b": "Mill", "zip": 7}
{"zip": null}
{"zip": null}
"#;
    let folder = Folder::new()
        .with("t.csv", table)
        .with("t.jsonl", objects)
        .with("n.csv", "x,y\n1,2\n2,4\n");
    let mut command = folder.command("pairs t.csv --field");
    let output = command.arg("last, first,street,zip").output().unwrap();
    assert_eq!(rows(str::from_utf8(&output.stdout).unwrap()), ["0 1 1", "0 4 1", "1 4 1"]);
    assert_eq!(rows(&folder.ok("pairs t.jsonl --field a,b,zip")), ["0 1 1"]);
    // Numbers alone are a vector, unless the metric takes text.
    assert_eq!(rows(&folder.ok("pairs n.csv --field x,y --threshold 0.99")).len(), 1);
    assert_eq!(rows(&folder.ok("pairs n.csv --field x,y --metric edit --radius 2")), ["0 1 2"]);
    folder.fails(1, "pairs t.csv --field street,town", "\"town\" names none");
    folder.fails(
        1,
        "pairs t.csv --field street,zip --metric cosine --threshold 0.9",
        "not a number",
    );
}

#[test]
fn only_records_of_one_block_are_compared() {
    let ours = "name,zip,sex\nann,7,é\nann,07,f\nann,,f\nann,,f\nanne,7.0,e\u{301}\nann, 7,m\n";
    let theirs = "{\"who\": \"anne\", \"zip\": 7}\n{\"who\": \"ann\"}\n{\"who\": \"bob\", \"zip\": \"07\"}\n";
    let folder = Folder::new().with("a.csv", ours).with("b.jsonl", theirs).with("a.txt", "ann\n");
    let pairs =
        |more: &str| rows(&folder.ok(&format!("pairs a.csv --field name --metric edit {more}")));
    assert_eq!(pairs("--radius 1 --block zip"), ["0 4 1", "0 5 0", "4 5 1"]);
    assert_eq!(pairs("--radius 1 --block zip,sex"), ["0 4 1"]);
    assert_eq!(pairs("-k 1 --block zip"), ["0 5 0", "4 0 1", "5 0 0"]);
    let against = "--block zip --against b.jsonl --against-field who";
    assert_eq!(pairs(&format!("-k 1 {against}")), ["0 0 1", "1 2 3", "4 0 0", "5 0 1"]);
    let (kept, notes) = folder.run(0, "dedup a.csv --field name --block zip");
    assert_eq!(kept, ours.replace("ann, 7,m\n", ""));
    assert!(notes.contains("2 records with no \"zip\""), "{notes}");
    assert_eq!(
        folder.ok(&format!("dedup a.csv --field name {against}")),
        ours.replace("anne,7.0,e\u{301}\n", "")
    );
    folder.fails(1, "pairs a.txt --block zip --input-format lines", "no fields for --block");
    folder.fails(2, "dedup a.csv --block zip --index a.lsh", "cannot be used with");
}

#[test]
fn a_column_ranks_as_numbers_dates_or_text() {
    let cases: [(&[&str], [usize; 2]); 11] = [
        (&["", "9", "10", "-1e1", "NA", "10.0"], [2, 3]),
        (&["9007199254740992", "9007199254740993"], [1, 0]),
        (&["9,5", "10", "1,250"], [1, 2]),
        (&["unknown", "9", "10"], [2, 1]),
        (&["2020-10-01", "2020-9-30", "2021", "2020-11"], [2, 1]),
        (&["2020-01-01T10:00:00+05:00", "2020-01-01 06:00", "2020-01-01T06:00:00.5Z"], [2, 0]),
        (&["Jan 5, 2020", "3 April 2020", "Wed, 1 Jan 2020 10:00:00 GMT"], [1, 2]),
        (&["3/4/2020", "13/3/2020 10:00", "1/5/2020"], [2, 1]),
        (&["3/4/2020", "3/13/2020", "1/5/2020"], [1, 2]),
        (&["pear", "1984", "apple", "", "é€"], [4, 1]),
        (&["", "NaN"], [0, 0]),
    ];
    let table = |values: &[&str]| {
        let rows = values.iter().enumerate().map(|(row, value)| format!("{row};owl;{value}\n"));
        Folder::new().with("t.csv", format!("id;text;v\n{}", rows.collect::<String>()))
    };
    for (values, kept) in cases {
        for (rule, row) in ["max", "min"].into_iter().zip(kept) {
            let output = table(values).ok(&format!("dedup t.csv --keep {rule}:v"));
            assert_eq!(
                rows(&output),
                [format!("{row};owl;{}", values[row])],
                "{rule} of {values:?}"
            );
        }
    }
    for values in [["1,234", "999"], ["3/4/2020", "10/1/2019"], ["$9", "$10"]] {
        table(&values).fails(2, "dedup t.csv --keep max:v", "cannot tell");
    }
    assert!(table(cases[3].0).run(0, "dedup t.csv --keep max:v -q").1.contains("\"unknown\""));
}

#[test]
fn the_best_record_stays_also_with_an_index_or_a_budget() {
    let table = "text,n\nwren,9\nhero,1\nheron,2\nherons,3\n";
    let folder = Folder::new()
        .with("t.csv", table)
        .with("old.txt", "wren\n")
        .with("v.npy", floats(1, &[1.0]));
    folder.ok("build old.txt --metric edit -o old.lsh");
    let dedup = |more: &str| {
        folder.ok(&format!("dedup t.csv --metric edit --radius 1 --clusters c.tsv {more}"))
    };
    for rule in ["longest", "max:n --memory 1M"] {
        assert_eq!(dedup(&format!("--keep {rule}")), "text,n\nwren,9\nhero,1\nherons,3\n");
        assert_eq!(rows(&folder.text("c.tsv")), ["2 3 1"]);
        assert_eq!(
            dedup(&format!("--keep {rule} --transitive --index old.lsh")),
            "text,n\nherons,3\n"
        );
        assert_eq!(rows(&folder.text("c.tsv")), ["0 index:0 0", "1 3 2", "2 3 1"]);
    }
    folder.fails(2, "dedup v.npy --threshold 0.9 --keep longest", "only texts and sets");
    folder.fails(2, "dedup t.csv --keep best", "first, longest, max:COL or min:COL");
    folder.fails(1, "dedup t.csv --keep max:year", "--keep \"year\" names none");
}

#[test]
fn a_mark_is_added_and_nothing_else_changes() {
    let cases = [
        (
            "t.csv",
            "Birds\r\n\r\nid;text;note;\r\n\"a;\"\"\";owl;\"x\ny\"\r\n\r\nb;Owl;;;;\r\nc;elk;",
            "Birds\r\n\r\nid;text;note;;m\r\n\"a;\"\"\";owl;\"x\ny\";;\"a;\"\"\"\r\n\r\nb;Owl;;;\"a;\"\"\";;\r\nc;elk;;;c",
        ),
        ("t.tsv", "id\ttext\n1\towl\n2\towl\n", "id\ttext\tm\n1\towl\t1\n2\towl\t1\n"),
        ("t.csv", "id,text\n", "id,text,m\n"),
        (
            "t.jsonl",
            "{\"id\": 7, \"text\": \"owl\"}\n{\"id\":\"8\",\"text\":\"owl\" } \n\n{\"id\":null,\"text\":\"}\"}",
            "{\"id\": 7, \"text\": \"owl\",\"m\":7}\n{\"id\":\"8\",\"text\":\"owl\",\"m\":7 } \n\n{\"id\":null,\"text\":\"}\",\"m\":null}",
        ),
        (
            "t.json",
            "[\n {\"id\": \"7\\\"\", \"text\": \"owl\"},\n {\"id\": 1, \"text\": \"owl\"}\n]\n",
            "[\n {\"id\": \"7\\\"\", \"text\": \"owl\",\"m\":\"7\\\"\"},\n {\"id\": 1, \"text\": \"owl\",\"m\":\"7\\\"\"}\n]\n",
        ),
    ];
    for (name, input, marked) in cases {
        let folder = Folder::new().with(name, input);
        let delimiter = if input.contains(';') { " --delimiter ;" } else { "" };
        assert_eq!(
            folder.ok(&format!("dedup {name} --field text --id id --mark m{delimiter}")),
            marked
        );
    }
    // A skipped record keeps its number.
    let folder = Folder::new().with("t.jsonl", "oops\n{\"t\":\"owl\"}\n{\"t\":\"owl\"}\n");
    assert_eq!(
        folder.ok("dedup t.jsonl --skip-bad --mark m"),
        "{\"t\":\"owl\",\"m\":1}\n".repeat(2)
    );
}

#[test]
fn a_mark_needs_fields_and_a_new_name() {
    let late = "{\"t\":\"owl\"}\n".repeat(300) + "{\"t\":\"owl\",\"m\":{}}\n";
    let folder = Folder::new()
        .with("t.csv", "text, M\nowl,1\n")
        .with("late.jsonl", late)
        .with("head.csv", "text,m\n");
    for name in ["t.csv", "late.jsonl", "head.csv"] {
        folder.fails(1, &format!("dedup {name} --mark m"), "give --mark another name");
    }
    let folder = folder
        .with("docs/a.txt", "owl\n")
        .with("bare.jsonl", "\"owl\"\n")
        .with("v.npy", floats(1, &[1.0]));
    for name in ["docs/a.txt", "docs", "bare.jsonl", "v.npy"] {
        folder.fails(1, &format!("dedup {name} --mark m"), "--mark cannot add one");
    }
}

#[test]
fn against_drops_what_matches_and_compares_nothing_else() {
    let ours = "key,text\na,owl\nb,elk\nc,owl\nd,Elk\n";
    let folder = Folder::new()
        .with("t.csv", ours)
        .with("q.csv", "n,question\nq1,wren\nq2,elk\n")
        .with("q.txt", "elk\n")
        .with("v.npy", floats(1, &[1.0]));
    let dedup = "dedup t.csv --field text --id key --against";
    let named = format!("{dedup} q.csv --against-field question");
    let kept =
        folder.ok(&format!("{named} --against-id n --clusters c.tsv --report r.html --memory 1M"));
    assert_eq!(kept, "key,text\na,owl\nc,owl\n");
    assert_eq!(rows(&folder.text("c.tsv")), ["b other:q2 1", "d other:q2 1"]);
    let page = folder.text("r.html");
    assert!(
        page.contains("4 records, 2 dropped") && page.contains("<bdi>other:q2</bdi>, <bdi>b</bdi>")
    );
    // The other collection need not have the input's id, nor any field.
    let marked = folder.ok(&format!("{named} --mark m"));
    assert_eq!(rows(&marked), ["a,owl,a", "b,elk,other:1", "c,owl,c", "d,Elk,other:1"]);
    assert_eq!(folder.ok(&format!("{dedup} q.txt")), kept);
    folder.fails(1, &format!("{dedup} q.csv"), "--against-field \"text\" names none");
    folder.fails(1, &format!("{named} --against-id key"), "--against-id \"key\" names none");
    folder.fails(2, &format!("{named} --transitive"), "cannot be used with");
    folder.fails(2, "dedup t.csv --field text --against v.npy", "not dense vectors");
    folder.fails(2, "dedup t.csv --against-field question", "--against <OTHER>");
    for output in ["-o", "--clusters", "--report"] {
        folder.fails(2, &format!("{named} {output} q.csv"), "q.csv");
    }
}

#[test]
fn blocks_and_another_collection_only_filter_the_pairs_of_every_metric() {
    let mut random = Seed::new(1).random();
    // One block that is indexed, and many that are compared pair by pair.
    let blocks = Vec::from_iter((0..160).map(|row| if row % 2 == 0 { 0 } else { 1 + row % 14 }));
    let record = |block: &usize| {
        let vector = [(); 4].map(|()| 1 + random.below(4));
        let text = vector.iter().zip("abcd".chars()).map(|(n, c)| format!("{c}{n}{c} "));
        let text: String = text.collect();
        format!("{{\"t\": \"{text}\", \"v\": {vector:?}, \"b\": {block}}}\n")
    };
    let records = Vec::from_iter(blocks.iter().map(record));
    let folder =
        Folder::new().with("a.jsonl", records.concat()).with("b.jsonl", records[..60].concat());
    let row =
        |line: &String, cell: usize| line.split(' ').nth(cell).unwrap().parse::<usize>().unwrap();
    for metric in [
        "t --metric jaccard --threshold 0.5",
        "t --metric weighted-jaccard --threshold 0.5",
        "t --metric containment --threshold 0.7 --shingle words:1",
        "t --metric tfidf --threshold 0.7",
        "t --metric edit --threshold 0.9",
        "t --metric hamming --radius 1",
        "v --metric euclidean --radius 1",
        "v --metric dot --threshold 38",
    ] {
        let run = |job: &str| rows(&folder.ok(&format!("{job} --recall 1 --field {metric}")));
        let in_blocks = |job: &str| {
            let mut pairs = run(job);
            pairs.retain(|pair| blocks[row(pair, 0)] == blocks[row(pair, 1)]);
            pairs
        };
        let within = in_blocks("pairs a.jsonl");
        assert!(within.len() > 20, "{metric}");
        assert_eq!(run("pairs a.jsonl --block b"), within, "{metric}");
        let nearest = in_blocks("pairs a.jsonl -k 160");
        let best =
            nearest.chunk_by(|x, y| row(x, 0) == row(y, 0)).flat_map(|own| own.iter().take(2));
        assert!(run("pairs a.jsonl -k 2 --block b").iter().eq(best), "{metric}");

        let between = in_blocks("pairs b.jsonl --against a.jsonl");
        run("dedup a.jsonl --against b.jsonl --block b --clusters c.tsv");
        let dropped = rows(&folder.text("c.tsv").replace("other:", ""));
        let matched = BTreeSet::from_iter(between.iter().map(|pair| row(pair, 1)));
        assert!(dropped.iter().map(|pair| row(pair, 0)).eq(matched), "{metric}");
        for pair in dropped {
            let cells: Vec<_> = pair.split(' ').collect();
            assert!(
                between.contains(&[cells[1], cells[0], cells[2]].join(" ")),
                "{metric}: {pair}"
            );
        }
    }
}

#[test]
fn nulls_as_programs_write_them_form_no_block() {
    let rows = ["NULL", "\\N", "NaN", "NA"].map(|block| format!("red barn,{block}\n").repeat(2));
    let folder = Folder::new().with("in.csv", format!("t,b\n{}", rows.concat()));
    let (found, told) = folder.run(0, "pairs in.csv --field t --block b");
    assert_eq!(found, "a\tb\tscore\n6\t7\t1\n");
    assert!(told.contains("6 records with no") && told.contains("\"NA\" is taken"), "{told}");
}

#[test]
fn a_mark_that_the_encoding_cannot_hold_is_refused() {
    let folder = Folder::new()
        .with("in.csv", b"id,t\na,caf\xe9 au lait\n")
        .with("other.csv", "\u{feff}id,t\n\u{5c71},caf\u{e9} au lait\n");
    let job = "dedup in.csv --against other.csv --field t --id id --mark m -o out.csv";
    let (_, told) = folder.run(2, job);
    assert!(told.contains("cannot be written in windows-"), "{told}");
}

#[test]
fn what_would_be_misread_is_named() {
    let folder = Folder::new().with("in.csv", "t,size\nowl,900 kB\nowl,1200 kB\n");
    let (_, told) = folder.run(0, "dedup in.csv --field t --keep max:size --quiet");
    assert!(told.contains("in the order of text"), "{told}");
}

#[test]
fn the_other_collection_follows_the_fields_of_the_first() {
    let folder = Folder::new().with("a.csv", "x,y\n1,50\n7,9\n").with("b.csv", "y,x\n50,1\n7,9\n");
    let pairs = folder.ok("pairs a.csv --against b.csv --metric euclidean --radius 0.5");
    assert_eq!(pairs, "a\tb\tscore\n0\t0\t0\n");
    for lines in ["ann lee\n", "ann lee\nbo ray\n"] {
        let outcome = folder.piped("pairs a.csv --field x --against -", lines).code(1);
        let stderr = String::from_utf8_lossy(&outcome.get_output().stderr).into_owned();
        assert!(stderr.contains("--field \"x\" applies to piped records too"), "{stderr}");
    }
}

#[test]
fn one_sheet_is_matched_against_another() {
    let mut book = rust_xlsxwriter::Workbook::new();
    for (name, texts) in [("New", ["text", "owl", "elk"]), ("Old", ["text", "elk", "yak"])] {
        book.add_worksheet().set_name(name).unwrap().write_column(0, 0, texts).unwrap();
    }
    let folder = Folder::new().with("a.xlsx", book.save_to_buffer().unwrap());
    let job = "pairs a.xlsx --sheet New --against a.xlsx --against-sheet";
    assert_eq!(rows(&folder.ok(&format!("{job} Old"))), ["1 0 1"]);
    folder.fails(1, &format!("{job} Lost"), "--against-sheet");
}

#[test]
fn sequences_get_the_shingle_of_their_alphabet() {
    let folder = Folder::new()
        .with("dna.fa", ">a\nACGTTGCAAGGCTTAACCGGATATCGCGA\n")
        .with("protein.fa", ">a\nMKVLWEEPLRSFHIDQYMKKLVPE\n");
    for (job, shingle) in
        [("dna.fa", "dna:21"), ("protein.fa", "chars:5"), ("dna.fa --shingle chars:4", "chars:4")]
    {
        let notes = folder.run(0, &format!("pairs {job}")).1;
        assert!(notes.contains(shingle), "{notes}");
    }
}

#[test]
fn hashes_that_are_written_in_two_ways_are_pointed_out() {
    let folder = Folder::new()
        .with("a.txt", "8f373714acfcf4d0\n")
        .with("b.jsonl", "[143,55,55,20,172,252,244,208]\n");
    let notes = folder.run(0, "pairs a.txt --hex --radius 1 --against b.jsonl -q").1;
    assert!(notes.contains("lowest first"), "{notes}");
    folder.ok("build a.txt --hex -o codes");
    folder.fails(2, "query codes a.txt -q", "--hex");
    folder.fails(2, "add codes a.txt -q", "--hex");
    folder.ok("build a.txt --metric hamming -o symbols");
    assert_eq!(rows(&folder.ok("query symbols a.txt")), ["0 0 0"]);
}

#[test]
fn the_row_names_of_r_stay_first_under_another_delimiter() {
    let folder = Folder::new().with("a.tsv", "\"n\"\t\"text\"\n\"1\"\t5\t\"red oak\"\n");
    folder.ok("dedup a.tsv -o b.csv");
    assert_eq!(folder.text("b.csv"), ",\"n\",\"text\"\n\"1\",5,\"red oak\"\n");
}
