//! NumPy's archives of arrays, and the sparse matrices that SciPy saves as such.

mod arrays;
mod sparse;

use std::collections::BTreeMap;

pub(crate) use arrays::{Arrays, Entry};
pub(crate) use sparse::{Sparse, Stored};

use super::Reader;
use super::array::Values;
use super::collector::Collector;
use super::fields::{self, Field, Kind};
use super::rows::Rows;
use crate::layout::Layout;
use crate::stream::Stream;
use crate::{Error, Format, Result, Want};

pub(crate) struct NpzReader;

impl Reader for NpzReader {
    fn read(&self, stream: Stream, _: Option<Format>, collector: &mut Collector) -> Result<Layout> {
        if stream.head.is_empty() {
            return Ok(Layout::Empty);
        }
        let unread = stream.plain.as_ref().map_or(0, |blob| blob.len());
        let arrays = Arrays::open(stream, &collector.tracker)?;
        let compared = match Sparse::open(&arrays)? {
            Some(matrix) => matrix.read(collector).map(|()| "data".into())?,
            None if arrays.entries.iter().any(has_values) => read_dense(&arrays, collector)?,
            // Nothing in an empty shard tells its arrays apart.
            None => arrays.entries.first().map(|entry| entry.name.clone()).unwrap_or_default(),
        };
        collector.tracker.advance(unread);
        Ok(Layout::Npz { compared })
    }
}

fn has_values(entry: &Entry) -> bool {
    entry.header.shape.first() != Some(&0)
}

/// Takes the arrays for the columns of a table, and returns the name of the one that is compared.
fn read_dense(arrays: &Arrays, collector: &mut Collector) -> Result<String> {
    let refuse = |cause| Error::file(arrays.path(), cause);
    if let [only] = &arrays.entries[..] {
        only.header.array().map_err(|cause| arrays.refuse(only, cause))?;
    }
    let choice = fields::choose(&as_fields(arrays, collector), collector).map_err(refuse)?;
    let &[at] = choice.value.positions() else {
        return Err(refuse("only one of its arrays can be compared; name it with --field".into()));
    };
    let entry = &arrays.entries[at];
    let array = entry.header.array().map_err(|cause| arrays.refuse(entry, cause))?;
    let values = Values::new(arrays.values(entry)?, Some(entry.held), array, collector)?;
    let mut columns = BTreeMap::new();
    for &at in choice.scalars.iter().flatten().chain(&choice.id) {
        let rows = values.array.rows.unwrap_or(0);
        columns.insert(at, arrays.column(&arrays.entries[at], rows, &collector.tracker)?);
    }
    let annotate = |row: usize, rows: &mut Rows| {
        match choice.id.map(|at| &columns[&at]) {
            Some(ids) if ids.element.is_text() || ids.element.is_time() => {
                rows.push_name(&ids.get(row)?)
            }
            Some(ids) => rows.push_literal_name(&ids.get(row)?),
            None => {}
        }
        choice.push_scalars(&|at| columns[&at].get(row).map(Into::into), rows)
    };
    values.read(&annotate, collector)?;
    Ok(entry.name.clone())
}

fn as_fields(arrays: &Arrays, collector: &Collector) -> Vec<Field> {
    let options = collector.options;
    let kind = |entry: &Entry| match (entry.header.element(), &entry.header.shape[..]) {
        (Ok(it), [_] | [_, 1]) if it.is_text() => Kind::Text,
        (Ok(it), _) if it.is_text() || it.is_time() => Kind::Other,
        (Ok(it), [_, _]) if it.is_bool() && options.want == Want::Texts => Kind::Tokens,
        (Ok(_), &[_, width]) if width > 1 || arrays.entries.len() == 1 => {
            Kind::Vector(width.max(1))
        }
        (Ok(_), [_] | [_, _]) => Kind::Number,
        _ => Kind::Other,
    };
    let kinds: Vec<Kind> = arrays.entries.iter().map(kind).collect();
    // Beside a matrix, arrays of one axis name or label its rows.
    let is_matrix = |kind: &Kind| match kind {
        Kind::Vector(_) => options.want != Want::Texts,
        other => *other == Kind::Tokens,
    };
    let are_labels = options.field.is_none() && kinds.iter().any(is_matrix);
    let field = |(entry, kind): (&Entry, Kind)| match kind {
        Kind::Text | Kind::Number if are_labels => Field::new(entry.name.clone(), Kind::Other),
        // The array's own type says how it is read as bits.
        Kind::Vector(_) | Kind::Number if options.want == Want::Codes => {
            Field::new(entry.name.clone(), Kind::Text)
        }
        _ => Field::new(entry.name.clone(), kind),
    };
    arrays.entries.iter().zip(kinds).map(field).collect()
}
