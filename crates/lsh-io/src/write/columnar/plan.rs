//! The columns of an output, which hold those of all its inputs.

use std::collections::HashMap;

use arrow_ipc::CompressionType;
use arrow_schema::{DataType, Field, Metadata, Schema};

#[cfg(feature = "parquet")]
use super::properties::{self, Sorting, Stored};
use super::unify::unify;
use crate::columnar::{File, Table};
use crate::error::excerpt;

#[derive(Default)]
pub(super) struct Plan {
    /// Those of the inputs, and then any that are added.
    pub(super) columns: Vec<Column>,
    /// The position of each of the inputs' columns, by its name and the number of others before it
    /// with that name.
    positions: HashMap<(String, usize), usize>,
    /// That of the first input.
    pub(super) metadata: Metadata,
    /// Whether the schema or the metadata differ from the first input's.
    pub(super) is_changed: bool,
    /// The column that now holds pandas' range index, and the name of that index.
    pub(super) index: Option<(String, Option<String>)>,
    inputs: usize,
    /// Whether the first input is an Arrow stream or file, and its compression.
    pub(super) ipc: Option<(bool, Option<CompressionType>)>,
    /// The first input's metadata as Parquet has it.
    #[cfg(feature = "parquet")]
    pub(super) entries: Option<Vec<parquet::file::metadata::KeyValue>>,
    /// The name of its schema.
    #[cfg(feature = "parquet")]
    pub(super) root: Option<String>,
    #[cfg(feature = "parquet")]
    pub(super) sorting: Sorting,
}

pub(super) struct Column {
    pub(super) field: Field,
    /// The metadata that describes its type, and its path there.
    pub(super) model: Option<(Metadata, Vec<String>)>,
    is_all_null: bool,
    #[cfg(feature = "parquet")]
    pub(super) stored: Option<Stored>,
}

impl Column {
    pub(super) fn new(field: Field) -> Self {
        Self {
            is_all_null: *field.data_type() == DataType::Null,
            field,
            model: None,
            #[cfg(feature = "parquet")]
            stored: None,
        }
    }

    #[cfg_attr(not(feature = "parquet"), allow(unused_mut))]
    fn of(table: &Table, at: usize) -> Self {
        let field = table.schema.field(at);
        let model = Some((table.schema.metadata().clone(), vec![field.name().clone()]));
        let mut column = Self { model, ..Self::new(field.clone()) };
        #[cfg(feature = "parquet")]
        if let File::Parquet(file) = &table.file {
            column.stored = Stored::of(file, at);
            column.is_all_null |= properties::is_all_null(file, at);
        }
        column
    }

    /// A writer that sees only nulls guesses their type, so such a column goes with any other.
    fn merge(&mut self, other: Self) -> Result<(), String> {
        let is_untyped = *self.field.data_type() == DataType::Null;
        if other.is_all_null && !is_untyped {
            self.field.set_nullable(true);
            return Ok(());
        }
        if self.is_all_null {
            *self = Self { field: other.field.with_nullable(true), ..other };
            return Ok(());
        }
        let field = unify(&self.field, &other.field).ok_or_else(|| {
            let (name, [own, earlier]) = (excerpt(self.field.name()), [&other, &*self].map(|it| it.field.data_type()));
            format!("its column {name} holds {own}, but an input before it has {earlier} there, so one output cannot hold both")
        })?;
        if field.data_type() != self.field.data_type() {
            self.model = other.model.filter(|_| field.data_type() == other.field.data_type());
        }
        self.field = field;
        #[cfg(feature = "parquet")]
        if let Some(stored) = &mut self.stored {
            stored.merge(other.stored, &self.field);
        }
        Ok(())
    }
}

fn keys(schema: &Schema) -> impl Iterator<Item = (String, usize)> {
    let mut counts = HashMap::new();
    schema.fields().iter().map(move |field| {
        let count = counts.entry(field.name()).and_modify(|count| *count += 1).or_insert(0);
        (field.name().clone(), *count)
    })
}

impl Plan {
    /// Makes room for the rows of one more input. A column that some inputs lack is null there.
    pub(super) fn include(&mut self, table: &Table) -> Result<(), String> {
        let is_first = self.inputs == 0;
        self.inputs += 1;
        if is_first {
            self.metadata = table.schema.metadata().clone();
            self.index =
                table.added_index().map(|(column, name)| (column.into(), name.map(Into::into)));
            self.is_changed = self.index.is_some();
        }
        if let (File::Ipc(file), true) = (&table.file, is_first) {
            self.ipc = Some((file.is_stream, file.compression));
        }
        #[cfg(feature = "parquet")]
        match &table.file {
            File::Parquet(file) if is_first => {
                let own = file.metadata.file_metadata();
                self.entries = own.key_value_metadata().cloned();
                (self.root, self.sorting) =
                    (Some(own.schema().name().into()), properties::sorting(file));
            }
            File::Parquet(file) if self.sorting == properties::sorting(file) => {}
            _ => self.sorting.clear(),
        }
        let before: Vec<Field> = self.columns.iter().map(|column| column.field.clone()).collect();
        let mut is_missing = vec![true; self.columns.len()];
        for (at, key) in keys(&table.schema).enumerate() {
            let mut column = Column::of(table, at);
            if let Some(&known) = self.positions.get(&key) {
                is_missing[known] = false;
                self.columns[known].merge(column)?;
            } else {
                column.field.set_nullable(column.field.is_nullable() || !is_first);
                self.positions.insert(key, self.columns.len());
                self.columns.push(column);
            }
        }
        if !is_missing.is_empty() && !is_missing.contains(&false) {
            return Err(
                "it has no column of the inputs before it, so one output cannot hold both".into()
            );
        }
        for (column, _) in self.columns.iter_mut().zip(is_missing).filter(|it| it.1) {
            column.field.set_nullable(true);
        }
        self.is_changed |=
            !is_first && !self.columns.iter().map(|column| &column.field).eq(&before);
        Ok(())
    }

    pub(super) fn add(&mut self, column: Column) {
        self.columns.push(column);
        self.is_changed = true;
    }

    pub(super) fn find(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.field.name() == name)
    }

    /// For each of the inputs' columns, its position in `schema`.
    pub(super) fn positions(&self, schema: &Schema) -> Vec<Option<usize>> {
        let mut positions = vec![None; self.positions.len()];
        for (at, key) in keys(schema).enumerate() {
            self.positions.get(&key).into_iter().for_each(|&column| positions[column] = Some(at));
        }
        positions
    }
}
