//! Prints the lines of a UTF-8 file without their near-duplicates, and never holds the file.
//!
//! `cargo run --release --package dedup-lines -- FILE [SHINGLE]`

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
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

    // Whole runs of kept lines are copied, which the system can do without reading them out.
    let is_kept = |line: usize| clusters.representatives[line] as usize == line;
    let (mut out, mut start) = (io::stdout().lock(), 0);
    for end in (0..lines.records()).filter(|&line| !is_kept(line)).chain([lines.records()]) {
        if start < end {
            io::copy(&mut lines.at(lines.starts[start])?.take(lines.bytes(start..end)), &mut out)?;
        }
        start = end + 1;
    }
    Ok(out.flush()?)
}

/// A file, and where each of its lines starts.
struct Lines {
    path: String,
    starts: Vec<u64>,
}

impl Lines {
    /// Each thread finds the line ends in its own share of the file.
    fn open(path: &str) -> io::Result<Self> {
        let (mut lines, size) =
            (Self { path: path.into(), starts: vec![] }, fs::metadata(path)?.len());
        let share = size.div_ceil(thread::available_parallelism()?.get() as u64).max(1);
        let ends: Vec<io::Result<Vec<u64>>> = thread::scope(|scope| {
            let lines = &lines;
            let spawn = |at| scope.spawn(move || lines.ends(at..at + share));
            let threads: Vec<_> = (0..size).step_by(share as usize).map(spawn).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().expect("reading does not panic"))
                .collect()
        });
        lines.starts.push(0);
        for ends in ends {
            lines.starts.extend(ends?);
        }
        // A line longer than a share has its end found twice.
        lines.starts.dedup();
        Ok(lines)
    }

    /// The end of each line that has some of these bytes.
    fn ends(&self, Range { mut start, end }: Range<u64>) -> io::Result<Vec<u64>> {
        let (mut reader, mut ends) =
            (BufReader::with_capacity(BUFFER, self.at(start)?), Vec::new());
        while start < end
            && let length @ 1.. = reader.skip_until(b'\n')?
        {
            start += length as u64;
            ends.push(start);
        }
        Ok(ends)
    }

    /// A handle of the caller's own, so that threads never wait for each other.
    fn at(&self, position: u64) -> io::Result<File> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(position))?;
        Ok(file)
    }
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
        self.at(self.starts[lines.start])?.read_exact(&mut buffer[..length])?;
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
