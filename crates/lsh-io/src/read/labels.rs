//! Ids, blocks and orders that come from a shard's partition columns. Its reader never sees them.

use super::fields::{plain_name, taken};
use super::rows::Rows;
use crate::ids::NAME_END;
use crate::scalars::UNIT_SEPARATOR;
use crate::scalars::canonical;
use crate::{ReadOptions, partition};

/// What is the same for every record of one shard.
#[derive(Debug, Clone, Default)]
pub(super) struct Labels {
    id: Option<Option<String>>,
    /// For each field of the block and of the order, its value, or `None` if the records have it.
    scalars: [Vec<Option<String>>; 2],
}

impl Labels {
    /// Takes the names of these `columns` out of `options`, if it has any of them.
    pub(super) fn take(
        columns: &[(String, Option<String>)],
        options: &ReadOptions,
    ) -> Result<Option<(Self, ReadOptions)>, String> {
        let find = |name: &str| columns.iter().rfind(|it| plain_name(&it.0) == plain_name(name));
        if let Some((name, _)) = options.mark.as_deref().and_then(find) {
            return Err(taken(name));
        }
        let named = [&options.id, &options.block, &options.order].into_iter().flatten();
        if !named.flat_map(|names| names.split(',')).any(|name| find(name).is_some()) {
            return Ok(None);
        }
        let (mut labels, mut rest) = (Self::default(), options.clone());
        if let Some((_, value)) = options.id.as_deref().and_then(find) {
            (labels.id, rest.id) = (Some(value.clone()), None);
        }
        for (values, list) in labels.scalars.iter_mut().zip([&mut rest.block, &mut rest.order]) {
            let names = || list.iter().flat_map(|list| list.split(','));
            let value = |name| Some(canonical(find(name)?.1.as_deref().unwrap_or("")).into());
            *values = names().map(value).collect();
            let own: Vec<&str> = names().filter(|name| find(name).is_none()).collect();
            *list = (!own.is_empty()).then(|| own.join(","));
        }
        Ok(Some((labels, rest)))
    }

    pub(super) fn has_id(&self) -> bool {
        self.id.is_some()
    }

    /// Completes what `rows` has for its `count` records.
    pub(super) fn add(&self, rows: &mut Rows, count: usize) {
        if let Some(id) = &self.id {
            let id = id.as_deref();
            let push = match id.is_none_or(partition::is_integer) {
                true => Rows::push_literal_name,
                false => Rows::push_name,
            };
            rows.names.clear();
            (0..count).for_each(|_| push(rows, id.unwrap_or("")));
        }
        for (values, all) in self.scalars.iter().zip(&mut rows.scalars) {
            if values.iter().any(Option::is_some) {
                *all = merge(values, all, count);
            }
        }
    }
}

/// The values of several fields as a reader would have joined them: one null makes the whole null.
fn merge(values: &[Option<String>], own: &[u8], count: usize) -> Vec<u8> {
    let (mut merged, mut records) = (Vec::new(), own.split(|&byte| byte == NAME_END));
    let fields = values.iter().filter(|value| value.is_none()).count();
    for _ in 0..count {
        let mut own = records.next().unwrap_or(&[]).splitn(fields, |&byte| byte == UNIT_SEPARATOR);
        let start = merged.len();
        for value in
            values.iter().filter_map(|it| it.as_deref().map(str::as_bytes).or_else(|| own.next()))
        {
            if value.is_empty() {
                merged.truncate(start);
                break;
            }
            merged.extend((merged.len() > start).then_some(UNIT_SEPARATOR));
            merged.extend(value);
        }
        merged.push(NAME_END);
    }
    merged
}
