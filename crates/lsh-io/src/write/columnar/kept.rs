//! Copies the kept rows of Parquet and Arrow files, into a file of either format.

use std::sync::Arc;

use arrow_array::{ArrayRef, BooleanArray, NullArray, StringArray, new_null_array};
use arrow_schema::{DataType, Field};
use arrow_select::filter::FilterBuilder;

use super::dictionary::Merged;
use super::encoder::Encoder;
use super::ipc::IpcEncoder;
use super::metadata;
use super::plan::{Column, Plan};
use crate::columnar::types::{decoded, leaves};
use crate::columnar::{Fault, RangeIndex, Table, guarded};
use crate::layout::{Columnar, Layout, Part};
use crate::progress::Tracker;
use crate::write::selection::changed;
use crate::write::{Marker, Output, Rewrite, Writer};
use crate::{Error, Format, Result};

pub(crate) struct ColumnarWriter;

impl Writer for ColumnarWriter {
    fn writes(&self, _: &Part, format: Format) -> bool {
        format == Format::Arrow || format == Format::Parquet && cfg!(feature = "parquet")
    }

    fn check(&self, parts: &[&Part]) -> Result<()> {
        if parts.len() > 1 { plan(parts, false).map(drop) } else { Ok(()) }
    }

    fn write(&self, rewrite: Rewrite, output: &mut Output) -> Result<()> {
        let Rewrite { parts, all_parts, mut selection, mut marker, format, partitions, memory } =
            rewrite;
        let verdicts: Vec<_> = parts.iter().map(|part| selection.of(part)).collect();
        let has_index = needs_index(all_parts, verdicts.iter().any(|it| it.contains(&false)));
        let mut plan = plan(parts, has_index)?;
        let partitions: Vec<_> =
            partitions.iter().filter(|it| plan.find(&it.name).is_none()).collect();
        for partition in &partitions {
            let kind = if partition.is_integer { DataType::Int64 } else { DataType::Utf8 };
            plan.add(Column::new(Field::new(&partition.name, kind, true)));
        }
        if let Some(marker) = &marker {
            plan.add(mark_column(&plan, marker, parts[0]));
        }
        metadata::update(&mut plan);
        let format = format.or(parts[0].format).unwrap_or(Format::Arrow);
        let job = Job { plan: &plan, format, has_index };
        let mut encoder = job.encoder(parts, output, memory)?;
        for (at, (part, verdicts)) in parts.iter().zip(&verdicts).enumerate() {
            let constants: Vec<_> = partitions.iter().map(|it| it.values[at].as_deref()).collect();
            job.copy(part, verdicts, (&constants, marker.as_mut()), &mut *encoder, output)?;
        }
        job.attempt(parts[0], || encoder.finish())?;
        output.put(encoder.bytes())
    }
}

fn layout(part: &Part) -> Option<&Columnar> {
    if let Layout::Columnar(layout) = &part.layout { Some(layout) } else { None }
}

fn open(part: &Part, with_index: bool) -> Result<Table> {
    let tracker = Tracker::new(None);
    let mut table = Table::open(part.source.stream(&tracker)?, part.format, &tracker)?;
    if table.rows != (part.rows + part.skipped) as u64 {
        return Err(changed(part));
    }
    if with_index {
        table.add_index();
    }
    Ok(table)
}

fn plan(parts: &[&Part], with_index: bool) -> Result<Plan> {
    let mut plan = Plan::default();
    for part in parts {
        let table = open(part, with_index)?;
        plan.include(&table).map_err(|cause| Error::file(&table.path, cause))?;
    }
    Ok(plan)
}

/// Whether pandas' range index must become a column, to keep its labels. One that only counts the
/// rows of a frame, or of its slices, need not.
fn needs_index(parts: &[Part], drops_rows: bool) -> bool {
    let layouts = || parts.iter().filter(|part| part.rows + part.skipped > 0).filter_map(layout);
    let ranges: Option<Vec<&RangeIndex>> = layouts().map(|it| it.index.as_ref()).collect();
    let mut end = 0;
    let counts_rows = |range: &&RangeIndex| {
        let follows = [0, std::mem::replace(&mut end, range.stop)].contains(&range.start);
        range.name.is_none() && range.step == 1 && follows
    };
    ranges.is_some_and(|all| {
        layouts().any(|it| it.is_named_by_index)
            || (drops_rows || all.len() > 1) && !all.iter().all(counts_rows)
    })
}

fn mark_column(plan: &Plan, marker: &Marker, first: &Part) -> Column {
    let path = layout(first).map_or(&[][..], |layout| &layout.id);
    let outer = path.first().and_then(|name| plan.find(name));
    let id = outer.and_then(|outer| {
        path[1..].iter().try_fold(&outer.field, |field, name| match decoded(field.data_type()) {
            DataType::Struct(members) => members.find(name).map(|member| &**member.1),
            _ => None,
        })
    });
    let (mut field, is_like_id) = marker.field(id);
    field.set_nullable(field.is_nullable() || is_like_id && path.len() > 1);
    let model = outer.filter(|_| is_like_id).and_then(|outer| outer.model.clone());
    let mut column = Column::new(field);
    column.model = model.map(|(metadata, _)| (metadata, path.into()));
    column
}

