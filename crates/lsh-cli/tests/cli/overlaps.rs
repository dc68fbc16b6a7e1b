//! Outputs that overlap an input or each other, however the paths are spelt.

use std::fs;
use std::os::unix::fs::symlink;

use crate::common::Folder;

const TEXT: &str = "owl\nelk\nowl\n";

fn files() -> Folder {
    let names =
        ["a.txt", "b.txt", "d/0.txt", "d/deep/1.txt", "far/2.txt", "linked.txt", ".x.lsh.new"];
    let folder = names.into_iter().fold(Folder::new(), |folder, name| folder.with(name, TEXT));
    let links = [
        ("a.txt", "soft.txt"),
        ("d/deep", "into"),
        ("d/new.txt", "dangling"),
        ("out.txt", "to-out"),
        ("../linked.txt", "d/link.txt"),
        ("../far", "d/far"),
        ("../later.txt", "d/later.txt"),
        ("loop", "d/loop"),
    ];
    links.into_iter().for_each(|(target, link)| symlink(target, folder.path(link)).unwrap());
    fs::hard_link(folder.path("a.txt"), folder.path("hard.txt")).unwrap();
    fs::hard_link(folder.path("d/0.txt"), folder.path("hard-0.txt")).unwrap();
    folder.ok("build a.txt -o i.lsh");
    folder
}

/// Every name and every file's checksum.
fn state(folder: &Folder) -> Vec<u8> {
    let output = folder.shell("find . | sort && find . -type f | sort | xargs cksum");
    assert!(output.status.success(), "{output:?}");
    output.stdout
}

/// Each script is refused for its cause, before any work, and changes nothing.
fn refuses(cases: &[(&str, &str)]) {
    let folder = files();
    let before = state(&folder);
    for (arguments, cause) in cases {
        let output = folder.shell(&format!("$0 {arguments}"));
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments}: {message}");
        assert!(message.contains(cause) && message.lines().count() == 1, "{arguments}: {message}");
        assert!(state(&folder) == before, "{arguments}");
    }
}

#[test]
fn no_output_of_any_command_may_be_any_of_its_inputs() {
    let cases = [
        "pairs a.txt --against b.txt -o b.txt",
        "pairs a.txt --against b.txt --report b.txt",
        "dedup a.txt b.txt -o a.txt",
        "dedup a.txt -o a.txt --index a.txt",
        "dedup a.txt --clusters a.txt",
        "dedup a.txt --index i.lsh --report i.lsh",
        "build a.txt --sample-queries b.txt -o b.txt",
        "build .x.lsh.new -o x.lsh",
        "build ./- -o -",
        "query i.lsh a.txt b.txt -o b.txt",
        "add i.lsh i.lsh",
        "plan a.txt --svg a.txt",
        // The missing input shows that nothing is opened first.
        "pairs missing.txt --against a.txt -o a.txt",
    ];
    refuses(&cases.map(|arguments| (arguments, "also an input")));
}

#[test]
fn an_input_is_known_by_any_of_its_names() {
    let cases = [
        "pairs a.txt -o soft.txt",
        "pairs soft.txt -o a.txt",
        "pairs a.txt -o into/../../a.txt",
        "pairs a.txt -o $PWD/a.txt",
        "dedup a.txt -o hard.txt",
        "pairs d -o hard-0.txt",
        "pairs d -o linked.txt",
        "pairs d -o later.txt",
    ];
    refuses(&cases.map(|arguments| (arguments, "also an input")));
}

#[test]
fn an_output_may_neither_lie_in_an_input_folder_nor_hold_an_input() {
    refuses(&[
        ("dedup d --input-format lines -o d/0.txt", "lies in the input d"),
        ("dedup far --input-format lines -o far/2.txt", "lies in the input far"),
        ("dedup d -o d/kept/", "lies in the input d"),
        ("pairs d -o into/new.tsv", "lies in the input d"),
        ("pairs d -o dangling", "lies in the input d"),
        ("build . -o i.lsh", "lies in the input ."),
        ("pairs d -o far/new.tsv", "to which the input d links"),
        ("dedup d/deep -o d", "holds the input d/deep"),
        ("dedup d -o d", "also an input"),
    ]);
}

