//! A folder to run the command in, and seeded inputs.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::time::Duration;

use assert_cmd::assert::Assert;
use lsh_core::Seed;

pub(crate) const LSH: &str = env!("CARGO_BIN_EXE_lsh");

pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub(crate) fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The command, with `arguments` split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(LSH);
        command.current_dir(self.0.path()).args(arguments.split(' '));
        command
    }

    /// Runs `script` in a shell, where `$0` is the command.
    #[cfg(unix)]
    pub(crate) fn shell(&self, script: &str) -> Output {
        Command::new("sh").current_dir(self.0.path()).args(["-c", script, LSH]).output().unwrap()
    }

    /// The outcome of a run that is given `input`. One that hangs is killed.
    pub(crate) fn piped(&self, arguments: &str, input: &str) -> Assert {
        let mut command = assert_cmd::Command::from_std(self.command(arguments));
        command.write_stdin(input).timeout(Duration::from_secs(300)).assert()
    }

    /// Standard output and standard error of a run that must end with `status`.
    #[track_caller]
    pub(crate) fn run(&self, status: i32, arguments: &str) -> (String, String) {
        let outcome = self.piped(arguments, "").code(status);
        let Output { stdout, stderr, .. } = outcome.get_output().clone();
        (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
    }

    #[track_caller]
    pub(crate) fn ok(&self, arguments: &str) -> String {
        self.run(0, arguments).0
    }

    /// Checks that a run ends with `status` and an error that mentions `cause`.
    pub(crate) fn fails(&self, status: i32, arguments: &str, cause: &str) {
        let stderr = self.run(status, arguments).1;
        assert!(stderr.contains(cause), "lsh {arguments}: {stderr}");
    }
}

/// A `.npy` file of `rows` rows whose elements have the NumPy type `kind`.
pub(crate) fn npy(kind: &str, rows: usize, width: usize, body: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{kind}', 'fortran_order': False, 'shape': ({rows}, {width}), }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes(), body].concat()
}

pub(crate) fn floats(width: usize, values: &[f32]) -> Vec<u8> {
    let body: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    npy("<f4", values.len() / width, width, &body)
}

pub(crate) fn random_vectors(rows: usize, width: usize, seed: u64) -> Vec<u8> {
    let mut random = Seed::new(seed).random();
    floats(width, &(0..rows * width).map(|_| random.gaussian() as f32).collect::<Vec<_>>())
}

/// Lines of 30 words, of which every second is the one before with its last word changed.
pub(crate) fn twin_lines(pairs: usize, seed: u64) -> String {
    let mut random = Seed::new(seed).random();
    let twins = (0..pairs).map(|_| {
        let stem: String = (0..29).map(|_| format!("w{} ", random.below(100_000))).collect();
        format!("{stem}left\n{stem}right\n")
    });
    twins.collect()
}
