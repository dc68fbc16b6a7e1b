//! Every release's flags, values and columns, as `cargo xtask pin` listed them in `compat/`.

use std::fs;
use std::path::Path;

use crate::common::Folder;

#[test]
fn every_released_flag_value_and_column_is_still_there() {
    let compat = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../compat");
    let mut checked = 0;
    for release in fs::read_dir(compat.join("releases")).unwrap() {
        let records = fs::read(compat.join("records.txt")).unwrap();
        let folder = Folder::new().with("records.txt", records);
        let pins = fs::read_to_string(release.unwrap().path().join("command.tsv")).unwrap();
        for pin in pins.lines() {
            match pin.splitn(3, '\t').collect::<Vec<_>>()[..] {
                // Arguments are parsed up to `--help`, so a hidden flag or an alias passes.
                ["accepts", arguments] => drop(folder.ok(&format!("{arguments} --help"))),
                ["option", arguments] => folder.fails(2, arguments, "a value is required"),
                ["runs", arguments] => drop(folder.ok(arguments)),
                ["starts", arguments, line] => {
                    assert_eq!(folder.ok(arguments).lines().next(), Some(line), "{pin}");
                }
                ["lists", arguments, name] => {
                    let (list, start) = (folder.ok(arguments), format!("{name}: "));
                    assert!(list.lines().any(|line| line.starts_with(&start)), "{pin}: {list}");
                }
                _ => panic!("{pin:?} is no kind of check"),
            }
            checked += 1;
        }
    }
    assert!(checked > 0);
}
