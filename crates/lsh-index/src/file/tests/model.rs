//! An index of plain strings, and the map that it must agree with.

use std::collections::BTreeMap;

use lsh_core::store::{Reader, Store, Writer};
use lsh_core::{Answer, Neighbour, Points, PointsMut, Random, Result, Strings, Want};

use crate::segments::{Builder, Labels, Segments, Structure};

type Failure = Box<dyn std::error::Error>;
pub(super) type Index = Segments<Strings>;

impl Structure for Strings {
    fn rows(&self) -> usize {
        self.len()
    }

    fn is_outgrown(&self) -> bool {
        false
    }

    fn write<'a>(&'a self, writer: &mut Writer<'a>, _: Option<&Self>) -> Result<()> {
        Store::write(self, writer)
    }

    fn read(reader: &mut Reader<'_>, _: Option<&Self>) -> Result<Self> {
        Store::read(reader)
    }
}

struct Copier;

impl Builder<Strings> for Copier {
    type Records = Strings;
    type Error = Failure;

    fn export(&self, parts: &[(&Strings, Vec<u32>)]) -> Result<Strings, Failure> {
        let rows =
            parts.iter().flat_map(|(all, rows)| rows.iter().map(|&it| all.point(it as usize)));
        Ok(rows.collect::<Result<_>>()?)
    }

    fn rebuild(&self, _: &Strings, records: Strings, _: bool) -> Result<Strings, Failure> {
        Ok(records)
    }

    fn build(&self, _: &Strings, records: &Strings) -> Result<Strings, Failure> {
        Ok(records.clone())
    }

    fn extend(&self, all: &mut Strings, records: &Strings) -> Result<(), Failure> {
        Ok((0..records.len()).try_for_each(|row| all.push(records.point(row)?))?)
    }
}

/// The id and the text of each name.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Model {
    pub(super) records: BTreeMap<u32, (u64, u32)>,
    next: u64,
}

fn strings(numbers: &[u32]) -> Strings {
    numbers.iter().map(u32::to_string).collect()
}

impl Model {
    pub(super) fn empty_index() -> Index {
        let none = Labels::Names(Strings::default());
        Index::new::<Failure>(0, &none, || Ok(Strings::default())).unwrap()
    }

    /// Adds or replaces `count` records in both, with names below `names`.
    pub(super) fn put(
        &mut self,
        index: &mut Index,
        (count, names): (usize, usize),
        rng: &mut Random,
    ) {
        let names = Vec::from_iter(rng.sample(names, count).into_iter().map(|name| name as u32));
        let texts = Vec::from_iter(names.iter().map(|_| rng.word() as u32));
        let (records, labels) = ((&strings(&texts), count), Labels::Names(strings(&names)));
        let is_new = names.iter().all(|name| !self.records.contains_key(name));
        assert!(is_new || index.add(records, &labels, false, &Copier).is_err());
        let ids = index.add(records, &labels, !is_new, &Copier).unwrap();
        assert_eq!(ids, self.next..self.next + count as u64);
        self.next = ids.end;
        self.records.extend(names.into_iter().zip(ids.zip(texts)));
    }

    /// Makes one random change to both.
    pub(super) fn change(&mut self, index: &mut Index, names: usize, random: &mut Random) {
        let count = if random.below(40) == 0 { names / 2 } else { 1 + random.below(2) };
        match random.below(50) {
            0 => index.compact(&Copier).unwrap(),
            1 => (index.skip(3).unwrap(), self.next += 3).1,
            2..14 => {
                let first = self.records.range(random.below(names) as u32..);
                let gone = Vec::from_iter(first.take(count).map(|(&name, &(id, _))| (name, id)));
                index.remove(&Vec::from_iter(gone.iter().map(|it| it.1)), &Copier).unwrap();
                for (name, id) in gone {
                    self.records.remove(&name);
                    assert!(index.find(&name.to_string()).is_err() && index.name(id).is_err());
                }
            }
            _ => self.put(index, (count, names), random),
        }
    }

    /// What an index holds, by a query for all of it, in which a text is its own distance.
    pub(super) fn of(index: &mut Index) -> Self {
        let mut model = Self::default();
        for Neighbour { id: row, distance } in nearest(index, usize::MAX) {
            let id = index.id(row).unwrap();
            let name = index.name(id).unwrap().unwrap();
            assert_eq!(index.find(name), Ok(id));
            assert!(model.records.insert(name.parse().unwrap(), (id, distance as u32)).is_none());
        }
        assert_eq!(index.len(), model.records.len());
        model.next =
            index.add((&strings(&[]), 0), &Labels::Consecutive, false, &Copier).unwrap().end;
        model
    }
}

pub(super) fn nearest(index: &Index, k: usize) -> Vec<Neighbour> {
    let answers = index.search::<Failure>(Want::Nearest(k), None, |texts, scope| {
        let mut found = scope.want.collector().at_most(*scope.limits.first().unwrap_or(&f64::MAX));
        for row in (0..texts.len() as u32).filter(|&row| scope.filter.passes(row)) {
            found.offer(row, texts.point(row as usize)?.parse::<u32>()?.into());
        }
        Ok(Vec::<Answer>::from([found.into_answer(Default::default())]))
    });
    answers.unwrap().remove(0).neighbours
}