#[test]
fn outputs_may_not_overlap_each_other() {
    refuses(&[
        ("dedup a.txt -o out.txt --clusters d/../out.txt", "two purposes"),
        ("dedup a.txt -o to-out --clusters out.txt", "two purposes"),
        ("dedup a.txt -o a.txt --clusters a.txt", "two purposes"),
        ("dedup a.txt --clusters /dev/stdout", "two purposes"),
        ("dedup d -o kept --report kept/page.html", "lies in the output kept"),
    ]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_redirection_counts_as_its_file() {
    refuses(&[
        ("pairs - -o a.txt < a.txt", "also an input (standard input)"),
        ("dedup - b.txt -o a.txt < a.txt", "also an input"),
        ("dedup a.txt >> a.txt", "standard output is also an input"),
        ("dedup - < a.txt >> hard.txt", "also an input"),
        ("pairs d >> d/0.txt", "lies in the input d"),
        ("query i.lsh a.txt >> i.lsh", "also an input"),
        ("info i.lsh >> i.lsh", "also an input"),
        ("plan a.txt >> a.txt", "also an input"),
        ("pairs a.txt --report b.txt >> b.txt", "two purposes"),
    ]);
    // The line that the shell took would be lost.
    let folder = files();
    let output = folder.shell("{ read -r first; $0 dedup - -o b.txt; } < b.txt");
    assert_eq!((output.status.code(), folder.text("b.txt").as_str()), (Some(2), TEXT));
}

#[test]
fn one_file_may_be_deduplicated_onto_itself() {
    for arguments in
        ["a.txt -o ./a.txt", "a.txt -o soft.txt", "soft.txt -o a.txt", "- -o a.txt < a.txt"]
    {
        let folder = files();
        let output = folder.shell(&format!("$0 dedup {arguments}"));
        assert_eq!(folder.text("a.txt"), "owl\nelk\n", "{arguments}: {output:?}");
    }
}

#[test]
fn outputs_that_only_seem_to_overlap_are_written() {
    let folder = files();
    for arguments in [
        "pairs d --against d -o d.tsv",
        "dedup d -o d/../kept",
        "pairs a.txt -o b.txt >> a.txt",
        "dedup a.txt --clusters /dev/null > /dev/null",
        "dedup a.txt --clusters /dev/stderr 2>&1",
        "plan --points 1000000 --svg -",
    ] {
        let output = folder.shell(&format!("$0 {arguments}"));
        assert!(output.status.success(), "{arguments}: {output:?}");
    }
    assert_eq!(folder.text("a.txt"), TEXT);
}

#[test]
fn a_closed_pipe_does_not_cancel_a_file() {
    let folder = Folder::new().with("a.txt", "owl\n".repeat(30_000));
    folder.shell("$0 dedup a.txt -o kept.txt --clusters - | head -1");
    assert_eq!(folder.text("kept.txt"), "owl\n");
}

#[test]
fn an_output_is_what_its_name_says_or_is_refused() {
    let folder = files();
    for name in ["pairs.parquet", "pairs.parquet.gzip", "pairs.feather", "pairs.json.xz"] {
        folder.ok(&format!("pairs a.txt -o {name}"));
        let again = folder.ok(&format!("pairs {name} --against {name} --id b --field score"));
        assert_eq!(again, "a\tb\tscore\n2\t2\t1\n", "{name}");
    }
    let start = |name| fs::read(folder.path(name)).unwrap()[..4].to_vec();
    assert_eq!(["pairs.parquet.gzip", "pairs.feather"].map(start), [b"PAR1", b"ARRO"]);
    refuses(&[
        ("build a.txt -o -", "standard output"),
        ("build a.txt -o i.lsh.gz", "compressed"),
        ("pairs a.txt -q -o pairs.npy", "results are written as"),
        ("pairs a.txt -q -o new/", "is a folder"),
    ]);
}

#[test]
fn records_with_fields_can_be_matched_against_a_folder_of_documents() {
    let folder = Folder::new().with("a.csv", "id,text\n7,owl\n7,elk\n").with("d/owl.txt", "owl");
    let (pairs, notes) = folder.run(0, "pairs a.csv --field text --id id --against d --quiet");
    assert_eq!(pairs, "a\tb\tscore\n7\td/owl.txt\t1\n");
    assert!(notes.contains("ids that repeat"), "{notes}");
}
