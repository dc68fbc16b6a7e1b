//! How the first table was read. A shard with its schema need not have its types converted and its
//! columns described again, which would take longer than reading it.

use super::columns::Column;
use super::describe::Class;
use crate::Want;
use crate::columnar::{Batch, Outline, Table, index_columns};
use crate::read::collector::Collector;
use crate::read::fields::{Choice, Field, Kind, Value, is_id};
use crate::read::precedent::labels;

pub(super) struct Precedent {
    pub(super) outline: Outline,
    pub(super) columns: Vec<Column>,
    /// Only if no values in the other columns could overturn it.
    choice: Option<Choice>,
    /// These differ between shards whose partition columns do.
    labels: [Option<String>; 3],
    partitions: Vec<String>,
}

impl Precedent {
    /// For a table that has been read by `choice`.
    pub(super) fn new(
        table: &Table,
        columns: Vec<Column>,
        choice: Choice,
        collector: &Collector,
    ) -> Self {
        let options = collector.options;
        let is_rival = |(at, column): (usize, &Column)| {
            !matches!(Class::of(column), Class::Numbers | Class::Nulls | Class::Other)
                && !is_id(&column.name)
                && !choice.is_label(at)
                && choice.value.positions() != [at]
        };
        // How codes are spelt, and which keys or roles there are, only the values show.
        let is_settled = matches!(choice.value, Value::Text(at)
                if Class::of(&columns[at]) == Class::Strings
                    && collector.chosen == [&*columns[at].name])
            && options.wanted() != Want::Codes
            && !options.hex
            && columns.iter().all(|column| column.key.is_none() && column.role.is_none())
            && !(choice.is_provisional && columns.iter().enumerate().any(is_rival));
        Self {
            outline: table.outline(),
            choice: is_settled.then_some(choice),
            columns,
            labels: labels(options).map(Option::clone),
            partitions: collector.partitions.into(),
        }
    }

    /// The choice for a table that is about to be read, if it has the same columns.
    pub(super) fn choice(&self, table: &Table, collector: &Collector) -> Option<&Choice> {
        let (ours, theirs) = (&self.outline.schema, &table.schema);
        self.choice.as_ref().filter(|_| {
            (ours == theirs
                || ours.fields() == theirs.fields() && index_columns(ours) == index_columns(theirs))
                && labels(collector.options) == self.labels.each_ref()
                && collector.partitions == self.partitions
        })
    }

    /// Whether a table starts with a text, and not with a string that spells a list.
    pub(super) fn fits(&self, choice: &Choice, first: &[Batch]) -> bool {
        let cells = self.columns[choice.value.positions()[0]].cells(first);
        let texts = cells.filter_map(|cell| cell.text()?.ok());
        let text = texts.filter(|text| !text.trim().is_empty()).take(1);
        Field::of_strings(String::new(), text).kind == Kind::Text
    }
}
