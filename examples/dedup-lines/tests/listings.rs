//! The example gives what the README shows for the command.

use assert_cmd::Command;

#[test]
fn it_drops_the_later_record_of_each_pair() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../samples/listings.txt");
    let all = std::fs::read_to_string(path).unwrap();
    let kept =
        all.split_inclusive('\n').enumerate().filter(|(row, _)| ![3, 5, 7, 10].contains(row));
    let expected: String = kept.map(|(_, line)| line).collect();
    Command::new(env!("CARGO_BIN_EXE_dedup-lines")).arg(path).assert().success().stdout(expected);
}
