//! The ids of an index's rows, which outlive removals and rebuilds.

use std::cmp::Ordering;

use ahash::{AHashMap, AHashSet};
#[cfg(feature = "serde")]
use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Array, MAX_POINTS, Points, PointsMut, Strings, check};

type Result<T> = std::result::Result<T, IdError>;

/// Why [`Ids`] refused a call.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum IdError {
    /// There are too many rows, or stored data is damaged.
    #[error(transparent)]
    Core(#[from] lsh_core::Error),
    /// The labels do not suit the records or the ids so far.
    #[error("{0}")]
    Labels(String),
    /// A name was given twice.
    #[error("the id {0:?} is used twice")]
    Duplicate(String),
    /// No record has this id or name.
    #[error("no record has the id {0:?}")]
    Unknown(String),
}

/// How the records given to an index are identified.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Labels {
    /// By consecutive numbers, from the first that the index has not used.
    #[default]
    Consecutive,
    /// By these increasing offsets from that first number, for input with gaps.
    Positions(Vec<u64>),
    /// By distinct names, as well as consecutive numbers. All of an index is named, or none.
    Names(Strings),
}

impl Labels {
    fn check(&self, records: usize, index_is_named: bool) -> Result<()> {
        let labels = match self {
            Self::Consecutive => records,
            Self::Positions(positions) => positions.len(),
            Self::Names(names) => names.len(),
        };
        Err(IdError::Labels(match self {
            _ if labels != records => format!("{records} records have {labels} ids"),
            Self::Names(_) if index_is_named => return Ok(()),
            Self::Names(_) => "this index numbers its records, so new ones take no ids".into(),
            _ if index_is_named => "this index names its records, so new ones need ids".into(),
            Self::Positions(all) if !all.is_sorted_by(|a, b| a < b) => {
                "positions must strictly increase".into()
            }
            _ => return Ok(()),
        }))
    }
}

/// The ids, names and tombstones of a structure's rows. An id is never reused and never shifts, even
/// when the structure is built again without its removed rows.
///
/// Most changes return new ids, so that a caller can keep the old ones if its own change fails.
///
/// # Example
///
/// ```
/// use lsh_index::{Ids, Labels};
///
/// let ids = Ids::new(false).extended(3, &Labels::Consecutive)?.without(&[0])?;
/// assert_eq!(Vec::from_iter(ids.live_rows()), [1, 2]);
/// assert_eq!(ids.compacted()?.row(2)?, 1);
/// # Ok::<(), lsh_index::IdError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Ids {
    rows: usize,
    /// The id of the next record added.
    next: u64,
    /// Each row's id, increasing. It is empty while `next == rows`, when a row is its own id.
    numbers: Array<u64>,
    names: Option<Strings>,
    /// One bit a row, as far as the last removed one.
    removed: Vec<u64>,
    removed_count: usize,
}

impl Ids {
    /// No ids yet, for records that are all `named` or all not.
    #[must_use]
    pub fn new(named: bool) -> Self {
        let names = named.then(Strings::default);
        Self {
            rows: 0,
            next: 0,
            numbers: Array::default(),
            names,
            removed: Vec::new(),
            removed_count: 0,
        }
    }

    /// The number of rows, removed or not.
    #[must_use]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of rows that are not removed.
    #[must_use]
    pub fn live(&self) -> usize {
        self.rows - self.removed_count
    }

    /// The id of the next record added.
    #[must_use]
    pub fn next_id(&self) -> u64 {
        self.next
    }

    /// Whether the records have names.
    #[must_use]
    pub fn is_named(&self) -> bool {
        self.names.is_some()
    }

    /// Whether `row` has not been removed.
    #[inline]
    #[must_use]
    pub fn is_live(&self, row: u32) -> bool {
        self.removed.get(row as usize / 64).is_none_or(|word| word >> (row % 64) & 1 == 0)
    }

    /// The rows that are not removed, in order.
    pub fn live_rows(&self) -> impl Iterator<Item = u32> {
        (0..self.rows as u32).filter(|&row| self.is_live(row))
    }

    fn rows_are_ids(&self) -> bool {
        self.next == self.rows as u64
    }

    /// The id of `row`.
    ///
    /// # Errors
    ///
    /// There is no such row, or stored data is damaged.
    #[inline]
    pub fn id(&self, row: u32) -> lsh_core::Result<u64> {
        if self.rows_are_ids() && (row as usize) < self.rows {
            return Ok(row.into());
        }
        self.numbers.get(row as usize)
    }

    /// The row of a record that has not been removed.
    ///
    /// # Errors
    ///
    /// No such record has this id, or stored data is damaged.
    pub fn row(&self, id: u64) -> Result<u32> {
        // A row lies below its id by at most the number of ids that have no row.
        let reclaimed = self.next - self.rows as u64;
        let mut high = id.saturating_add(1).min(self.rows as u64) as u32;
        let mut low = id.saturating_sub(reclaimed).min(high.into()) as u32;
        while low < high {
            let middle = low.midpoint(high);
            match self.id(middle)?.cmp(&id) {
                Ordering::Less => low = middle + 1,
                Ordering::Greater => high = middle,
                Ordering::Equal if self.is_live(middle) => return Ok(middle),
                Ordering::Equal => break,
            }
        }
        Err(IdError::Unknown(id.to_string()))
    }

    /// The name of a record, if the records have names.
    ///
    /// # Errors
    ///
    /// As for [`row`](Self::row).
    pub fn name(&self, id: u64) -> Result<Option<&str>> {
        let row = self.row(id)? as usize;
        Ok(self.names.as_ref().map(|names| names.point(row)).transpose()?)
    }

