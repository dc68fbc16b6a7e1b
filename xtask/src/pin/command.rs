//! Lists the command's flags, the values that they take, and the shape of its output.
//!
//! Each line has a kind of check, arguments, and for some kinds a text, separated by tabs.
//! `crates/lsh-cli/tests/cli/released.rs` says what each kind demands.

use std::collections::BTreeSet;
use std::env::consts::EXE_SUFFIX;
use std::fmt::Write;
use std::fs;

use anyhow::Result;

use crate::process::{built, command, output, root};

/// Jobs on `compat/records.txt` that print a table, once the index is built.
const TABLES: [&str; 4] = [
    "pairs records.txt",
    "pairs records.txt --against records.txt",
    "dedup records.txt -o kept.txt --clusters -",
    "query index.lsh records.txt",
];
const BUILD: &str = "build records.txt -o index.lsh --threshold 0.8 --banding 4x8";
/// Jobs that print lines of `name: value`, or nothing.
const LISTS: [&str; 5] = [
    "info index.lsh --verify",
    "plan --points 1000000",
    "add index.lsh records.txt records.txt",
    "remove index.lsh 0 1",
    "completions bash",
];

pub(super) fn describe() -> Result<String> {
    let (program, folder) = (built(&format!("lsh{EXE_SUFFIX}"))?, tempfile::tempdir()?);
    fs::copy(root().join("compat/records.txt"), folder.path().join("records.txt"))?;
    let lsh = |arguments: &str| {
        output(command(&program).current_dir(folder.path()).args(arguments.split_whitespace()))
    };
    let (mut lines, help) = (String::new(), lsh("-h")?);
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    for name in listed.map_while(|line| line.split_whitespace().next()) {
        if name != "help" {
            flags(name, &lsh, &mut lines)?;
        }
    }
    for flag in ["-V", "--version"] {
        lsh(flag)?;
        writeln!(lines, "runs\t{flag}")?;
    }
    lsh(BUILD)?;
    writeln!(lines, "runs\t{BUILD}")?;
    for job in TABLES {
        for format in ["", " --format tsv", " --format csv", " --format jsonl"] {
            let table = lsh(&format!("{job}{format}"))?;
            writeln!(lines, "starts\t{job}{format}\t{}", table.lines().next().unwrap_or_default())?;
        }
    }
    for job in LISTS {
        let list = lsh(job)?;
        let names: Vec<_> = list.lines().map_while(|line| line.split_once(": ")).collect();
        if names.is_empty() {
            writeln!(lines, "runs\t{job}")?;
        }
        names.iter().try_for_each(|(name, _)| writeln!(lines, "lists\t{job}\t{name}"))?;
    }
    Ok(lines)
}

/// The flags in a subcommand's help.
fn flags(name: &str, lsh: &dyn Fn(&str) -> Result<String>, lines: &mut String) -> Result<()> {
    let help = lsh(&format!("{name} -h"))?;
    // An entry goes on for as long as its lines are indented further than a flag.
    for entry in help.replace("\n        ", "  ").lines().map(str::trim) {
        let (head, description) = entry.split_once("  ").unwrap_or((entry, ""));
        let flags: Vec<_> = head.split([' ', ',']).filter(|word| word.starts_with('-')).collect();
        let prefix = match flags.last() {
            Some(flag) if head.starts_with('-') => {
                let kind = if head.contains('<') { "option" } else { "accepts" };
                flags.iter().try_for_each(|flag| writeln!(lines, "{kind}\t{name} {flag}"))?;
                format!("{name} {flag}")
            }
            _ => name.into(),
        };
        // Where a value can be refused, those in the description that are not are its choices.
        let accepts = |value: &str| lsh(&format!("{prefix} {value} --help")).is_ok();
        if head.starts_with(['-', '<']) && head.contains('<') && !accepts("nonsense") {
            let words = description.split([' ', ',', ';', '[', ']']).filter(|word| word.len() > 1);
            let words = words.map(|word| word.replace(":N", ":3")).collect::<BTreeSet<_>>();
            for value in words.iter().filter(|word| !word.starts_with('-') && accepts(word)) {
                writeln!(lines, "accepts\t{prefix} {value}")?;
            }
        }
    }
    Ok(())
}
