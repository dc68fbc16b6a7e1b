//! Rows of two ids and a score, as a Parquet or an Arrow file.

use std::fmt;
use std::io::{self, Write};
use std::sync::Mutex;

use arrow_array::builder::{ArrayBuilder, Float64Builder, Int64Builder, LargeStringBuilder};
use arrow_schema::{DataType, Field};

use super::encoder::Encoder;
use super::ipc::IpcEncoder;
use super::plan::{Column, Plan};
use crate::columnar::{Fault, guarded};
use crate::{Format, Id};

const BATCH_ROWS: usize = 16 << 10;

pub(in crate::write) struct ResultTable<W> {
    writer: W,
    /// The lock is never taken. It lets the table be shared like the writers of text.
    state: Mutex<State>,
}

struct State {
    encoder: Box<dyn Encoder>,
    ids: [Ids; 2],
    scores: Float64Builder,
}

enum Ids {
    Numbers(Int64Builder),
    Names(LargeStringBuilder),
}

impl<W: Write> ResultTable<W> {
    /// `names` says of each column of ids whether it holds texts, rather than numbers.
    pub(in crate::write) fn new(
        writer: W,
        format: Format,
        columns: [&str; 3],
        names: [bool; 2],
    ) -> io::Result<Self> {
        let kinds = names.map(|are_names| if are_names { DataType::Utf8 } else { DataType::Int64 });
        let mut plan = Plan::default();
        for (name, kind) in columns.into_iter().zip(kinds.into_iter().chain([DataType::Float64])) {
            plan.add(Column::new(Field::new(name, kind, false)));
        }
        let encoder: Box<dyn Encoder> = match format {
            #[cfg(feature = "parquet")]
            Format::Parquet => {
                Box::new(attempt(|| super::parquet::ParquetEncoder::new(&plan, None))?)
            }
            Format::Arrow => Box::new(attempt(|| IpcEncoder::new(&plan, false, Vec::new()))?),
            _ => return Err(io::Error::other(format!("this build does not write {format}"))),
        };
        let ids = names.map(|are_names| match are_names {
            true => Ids::Names(LargeStringBuilder::new()),
            false => Ids::Numbers(Int64Builder::new()),
        });
        Ok(Self { writer, state: State { encoder, ids, scores: Float64Builder::new() }.into() })
    }

    pub(in crate::write) fn write(&mut self, a: Id<'_>, b: Id<'_>, score: f64) -> io::Result<()> {
        let state = self.state.get_mut().unwrap_or_else(|poisoned| poisoned.into_inner());
        for (column, id) in state.ids.iter_mut().zip([a, b]) {
            match (column, id) {
                (Ids::Numbers(all), Id::Number(number)) => all.append_value(number as i64),
                (Ids::Numbers(_), Id::Text(_)) => {
                    return Err(io::Error::other("an id is not a number"));
                }
                (Ids::Names(all), Id::Text(name)) => all.append_value(name),
                (Ids::Names(all), Id::Number(number)) => {
                    all.append_value(itoa::Buffer::new().format(number))
                }
            }
        }
        state.scores.append_value(score);
        if state.scores.len() == BATCH_ROWS { state.flush(&mut self.writer, false) } else { Ok(()) }
    }

    pub(in crate::write) fn finish(mut self) -> io::Result<W> {
        let state = self.state.get_mut().unwrap_or_else(|poisoned| poisoned.into_inner());
        state.flush(&mut self.writer, true)?;
        Ok(self.writer)
    }
}

impl State {
    fn flush(&mut self, writer: &mut dyn Write, is_last: bool) -> io::Result<()> {
        if !self.scores.is_empty() {
            let [a, b] = self.ids.each_mut().map(|ids| match ids {
                Ids::Numbers(all) => ArrayBuilder::finish(all),
                Ids::Names(all) => ArrayBuilder::finish(all),
            });
            attempt(|| self.encoder.write(&[a, b, ArrayBuilder::finish(&mut self.scores)]))?;
        }
        if is_last {
            attempt(|| self.encoder.finish())?;
        }
        writer.write_all(&std::mem::take(self.encoder.bytes()))
    }
}

fn attempt<T>(call: impl FnOnce() -> Result<T, Fault>) -> io::Result<T> {
    guarded(call).map_err(io::Error::other)
}

impl<W> fmt::Debug for ResultTable<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResultTable").finish_non_exhaustive()
    }
}