    /// The id that each name stands for. Without names, a name is an id in decimal.
    ///
    /// # Errors
    ///
    /// No record has one of the names, or stored data is damaged.
    pub fn find(&self, wanted: &[&str]) -> Result<Vec<u64>> {
        let mut rows: AHashMap<&str, Option<u32>> = wanted.iter().map(|&n| (n, None)).collect();
        for (names, row) in self.names.iter().flat_map(|n| self.live_rows().map(move |r| (n, r))) {
            if let Some(found) = rows.get_mut(names.point(row as usize)?) {
                *found = Some(row);
            }
        }
        let find = |&name: &&str| match (rows[name], name.parse()) {
            (Some(row), _) => Ok(self.id(row)?),
            (None, Ok(id)) if !self.is_named() => self.row(id).map(|_| id),
            (None, _) => Err(IdError::Unknown(name.into())),
        };
        wanted.iter().map(find).collect()
    }

    /// These ids with `count` more rows.
    ///
    /// # Errors
    ///
    /// The labels repeat or do not suit the records, or the rows or the ids would run out.
    pub fn extended(&self, count: usize, labels: &Labels) -> Result<Self> {
        check::count("the number of records", self.rows.saturating_add(count).max(1), MAX_POINTS)?;
        labels.check(count, self.is_named())?;
        let mut ids = Self { rows: self.rows + count, ..self.clone() };
        let number = |row: usize| match labels {
            Labels::Positions(positions) => self.next.saturating_add(positions[row]),
            _ => self.next.saturating_add(row as u64),
        };
        ids.next = count.checked_sub(1).map_or(self.next, |last| number(last).saturating_add(1));
        if ids.next == u64::MAX {
            return Err(IdError::Labels("the ids do not fit in 64 bits".into()));
        }
        if !ids.rows_are_ids() {
            let numbers = ids.numbers.to_mut()?;
            numbers.extend(numbers.len() as u64..self.rows as u64);
            numbers.extend((0..count).map(number));
        }
        if let (Some(old), Some(names), Labels::Names(added)) =
            (&self.names, &mut ids.names, labels)
        {
            let live = self.live_rows().map(|row| old.point(row as usize));
            let mut used: AHashSet<&str> = live.collect::<lsh_core::Result<_>>()?;
            for row in 0..count {
                let name = added.point(row)?;
                if !used.insert(name) {
                    return Err(IdError::Duplicate(name.into()));
                }
                names.push(name)?;
            }
        }
        Ok(ids)
    }

    /// Leaves the next `count` ids without rows.
    ///
    /// # Errors
    ///
    /// The ids would run out.
    pub fn skip(&mut self, count: u32) -> Result<()> {
        let next = self.next.checked_add(count.into());
        let next = next.ok_or_else(|| IdError::Labels("the ids do not fit in 64 bits".into()))?;
        if count > 0 && self.rows_are_ids() {
            self.numbers = (0..self.next).collect::<Vec<_>>().into();
        }
        self.next = next;
        Ok(())
    }

    /// These ids without `removed`, whose rows remain.
    ///
    /// # Errors
    ///
    /// As for [`row`](Self::row).
    pub fn without(&self, removed: &[u64]) -> Result<Self> {
        let mut ids = self.clone();
        ids.removed.resize(self.rows.div_ceil(64), 0);
        for &id in removed {
            let row = self.row(id)?;
            ids.removed_count += usize::from(ids.is_live(row));
            ids.removed[row as usize / 64] |= 1 << (row % 64);
        }
        Ok(ids)
    }

    /// These ids with the removed rows gone.
    ///
    /// # Errors
    ///
    /// Stored data is damaged.
    pub fn compacted(&self) -> Result<Self> {
        let mut ids = Self { rows: self.live(), next: self.next, ..Self::new(self.is_named()) };
        for row in self.live_rows() {
            if !ids.rows_are_ids() {
                ids.numbers.to_mut()?.push(self.id(row)?);
            }
            if let (Some(names), Some(old)) = (&mut ids.names, &self.names) {
                names.push(old.point(row as usize)?)?;
            }
        }
        Ok(ids)
    }
}

#[cfg(feature = "serde")]
impl Store for Ids {
    fn write<'a>(&'a self, writer: &mut Writer<'a>) -> lsh_core::Result<()> {
        writer.value(&(self.rows, self.next, self.is_named()))?;
        self.numbers.write(writer)?;
        writer.slice(&self.removed)?;
        self.names.iter().try_for_each(|names| names.write(writer))
    }

    fn read(reader: &mut Reader<'_>) -> lsh_core::Result<Self> {
        let (rows, next, named): (u32, u64, bool) = reader.value()?;
        let (rows, numbers) = (rows as usize, Array::read(reader)?);
        let removed = Array::<u64>::read(reader)?.all()?.to_vec();
        let removed_count = removed.iter().map(|word| word.count_ones() as usize).sum();
        let names = named.then(|| Strings::read(reader)).transpose()?;
        let ids = Self { rows, next, numbers, names, removed, removed_count };
        let consistent = ids.numbers.len() == if ids.rows_are_ids() { 0 } else { rows }
            && ids.names.as_ref().is_none_or(|names| names.len() == rows)
            && next >= rows as u64
            && removed_count <= rows;
        if consistent { Ok(ids) } else { Err(lsh_core::Error::damaged("the ids do not add up")) }
    }
}
