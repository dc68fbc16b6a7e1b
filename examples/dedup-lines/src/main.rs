//! Prints the lines of a UTF-8 file without their near-duplicates, and never holds the file.
//!
//! `cargo run --release --package dedup-lines -- FILE [SHINGLE]`

use std::error::Error;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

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

    let (mut out, mut buffer) = (BufWriter::with_capacity(BUFFER, io::stdout().lock()), Vec::new());
    for line in (0..lines.records()).filter(|&line| clusters.representatives[line] as usize == line)
    {
        out.write_all(lines.fetch(line..line + 1, &mut buffer)?)?;
    }
    Ok(out.flush()?)
}

/// A file, and where each of its lines starts.
struct Lines {
    file: Mutex<File>,
    starts: Vec<u64>,
}

impl Lines {
    fn open(path: &str) -> io::Result<Self> {
        let (mut reader, mut starts) =
            (BufReader::with_capacity(BUFFER, File::open(path)?), vec![0]);
        while let length @ 1.. = reader.skip_until(b'\n')? {
            starts.push(starts[starts.len() - 1] + length as u64);
        }
        Ok(Self { file: Mutex::new(reader.into_inner()), starts })
    }

    fn fetch<'a>(&self, lines: Range<usize>, buffer: &'a mut Vec<u8>) -> io::Result<&'a [u8]> {
        let length = self.bytes(lines.clone()) as usize;
        buffer.resize(buffer.len().max(length), 0);
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.starts[lines.start]))?;
        file.read_exact(&mut buffer[..length])?;
        Ok(&buffer[..length])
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
        let text = str::from_utf8(self.fetch(lines, buffer)?).map_err(io::Error::other)?;
        text.lines().for_each(visit);
        Ok(())
    }
}
