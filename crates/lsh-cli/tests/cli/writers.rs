//! Real processes that are killed, run out of space or compete while they write.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use crate::common::{Folder, random_vectors, twin_lines};

fn folder_with_index() -> Folder {
    let folder = Folder::new()
        .with("old.npy", random_vectors(2000, 64, 1))
        .with("new.npy", random_vectors(10, 64, 2));
    folder.ok("build old.npy -o i.lsh");
    folder
}

/// What the index says of itself and answers, once all of it has been checked.
fn state(folder: &Folder) -> String {
    let records = folder.ok("info i.lsh --verify").lines().next().unwrap().to_owned();
    records + &folder.ok("query i.lsh new.npy -k 1 --recall 1")
}

#[test]
fn a_writer_killed_at_any_point_of_the_file_leaves_the_old_index_whole() {
    let folder = folder_with_index();
    let (old, names) = (state(&folder), folder.names());
    // The kernel kills the process as its file reaches the limit, given in blocks of 512 bytes.
    let size = fs::metadata(folder.path("i.lsh")).unwrap().len() / 512;
    let limits = [("compact i.lsh", [0, size / 2]), ("add i.lsh new.npy", [size + 2, size + 4])];
    for (command, blocks) in limits.iter().flat_map(|(it, all)| all.map(|blocks| (it, blocks))) {
        let output = folder.shell(&format!("ulimit -c 0; ulimit -f {blocks}; exec $0 {command}"));
        assert!(output.status.signal().is_some(), "{output:?}");
        assert_eq!(state(&folder), old);
    }
    folder.ok("add i.lsh new.npy");
    assert!(state(&folder).starts_with("records: 2010"));
    assert_eq!(folder.names(), names);
}

#[test]
fn a_writer_killed_at_any_moment_leaves_the_old_index_or_the_new() {
    let folder = folder_with_index();
    let (file, old) = (fs::read(folder.path("i.lsh")).unwrap(), state(&folder));
    folder.ok("add i.lsh new.npy");
    let new = state(&folder);
    for microseconds in (0..20).map(|step| step * step * 60) {
        fs::write(folder.path("i.lsh"), &file).unwrap();
        let mut child = folder.command("add i.lsh new.npy -q").spawn().unwrap();
        std::thread::sleep(std::time::Duration::from_micros(microseconds));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!([&old, &new].contains(&&state(&folder)));
    }
}

#[test]
fn a_writer_out_of_space_says_so_and_leaves_nothing_behind() {
    let folder = folder_with_index();
    let (old, names) = (fs::read(folder.path("i.lsh")).unwrap(), folder.names());
    for command in ["add i.lsh new.npy", "dedup old.npy --threshold 0.9 -o i.lsh"] {
        let output = folder.shell(&format!("trap '' XFSZ; ulimit -f 100; exec $0 {command}"));
        assert_eq!(output.status.code(), Some(1), "{output:?}");
        assert!(String::from_utf8(output.stderr).unwrap().contains("i.lsh: File too large"));
        assert!(fs::read(folder.path("i.lsh")).unwrap() == old);
        assert_eq!(folder.names(), names);
    }
}

#[test]
fn writers_at_once_lose_no_update() {
    let folder = folder_with_index();
    let start = |arguments| folder.command(arguments).spawn().unwrap();
    let mut writers: Vec<_> = (0..6).map(|_| start("add i.lsh new.npy -q")).collect();
    writers.push(start("remove i.lsh 7 -q"));
    assert!(writers.into_iter().all(|mut writer| writer.wait().unwrap().success()));
    assert!(folder.ok("info i.lsh --verify").contains("records: 2059\n"));
}

#[test]
fn an_interrupted_join_leaves_no_temporary_file() {
    let folder = Folder::new().with("in.txt", twin_lines(40_000, 1));
    let mut command = folder.command("pairs in.txt --memory 1M -q");
    let mut child = command.env("TMPDIR", folder.path("")).stdout(Stdio::piped()).spawn().unwrap();
    // Its first output shows that it has spilled, and the full pipe then keeps it running.
    std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut [0]).unwrap();
    assert!(folder.shell(&format!("kill -INT {}", child.id())).status.success());
    drop(child.stdout.take());
    child.wait().unwrap();
    assert_eq!(folder.names(), ["in.txt"]);
}