struct Job<'a> {
    plan: &'a Plan,
    format: Format,
    has_index: bool,
}

impl Job<'_> {
    fn attempt<T>(&self, part: &Part, call: impl FnOnce() -> Result<T, Fault>) -> Result<T> {
        guarded(call).map_err(|cause| {
            Error::file(
                &part.source.path,
                format!("it cannot be written as {}: {cause}", self.format),
            )
        })
    }

    #[cfg_attr(not(feature = "parquet"), allow(unused_variables))]
    fn encoder(
        &self,
        parts: &[&Part],
        output: &Output,
        memory: Option<u64>,
    ) -> Result<Box<dyn Encoder>> {
        let (plan, first) = (self.plan, parts[0]);
        #[cfg(feature = "parquet")]
        if self.format == Format::Parquet {
            return Ok(Box::new(
                self.attempt(first, || super::parquet::ParquetEncoder::new(plan, memory))?,
            ));
        }
        let was_stream = plan.ipc.map(|ipc| ipc.0);
        let is_stream = match crate::format::inner_extension(output.path())
            .map(str::to_ascii_lowercase)
            .as_deref()
        {
            Some("feather") => false,
            Some("arrows") => true,
            _ => was_stream == Some(true),
        };
        let has_one_dictionary = parts.len() == 1 && was_stream == Some(false);
        let dictionaries =
            if is_stream || has_one_dictionary { Vec::new() } else { self.dictionaries(parts)? };
        Ok(Box::new(self.attempt(first, || IpcEncoder::new(plan, is_stream, dictionaries))?))
    }

    /// Goes through the columns that have dictionaries, to merge those.
    fn dictionaries(&self, parts: &[&Part]) -> Result<Vec<Option<Merged>>> {
        let merged = |Column { field, .. }: &Column| {
            matches!(field.data_type(), DataType::Dictionary(_, values) if !values.is_nested())
                .then(|| Merged::new(field))
        };
        let mut all: Vec<_> = self.plan.columns.iter().map(merged).collect();
        for part in if all.iter().any(Option::is_some) { parts } else { &[] } {
            let mut table = open(part, false)?;
            let positions = self.plan.positions(&table.schema);
            let mut needed: Vec<_> = table
                .schema
                .fields()
                .iter()
                .map(|it| vec![false; leaves(it.data_type())])
                .collect();
            for at in positions.iter().zip(&all).filter_map(|(at, merged)| merged.as_ref().and(*at))
            {
                needed[at].fill(true);
            }
            table.select(&needed.concat());
            table.keep_dictionaries();
            while let Some(batch) = table.next()? {
                for (merged, at) in all.iter_mut().zip(&positions) {
                    if let Some((merged, array)) =
                        merged.as_mut().zip(at.and_then(|at| batch.columns[at].as_ref()))
                    {
                        self.attempt(part, || merged.add(array))?;
                    }
                }
            }
        }
        Ok(all)
    }

    /// `added` has the value of each partition column, and the marks.
    fn copy(
        &self,
        part: &Part,
        mut verdicts: &[bool],
        (constants, mut marker): (&[Option<&str>], Option<&mut Marker>),
        encoder: &mut dyn Encoder,
        output: &mut Output,
    ) -> Result<()> {
        let mut table = open(part, self.has_index)?;
        let positions = self.plan.positions(&table.schema);
        table.keep_dictionaries();
        encoder.begin(&mut table, &positions);
        while let Some(batch) = table.next()? {
            let verdicts = verdicts.split_off(..batch.rows).ok_or_else(|| changed(part))?;
            let filter =
                FilterBuilder::new(&BooleanArray::from(verdicts.to_vec())).optimize().build();
            let rows = filter.count();
            let marks = marker.as_mut().map(|marker| marker.take(rows)).transpose()?;
            self.attempt(part, || {
                let mut arrays: Vec<ArrayRef> = Vec::new();
                for array in positions.iter().map(|&at| batch.columns[at?].as_ref()) {
                    arrays.push(
                        array.map_or(Ok(Arc::new(NullArray::new(rows)) as _), |it| {
                            filter.filter(it)
                        })?,
                    );
                }
                arrays.extend(constants.iter().map(|constant| match constant {
                    Some(text) => Arc::new(StringArray::new_repeated(text, rows)),
                    None => new_null_array(&DataType::Utf8, rows),
                }));
                if let Some(marks) = marks {
                    arrays.push(marks.parse(&self.plan.columns[arrays.len()].field)?);
                }
                if rows > 0 {
                    encoder.write(&arrays)?;
                }
                if batch.ends_group { encoder.end_group() } else { Ok(()) }
            })?;
            output.put(&std::mem::take(encoder.bytes()))?;
        }
        self.attempt(part, || encoder.end_group())
    }
}
