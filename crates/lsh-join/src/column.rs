//! Fixed-size values for each row, in memory or in a temporary file.

#[cfg(not(feature = "spill"))]
use std::env::temp_dir;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::{PoisonError, RwLock};

use bytemuck::Pod;
#[cfg(feature = "spill")]
use tempfile::env::temp_dir;

use crate::parallel::{self, for_each_mut};

/// The most bytes read at once.
const READ_BYTES: usize = 256 << 10;
/// Reading this many unwanted bytes costs as much as another call to the system.
#[cfg(feature = "jaccard")]
const GAP_BYTES: usize = 4 << 10;

pub(crate) enum Column<T> {
    Memory(RwLock<Vec<T>>),
    /// The file has no name, so the system reclaims it however the process ends.
    #[cfg_attr(not(feature = "spill"), expect(dead_code))]
    Spilled(File),
}

impl<T: Pod + Send + Sync> Column<T> {
    /// Every value must be written before it is read. Without the `spill` feature all are in memory.
    #[cfg_attr(not(feature = "spill"), expect(unused_variables))]
    pub(crate) fn new(len: usize, spill: bool) -> io::Result<Self> {
        #[cfg(feature = "spill")]
        if spill {
            return tempfile::tempfile().map(Self::Spilled).map_err(explain);
        }
        // All threads take the page faults now, rather than one at a time under the lock.
        let mut values = bytemuck::zeroed_vec(len);
        let mut pieces: Vec<_> =
            values.chunks_mut(len.div_ceil(parallel::threads()).max(1 << 12)).collect();
        for_each_mut(&mut pieces, |piece| std::hint::black_box(&mut **piece).fill(T::zeroed()));
        Ok(Self::Memory(RwLock::new(values)))
    }

    #[cfg(feature = "jaccard")]
    pub(crate) fn is_spilled(&self) -> bool {
        matches!(self, Self::Spilled(_))
    }

    pub(crate) fn write(&self, start: usize, values: &[T]) -> io::Result<()> {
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
    pub(crate) fn scan(
        &self,
        range: Range<usize>,
        mut visit: impl FnMut(usize, &[T]),
    ) -> io::Result<()> {
        match self {
            Self::Memory(all) => {
                visit(0, &all.read().unwrap_or_else(PoisonError::into_inner)[range])
            }
            Self::Spilled(file) => {
                let mut buffer =
                    vec![T::zeroed(); (READ_BYTES / size_of::<T>()).min(range.len()).max(1)];
                for start in range.clone().step_by(buffer.len()) {
                    buffer.truncate(range.end - start);
                    read_values(file, &mut buffer, start)?;
                    visit(start - range.start, &buffer);
                }
            }
        }
        Ok(())
    }

    /// Replaces `values` with the values of `rows`, which ascend.
    #[cfg(feature = "jaccard")]
    pub(crate) fn gather(&self, rows: &[u32], values: &mut Vec<T>) -> io::Result<()> {
        const TASK_ROWS: usize = 4096;
        if values.len() < rows.len() {
            // Freed first, and left for the threads to touch.
            *values = Vec::new();
            *values = bytemuck::zeroed_vec(rows.len());
        }
        values.truncate(rows.len());
        let tasks = rows.chunks(TASK_ROWS).zip(values.chunks_mut(TASK_ROWS));
        let mut tasks: Vec<_> = tasks.map(|(rows, values)| (rows, values, Ok(()))).collect();
        match self {
            Self::Memory(all) => {
                let all = &**all.read().unwrap_or_else(PoisonError::into_inner);
                for_each_mut(&mut tasks, |(rows, values, _)| {
                    values
                        .iter_mut()
                        .zip(*rows)
                        .for_each(|(value, &row)| *value = all[row as usize]);
                });
            }
            Self::Spilled(file) => {
                for_each_mut(&mut tasks, |(rows, values, outcome)| {
                    *outcome = sweep(file, rows, values)
                });
            }
        }
        tasks.into_iter().try_for_each(|task| task.2)
    }
}

/// Reads the values of ascending rows, with one call for each run of them that lie close together.
#[cfg(feature = "jaccard")]
fn sweep<T: Pod>(file: &File, rows: &[u32], values: &mut [T]) -> io::Result<()> {
    let (gap, span) = ((GAP_BYTES / size_of::<T>()) as u32, READ_BYTES / size_of::<T>());
    let (mut buffer, mut values) = (vec![T::zeroed(); span], values.iter_mut());
    for run in rows.chunk_by(|&a, &b| b - a <= gap && a as usize / span == b as usize / span) {
        let (first, last) = (run[0] as usize, run[run.len() - 1] as usize);
        read_values(file, &mut buffer[..=last - first], first)?;
        run.iter().zip(&mut values).for_each(|(&row, value)| *value = buffer[row as usize - first]);
    }
    Ok(())
}

fn offset<T>(position: usize) -> u64 {
    position as u64 * size_of::<T>() as u64
}

fn read_values<T: Pod>(file: &File, values: &mut [T], start: usize) -> io::Result<()> {
    read_at(file, bytemuck::cast_slice_mut(values), offset::<T>(start)).map_err(explain)
}

fn explain(error: io::Error) -> io::Error {
    let folder = temp_dir();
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
