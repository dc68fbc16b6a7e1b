//! Prints the lines of a UTF-8 file without their near-duplicates, and never holds the file.
//!
//! `cargo run --release --package dedup-lines -- FILE [SHINGLE]`

use std::error::Error;
use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::thread;

use lsh_join::jaccard::{JaccardSource, Options, TextSource};
use lsh_join::{Linkage, Settings};
use lsh_minhash::Shingle;

const BUFFER: usize = 256 << 10;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let lines =
        Lines::open(&arguments.next().ok_or("name a file, and then a shingle if you like")?)?;
    let shingle = arguments.next().map(|name| name.parse::<Shingle>()).transpose()?;

    let settings = Settings::default();
    let source = JaccardSource::new(&lines, &Options::new(0.8).shingle(shingle), &settings)?;
    let clusters = lsh_join::dedup(&source, Linkage::Greedy, &settings)?;

    let is_kept = |line: usize| clusters.representatives[line] as usize == line;
    let (mut out, mut buffer, mut start) = (io::stdout().lock(), vec![0; BUFFER], 0);
    for end in (0..lines.records()).filter(|&line| !is_kept(line)).chain([lines.records()]) {
        let run = lines.starts[start]..lines.starts[end];
        lines.pieces(run, &mut buffer, |_, piece| out.write_all(piece))?;
        start = end + 1;
    }
    Ok(out.flush()?)
}

/// A file, and where each of its lines starts.
struct Lines {
    file: File,
    starts: Vec<u64>,
}

impl Lines {
    /// Each thread finds the line ends in its own share of the file.
    fn open(path: &str) -> io::Result<Self> {
        let mut lines = Self { file: File::open(path)?, starts: vec![0] };
        let size = lines.file.metadata()?.len();
        let share = size.div_ceil(thread::available_parallelism()?.get() as u64).max(1);
        let ends: Vec<io::Result<Vec<u64>>> = thread::scope(|scope| {
            let lines = &lines;
            let spawn = |at| scope.spawn(move || lines.ends(at..size.min(at + share)));
            let threads: Vec<_> = (0..size).step_by(share as usize).map(spawn).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().expect("reading does not panic"))
                .collect()
        });
        for ends in ends {
            lines.starts.extend(ends?);
        }
        // The last line need not have a line end.
        if lines.starts.last() != Some(&size) {
            lines.starts.push(size);
        }
        Ok(lines)
    }

    /// The position after each line end among these bytes.
    fn ends(&self, bytes: Range<u64>) -> io::Result<Vec<u64>> {
        let mut ends = Vec::new();
        self.pieces(bytes, &mut vec![0; BUFFER], |start, piece| {
            ends.extend(memchr::memchr_iter(b'\n', piece).map(|at| start + at as u64 + 1));
            Ok(())
        })?;
        Ok(ends)
    }

    /// Calls `visit` with consecutive pieces of these bytes, each after its position.
    fn pieces(
        &self,
        bytes: Range<u64>,
        buffer: &mut [u8],
        mut visit: impl FnMut(u64, &[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let most = buffer.len();
        bytes.clone().step_by(most).try_for_each(|start| {
            let piece = &mut buffer[..(bytes.end - start).min(most as u64) as usize];
            read_at(&self.file, piece, start)?;
            visit(start, piece)
        })
    }
}

/// Threads share the file, and never wait for each other.
#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], position: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, position)
}

/// Without positional reads, threads take turns with the file's one position.
#[cfg(not(unix))]
fn read_at(mut file: &File, bytes: &mut [u8], position: u64) -> io::Result<()> {
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = TURN.lock();
    io::Seek::seek(&mut file, io::SeekFrom::Start(position))?;
    io::Read::read_exact(&mut file, bytes)
}

impl TextSource for Lines {
    fn records(&self) -> usize {
        self.starts.len() - 1
    }

    fn bytes(&self, lines: Range<usize>) -> u64 {
        self.starts[lines.end] - self.starts[lines.start]
    }

    fn read(
        &self,
        lines: Range<usize>,
        buffer: &mut Vec<u8>,
        visit: &mut dyn FnMut(&str),
    ) -> io::Result<()> {
        let length = self.bytes(lines.clone()) as usize;
        buffer.resize(buffer.len().max(length), 0);
        read_at(&self.file, &mut buffer[..length], self.starts[lines.start])?;
        let mut rest = str::from_utf8(&buffer[..length]).map_err(io::Error::other)?;
        for line in lines {
            let text;
            (text, rest) = rest
                .split_at_checked(self.bytes(line..line + 1) as usize)
                .ok_or_else(|| io::Error::other("the file has changed"))?;
            visit(text.trim_end_matches(['\r', '\n']));
        }
        Ok(())
    }
}
