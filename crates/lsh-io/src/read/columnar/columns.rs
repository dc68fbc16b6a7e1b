//! The columns of a table, with the members of structs, the keys of maps and the roles of
//! conversations under dotted names.

use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use arrow_schema::{DataType, FieldRef, Schema};

use super::json;
use crate::columnar::types::{decoded, is_string, item, leaves};
use crate::columnar::{Batch, Cell};
use crate::read::chat;
use crate::read::fields::{plain_name, split_names};

/// In place of a role, this takes every message, as in JSON.
const EVERY_ROLE: &str = "content";

#[derive(Clone)]
pub(super) struct Column {
    pub(super) name: String,
    pub(super) field: FieldRef,
    /// The position of its outermost column, and the names from that one down.
    position: usize,
    pub(super) path: Vec<String>,
    /// Its key, if it is in a map.
    pub(super) key: Option<String>,
    /// Whose messages it takes from a conversation.
    pub(super) role: Option<String>,
    pub(super) leaves: Range<usize>,
    /// Whether it is a member of a struct that is a column too.
    pub(super) is_part: bool,
}

impl Column {
    pub(super) fn kind(&self) -> &DataType {
        decoded(self.field.data_type())
    }

    /// The array of its outermost column, if that is the column itself.
    pub(super) fn array<'a>(&self, batch: &'a Batch) -> Option<&'a dyn arrow_array::Array> {
        batch.columns[self.position]
            .as_deref()
            .filter(|_| self.path.len() == 1 && self.key.is_none())
    }

    pub(super) fn cell<'a>(&self, batch: &'a Batch, row: usize) -> Option<Cell<'a>> {
        let outer = Cell::of(batch.columns[self.position].as_deref()?, row)?;
        let cell = self.path[1..].iter().try_fold(outer, |cell, name| cell.member(name))?;
        let Some(key) = &self.key else { return Some(cell) };
        let has_key = |entry: &Cell| entry.nth(0).and_then(Cell::bytes) == Some(key.as_bytes());
        cell.items()?.cells().flatten().find(has_key)?.nth(1)
    }

    /// Its values in these batches, without the nulls.
    pub(super) fn cells<'a>(&self, batches: &'a [Batch]) -> impl Iterator<Item = Cell<'a>> + Clone {
        batches
            .iter()
            .flat_map(move |batch| (0..batch.rows).filter_map(move |row| self.cell(batch, row)))
    }

    /// The types of its keys and its values, if it is a map.
    pub(super) fn entry(&self) -> Option<(&DataType, &FieldRef)> {
        let DataType::Map(entries, _) = self.kind() else { return None };
        let DataType::Struct(pair) = entries.data_type() else { return None };
        Some((decoded(pair.first()?.data_type()), pair.get(1)?))
    }

    pub(super) fn has_conversations(&self) -> bool {
        let item = item(self.kind()).map(|item| decoded(item.data_type()));
        let Some(DataType::Struct(members)) = item else { return false };
        chat::content_key(&Vec::from_iter(members.iter().map(|it| &**it.name()))).is_some()
    }

    pub(super) fn takes_role(&self, role: &str) -> bool {
        self.role.as_ref().is_none_or(|own| own == EVERY_ROLE || own.eq_ignore_ascii_case(role))
    }

    /// The role and the length of each message in these batches.
    pub(super) fn messages(&self, batches: &[Batch]) -> Vec<(String, usize)> {
        let mut all = Vec::new();
        for cell in self.cells(batches) {
            // A malformed record is reported when it is read.
            let _ = json::contents(cell, &mut |role, text| all.push((role.into(), text.len())));
        }
        all
    }

    /// Whether `names` may hold one of its keys or roles.
    pub(super) fn has_named_keys<'a>(&self, mut names: impl Iterator<Item = &'a String>) -> bool {
        (self.entry().is_some_and(|(key, _)| is_string(key)) || self.has_conversations())
            && names.any(|names| plain_name(names).contains(&(plain_name(&self.name) + ".")))
    }

    /// A column for each key or role that it has in these batches.
    pub(super) fn keys(&self, batches: &[Batch]) -> Vec<Self> {
        if self.has_conversations() {
            let roles = self.messages(batches).into_iter().map(|it| it.0.to_ascii_lowercase());
            let column = |role| Self {
                name: format!("{}.{role}", self.name),
                role: Some(role),
                ..self.clone()
            };
            let roles: BTreeSet<String> = roles.chain([EVERY_ROLE.into()]).collect();
            return roles.into_iter().map(column).collect();
        }
        let Some((_, value)) = self.entry() else { return Vec::new() };
        let entries =
            self.cells(batches).filter_map(Cell::items).flat_map(|it| it.cells().flatten());
        let keys: BTreeSet<&str> = entries.filter_map(|entry| entry.nth(0)?.text()?.ok()).collect();
        let column = |key: &str| Self {
            name: format!("{}.{key}", self.name),
            field: value.clone(),
            key: Some(key.into()),
            ..self.clone()
        };
        keys.into_iter().map(column).collect()
    }
}

/// Whether a struct is a vector as Spark and vector databases save it: `values` at `indices`.
pub(super) fn is_indexed_vector(kind: &DataType) -> bool {
    let DataType::Struct(members) = decoded(kind) else { return false };
    let items =
        |name| item(members.find(name)?.1.data_type()).map(|item| decoded(item.data_type()));
    items("indices").is_some_and(DataType::is_integer)
        && items("values").is_some_and(DataType::is_numeric)
}

pub(super) fn columns(schema: &Schema) -> Vec<Column> {
    let (mut all, mut leaf) = (Vec::new(), 0);
    for (position, field) in schema.fields().iter().enumerate() {
        let (name, leaves) = (field.name().clone(), leaf..leaf + leaves(field.data_type()));
        leaf = leaves.end;
        let (field, path) = (field.clone(), vec![name.clone()]);
        flatten(
            Column { name, field, position, path, key: None, role: None, leaves, is_part: false },
            &mut all,
        );
    }
    all
}

fn flatten(column: Column, all: &mut Vec<Column>) {
    let DataType::Struct(members) = column.kind() else { return all.push(column) };
    let is_vector = is_indexed_vector(column.kind());
    all.extend(is_vector.then(|| column.clone()));
    let mut leaf = column.leaves.start;
    for member in members {
        let leaves = leaf..leaf + leaves(member.data_type());
        leaf = leaves.end;
        let name = format!("{}.{}", column.name, member.name());
        let path = column.path.iter().chain([member.name()]).cloned().collect();
        let (field, is_part) = (member.clone(), is_vector || column.is_part);
        flatten(Column { name, field, path, leaves, is_part, ..column.clone() }, all);
    }
}

/// For each column, whether one of these lists of names has it.
pub(super) fn named<'a>(columns: &[Column], lists: impl Iterator<Item = &'a String>) -> Vec<bool> {
    let names: Vec<String> = columns.iter().map(|column| plain_name(&column.name)).collect();
    let known: HashSet<&String> = names.iter().collect();
    let listed =
        lists.flat_map(|list| split_names(list, &|name| known.contains(&plain_name(name))));
    let listed: HashSet<String> = listed.map(plain_name).collect();
    names.iter().map(|name| listed.contains(name)).collect()
}
