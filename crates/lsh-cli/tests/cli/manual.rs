//! The manual's and the help's examples.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::common::{Folder, LSH};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Each `$` line of a page's console blocks, with the output shown under it.
fn examples(page: &str) -> Vec<(&str, String)> {
    let mut examples: Vec<(&str, String)> = Vec::new();
    for block in page.split("```console\n").skip(1) {
        for line in block.lines().take_while(|&line| line != "```") {
            match line.strip_prefix("$ ") {
                Some(command) => examples.push((command, String::new())),
                None => examples.last_mut().unwrap().1 += &format!("{line}\n"),
            }
        }
    }
    examples
}

#[test]
fn console_examples_print_what_the_manual_shows() {
    let pages = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.filter(|path| path.is_file()).chain([root().join("README.md")]);
    let programs = Path::new(LSH).parent().unwrap().display();
    let mut count = 0;
    for page in pages {
        let folder = Folder::new();
        std::os::unix::fs::symlink(root().join("samples"), folder.path("samples")).unwrap();
        for (command, shown) in examples(&fs::read_to_string(&page).unwrap()) {
            let script = command.replace("cargo run --release --bin lsh --", "lsh");
            let output = Command::new("sh")
                .args(["-c", &script])
                .current_dir(folder.path(""))
                .env("PATH", format!("{programs}:{}", env::var("PATH").unwrap()))
                .output()
                .unwrap();
            assert!(output.status.success(), "{page:?}: {command}: {output:?}");
            // The pages line columns up with spaces.
            let words = |text: &str| -> Vec<String> {
                text.lines().map(|l| l.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
            };
            let printed = String::from_utf8(output.stdout).unwrap();
            assert_eq!(words(&printed), words(&shown), "{page:?}: {command}");
            count += 1;
        }
    }
    assert!(count >= 10, "{count}");
}

#[test]
fn each_command_has_examples_whose_options_it_accepts() {
    let folder = Folder::new();
    let help = folder.ok("--help");
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let commands: Vec<_> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.len() >= 9, "{help}");
    for command in commands.into_iter().filter(|&command| command != "help") {
        let help = folder.ok(&format!("{command} --help"));
        let examples: Vec<_> = help.split_once("Examples:\n").unwrap().1.lines().collect();
        assert!(examples.len() >= 2, "{help}");
        for example in examples {
            let arguments = example.split_once("lsh ").unwrap().1.split(" > ").next().unwrap();
            // Most stop at a missing file, with status 1.
            let output = folder.command(arguments).output().unwrap();
            assert!(matches!(output.status.code(), Some(0 | 1)), "{example}: {output:?}");
        }
    }
}

#[test]
fn completions_know_the_options_and_the_metrics() {
    let script = Folder::new().ok("completions bash");
    assert!(script.contains("--threshold") && script.contains("manhattan"));
}
