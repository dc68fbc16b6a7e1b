//! A Parquet or Arrow file that is open for one pass over its rows.

use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::Int64Array;
use arrow_schema::{DataType, Field, Schema, SchemaBuilder, SchemaRef};

use super::batch::{Batch, guarded};
use super::ipc::IpcFile;
use super::pandas::RangeIndex;
#[cfg(feature = "parquet")]
use super::parquet::{Model, ParquetFile};
use crate::progress::Tracker;
use crate::stream::{Blob, Stream};
use crate::{Error, Format, Result};

pub(crate) enum File {
    Ipc(IpcFile),
    #[cfg(feature = "parquet")]
    Parquet(Box<ParquetFile>),
}

pub(crate) struct Table {
    pub(crate) path: PathBuf,
    pub(crate) file: File,
    /// The types that the writer declared. A batch of Parquet may hold plainer ones.
    pub(crate) schema: SchemaRef,
    pub(crate) rows: u64,
    /// The size of the file.
    pub(crate) bytes: u64,
    pub(crate) index: Option<RangeIndex>,
    /// The index of the next row, once that is a column.
    next_label: Option<i64>,
}

/// What a table can lend to others with the same schema.
pub(crate) struct Outline {
    pub(crate) schema: SchemaRef,
    #[cfg(feature = "parquet")]
    model: Option<Model>,
}

impl Table {
    pub(crate) fn open(stream: Stream, format: Option<Format>, tracker: &Tracker) -> Result<Self> {
        Self::open_like(stream.path.clone(), stream.into_blob(tracker)?, format, None)
    }

    /// Takes less time if the file is `like` another, and then starts with that one's selection.
    #[cfg_attr(not(feature = "parquet"), allow(unused_variables))]
    pub(crate) fn open_like(
        path: PathBuf,
        blob: Blob,
        format: Option<Format>,
        like: Option<&Outline>,
    ) -> Result<Self> {
        let bytes = blob.len();
        let (file, schema, rows) = match format {
            #[cfg(feature = "parquet")]
            Some(Format::Parquet) => {
                guarded(|| ParquetFile::open(blob, like.and_then(|it| it.model.as_ref())))
                    .map(|file| (file.schema.clone(), file.rows, file))
                    .map(|(schema, rows, file)| (File::Parquet(file.into()), schema, rows))
                    .map_err(|cause| unreadable("Parquet", &cause))
            }
            _ => guarded(|| IpcFile::open(blob))
                .map(|file| (file.schema.clone(), file.rows, file))
                .map(|(schema, rows, file)| (File::Ipc(file), schema, rows))
                .map_err(|cause| unreadable("Arrow", &cause)),
        }
        .map_err(|cause| Error::file(&path, cause))?;
        let index = RangeIndex::of(&schema, rows);
        Ok(Self { path, file, schema, rows, bytes, index, next_label: None })
    }

    pub(crate) fn outline(&self) -> Outline {
        Outline {
            schema: self.schema.clone(),
            #[cfg(feature = "parquet")]
            model: match &self.file {
                File::Parquet(file) => guarded(|| file.model()).ok(),
                File::Ipc(_) => None,
            },
        }
    }

    /// Makes a range index the last column.
    pub(crate) fn add_index(&mut self) {
        let Some(index) = &self.index else { return };
        let mut schema = SchemaBuilder::from(Schema::clone(&self.schema));
        schema.push(Field::new(index.column(&self.schema), DataType::Int64, true));
        (self.schema, self.next_label) = (schema.finish().into(), Some(index.start));
    }

    /// The column that [`Self::add_index`] made, and the name of the index.
    pub(crate) fn added_index(&self) -> Option<(&str, Option<&str>)> {
        let index = self.next_label.and(self.index.as_ref())?;
        Some((self.schema.fields().last()?.name(), index.name.as_deref()))
    }

    /// Has a column of categories come with its dictionary, which Parquet would decode.
    pub(crate) fn keep_dictionaries(&mut self) {
        #[cfg(feature = "parquet")]
        if let File::Parquet(file) = &mut self.file {
            file.keeps_dictionaries = true;
        }
    }

    /// From now on, only the leaves of the schema that are true here are needed.
    pub(crate) fn select(&mut self, leaves: &[bool]) {
        match &mut self.file {
            File::Ipc(file) => file.select(leaves),
            #[cfg(feature = "parquet")]
            File::Parquet(file) => file.select(leaves),
        }
    }

    pub(crate) fn next(&mut self) -> Result<Option<Batch>> {
        let mut batch = match &mut self.file {
            File::Ipc(file) => guarded(|| file.next()).map_err(|cause| unreadable("Arrow", &cause)),
            #[cfg(feature = "parquet")]
            File::Parquet(file) => guarded(|| file.next()).map_err(|cause| {
                unreadable(
                    "Parquet",
                    if file.is_encrypted { "a column is encrypted" } else { &cause },
                )
            }),
        }
        .map_err(|cause| Error::file(&self.path, cause))?;
        if let (Some(batch), Some(next), Some(index)) =
            (&mut batch, &mut self.next_label, &self.index)
        {
            let labels =
                (0..batch.rows).map(|_| std::mem::replace(next, next.wrapping_add(index.step)));
            batch.columns.push(Some(Arc::new(Int64Array::from_iter_values(labels))));
        }
        Ok(batch)
    }
}

fn unreadable(format: &str, cause: &str) -> String {
    format!("it cannot be read as {format}: {cause}")
}
