//! How a Parquet input stores its columns, which the output follows.

use arrow_schema::Field;
use parquet::basic::{Compression, Encoding, Repetition, Type as Physical};
use parquet::file::metadata::{ColumnChunkMetaData, RowGroupMetaData, SortingColumn};
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};
use parquet::schema::types::{ColumnDescriptor, ColumnPath, SchemaDescriptor};

use crate::columnar::parquet::{Column, ParquetFile, View, rebuilt};

/// The leaves by which each row group is sorted: descending or not, and with nulls first or not.
pub(super) type Sorting = Vec<(ColumnPath, bool, bool)>;

pub(super) struct Stored {
    /// Its type, while all the inputs that have values agree on it.
    pub(super) column: Option<Column>,
    /// Whether an input keeps an Arrow schema.
    pub(super) has_hint: bool,
    /// A chunk of each leaf, and the most values in any chunk of it that has a Bloom filter.
    pub(super) leaves: Vec<(ColumnChunkMetaData, Option<u64>)>,
}

fn groups(file: &ParquetFile) -> impl Iterator<Item = &RowGroupMetaData> + Clone {
    file.metadata.row_groups().iter().filter(|group| group.num_rows() > 0)
}

impl Stored {
    pub(super) fn of(file: &ParquetFile, at: usize) -> Option<Self> {
        let column = file.columns.get(at)?;
        let leaves = column.leaves.clone().filter_map(|leaf| {
            let chunks = groups(file).map(|group| group.column(leaf));
            let filtered = chunks.clone().filter(|chunk| chunk.bloom_filter_offset().is_some());
            Some((chunks.clone().next()?.clone(), filtered.map(|it| it.num_values() as u64).max()))
        });
        Some(Self {
            column: Some(column.clone()),
            has_hint: column.hint.is_some(),
            leaves: leaves.collect(),
        })
    }

    /// `field` is the column's type from now on.
    pub(super) fn merge(&mut self, other: Option<Self>, field: &Field) {
        let Some(other) = other else { return self.column = None };
        self.has_hint |= other.has_hint;
        match (&mut self.column, &other.column) {
            (Some(own), Some(other)) if are_alike(own, other) => {
                if own.hint != other.hint {
                    own.hint = Some(field.clone());
                }
            }
            _ => self.column = None,
        }
        for (own, other) in self.leaves.iter_mut().zip(other.leaves) {
            own.1 = own.1.max(other.1);
        }
    }
}

/// Whether two columns are stored alike, though only one may allow nulls.
pub(super) fn are_alike(a: &Column, b: &Column) -> bool {
    let optional = |column: &Column| {
        let is_required = column.stored.get_basic_info().repetition() == Repetition::REQUIRED;
        rebuilt(&column.stored, View::Known, is_required.then_some(Repetition::OPTIONAL)).ok()
    };
    a.unknown_types == b.unknown_types && (a.stored == b.stored || optional(a) == optional(b))
}

/// Whether the statistics say that a column of single values has nothing but nulls.
pub(super) fn is_all_null(file: &ParquetFile, at: usize) -> bool {
    file.columns.get(at).is_some_and(|it| {
        let is_null = |group: &RowGroupMetaData| {
            let statistics = group.column(it.leaves.start).statistics();
            statistics.and_then(|it| it.null_count_opt()) == Some(group.num_rows() as u64)
        };
        it.stored.is_primitive()
            && it.stored.is_optional()
            && groups(file).next().is_some()
            && groups(file).all(is_null)
    })
}

pub(super) fn sorting(file: &ParquetFile) -> Sorting {
    let mut orders = groups(file).map(RowGroupMetaData::sorting_columns);
    let first = orders.next().flatten().filter(|&first| orders.all(|other| other == Some(first)));
    let leaves = file.metadata.file_metadata().schema_descr().columns();
    let named = |it: &SortingColumn| {
        Some((leaves.get(it.column_idx as usize)?.path().clone(), it.descending, it.nulls_first))
    };
    first.into_iter().flatten().map_while(named).collect()
}

/// The properties for all the columns. `first` is a chunk of the first input.
pub(super) fn of_file(
    schema: &SchemaDescriptor,
    sorting: &Sorting,
    first: Option<&ColumnChunkMetaData>,
) -> WriterPropertiesBuilder {
    let sorting = sorting.iter().map_while(|&(ref path, descending, nulls_first)| {
        let column_idx = schema.columns().iter().position(|leaf| leaf.path() == path)? as i32;
        Some(SortingColumn { column_idx, descending, nulls_first })
    });
    WriterProperties::builder()
        .set_compression(first.map_or(Compression::SNAPPY, ColumnChunkMetaData::compression))
        .set_sorting_columns(Some(Vec::from_iter(sorting)).filter(|all| !all.is_empty()))
}

/// Has `leaf` written as `model` was.
pub(super) fn follow(
    mut properties: WriterPropertiesBuilder,
    leaf: &ColumnDescriptor,
    (model, filtered): &(ColumnChunkMetaData, Option<u64>),
) -> WriterPropertiesBuilder {
    use Encoding::*;
    let path = || leaf.path().clone();
    let is_dictionary = |it: Encoding| matches!(it, PLAIN_DICTIONARY | RLE_DICTIONARY);
    #[expect(deprecated, reason = "old files list it for their levels")]
    let is_for_levels = |it: Encoding| matches!(it, RLE | BIT_PACKED);
    let has_runs = model.page_encoding_stats_mask().is_some_and(|pages| pages.is_set(RLE));
    let special =
        model.encodings().find(|&it| it != PLAIN && !is_dictionary(it) && !is_for_levels(it));
    let special =
        special.or((has_runs && leaf.physical_type() == Physical::BOOLEAN).then_some(RLE));
    if let Some(encoding) = special.filter(|_| model.column_type() == leaf.physical_type()) {
        properties = properties.set_column_encoding(path(), encoding);
    }
    if let Some(values) = filtered {
        // The filter starts at this size, and shrinks to fit the values that come.
        properties =
            properties.set_column_bloom_filter_max_ndv(path(), (*values).clamp(1, 1 << 22));
    }
    properties
        .set_column_compression(path(), model.compression())
        .set_column_dictionary_enabled(path(), model.encodings().any(is_dictionary))
}
