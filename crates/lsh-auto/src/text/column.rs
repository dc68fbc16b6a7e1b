//! Fixed-size values for each row, in memory or in a temporary file.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::{PoisonError, RwLock};

use bytemuck::Pod;

/// The most bytes read at once.
const READ_BYTES: usize = 256 << 10;
/// Reading this many unwanted bytes costs as much as another call to the system.
const GAP_BYTES: usize = 4 << 10;

pub(super) enum Column<T> {
    Memory(RwLock<Vec<T>>),
    /// The file has no name, so the system reclaims it however the process ends.
    Spilled(File),
}

impl<T: Pod> Column<T> {
    /// Every value must be written before it is read.
    pub(super) fn new(len: usize, spill: bool) -> io::Result<Self> {
        if spill {
            return tempfile::tempfile().map(Self::Spilled).map_err(explain);
        }
        Ok(Self::Memory(RwLock::new(bytemuck::zeroed_vec(len))))
    }

    pub(super) fn is_spilled(&self) -> bool {
        matches!(self, Self::Spilled(_))
    }

    pub(super) fn write(&self, start: usize, values: &[T]) -> io::Result<()> {
        match self {
            Self::Memory(all) => {
                let mut all = all.write().unwrap_or_else(PoisonError::into_inner);
                all[start..start + values.len()].copy_from_slice(values);
                Ok(())
            }
            Self::Spilled(file) => {
                write_at(file, bytemuck::cast_slice(values), offset::<T>(start)).map_err(explain)
            }
        }
    }

    /// Calls `visit` with consecutive pieces of `range`, each with its distance from the start.
    pub(super) fn scan(
        &self,
        range: Range<usize>,
        mut visit: impl FnMut(usize, &[T]),
    ) -> io::Result<()> {
        match self {
            Self::Memory(all) => {
                visit(0, &all.read().unwrap_or_else(PoisonError::into_inner)[range])
            }
            Self::Spilled(file) => {
                let mut buffer = vec![T::zeroed(); READ_BYTES / size_of::<T>()];
                for start in range.clone().step_by(buffer.len()) {
                    buffer.truncate(range.end - start);
                    read_values(file, &mut buffer, start)?;
                    visit(start - range.start, &buffer);
                }
            }
        }
        Ok(())
    }

    /// Replaces `values` with the values of `rows`. A file is read in one forward sweep.
    pub(super) fn gather(&self, rows: &[u32], values: &mut Vec<T>) -> io::Result<()> {
        values.clear();
        let file = match self {
            Self::Memory(all) => {
                let all = all.read().unwrap_or_else(PoisonError::into_inner);
                values.extend(rows.iter().map(|&row| all[row as usize]));
                return Ok(());
            }
            Self::Spilled(file) => file,
        };
        values.resize(rows.len(), T::zeroed());
        let mut order: Vec<(u32, u32)> = rows.iter().copied().zip(0..).collect();
        order.sort_unstable_by_key(|&(row, _)| row);
        let (gap, span) = ((GAP_BYTES / size_of::<T>()) as u32, READ_BYTES / size_of::<T>());
        let mut buffer = vec![T::zeroed(); span];
        let near = |a: u32, b: u32| b - a <= gap && a as usize / span == b as usize / span;
        for run in order.chunk_by(|a, b| near(a.0, b.0)) {
            let (first, last) = (run[0].0 as usize, run[run.len() - 1].0 as usize);
            read_values(file, &mut buffer[..=last - first], first)?;
            for &(row, place) in run {
                values[place as usize] = buffer[row as usize - first];
            }
        }
        Ok(())
    }
}

fn offset<T>(position: usize) -> u64 {
    position as u64 * size_of::<T>() as u64
}

fn read_values<T: Pod>(file: &File, values: &mut [T], start: usize) -> io::Result<()> {
    read_at(file, bytemuck::cast_slice_mut(values), offset::<T>(start)).map_err(explain)
}

fn explain(error: io::Error) -> io::Error {
    let folder = tempfile::env::temp_dir();
    let message = format!("cannot use a temporary file in {}: {error}", folder.display());
    io::Error::new(error.kind(), message)
}

#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(unix)]
fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

/// Without positional reads and writes, threads take turns with a file's one position.
#[cfg(not(unix))]
static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());

#[cfg(not(unix))]
fn read_at(mut file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    let _turn = TURN.lock();
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    io::Read::read_exact(&mut file, bytes)
}

#[cfg(not(unix))]
fn write_at(mut file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    let _turn = TURN.lock();
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    io::Write::write_all(&mut file, bytes)
}
