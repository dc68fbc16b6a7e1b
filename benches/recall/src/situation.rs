//! How items make a collection and its queries.

use lsh_core::Random;

use crate::source::{Item, Record};

/// The noise in a near copy, and in a query that is a distant copy.
const NEAR: f64 = 0.06;
const DISTANT: f64 = 0.3;
const COPIES: usize = 12;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Situation {
    Plain,
    ExactCopies,
    NearCopies,
    /// Every item twice, with a little noise.
    Twice,
    /// A few items have hundreds of near copies, and most have a few.
    LongTail,
    /// The near copies arrive after the build.
    CopiesLater,
    /// The queries come from classes that the collection lacks.
    MissingClass,
    /// The classes arrive one after another, and the queries come from the last.
    Drift,
    /// Every item has a copy, and all copies differ from their items alike.
    SameShift,
}

#[derive(Debug)]
pub(crate) struct Collection {
    pub(crate) records: Vec<Record>,
    /// The item that each record is a copy of.
    pub(crate) items: Vec<usize>,
    /// The records that the build gets. The rest are added.
    pub(crate) built: usize,
    /// Items that the collection lacks.
    pub(crate) fresh: Vec<Record>,
    /// Distant copies of its items.
    pub(crate) copies: Vec<Record>,
}

impl Situation {
    pub(crate) const ALL: [Self; 9] = [
        Self::Plain,
        Self::ExactCopies,
        Self::NearCopies,
        Self::Twice,
        Self::LongTail,
        Self::CopiesLater,
        Self::MissingClass,
        Self::Drift,
        Self::SameShift,
    ];

    /// The items from which `rows` records and `queries` queries can be arranged.
    pub(crate) fn items_needed(rows: usize, queries: usize) -> usize {
        rows + 3 * queries
    }

    pub(crate) fn arrange(
        self,
        mut items: Vec<Item>,
        (rows, queries): (usize, usize),
        random: &mut Random,
    ) -> Collection {
        if matches!(self, Self::MissingClass | Self::Drift) {
            items.sort_by_key(|item| item.class);
        }
        let mut fresh = items.split_off(items.len() - queries);
        match self {
            Self::MissingClass => items.retain(|item| item.class < fresh[0].class),
            Self::Drift => {
                let latest = items.split_off(items.len() - 2 * queries);
                let mut turns = [false, false, true].into_iter().cycle();
                let stay: Vec<_>;
                (fresh, stay) =
                    latest.into_iter().chain(fresh).partition(|_| turns.next() == Some(true));
                items.extend(stay);
                items.drain(..items.len() - rows);
            }
            _ => {}
        }
        let mut made: Vec<(usize, usize)> = Vec::new();
        for item in 0..items.len() {
            let copies = match self {
                Self::Plain | Self::MissingClass | Self::Drift => 1,
                Self::Twice | Self::SameShift => 2,
                Self::ExactCopies | Self::NearCopies => COPIES,
                Self::CopiesLater => 3,
                Self::LongTail => {
                    (1.0 / random.uniform()).powf(0.8).min(rows as f64 / 20.0) as usize + 1
                }
            };
            made.extend((0..copies.min(rows - made.len())).map(|copy| (copy, item)));
        }
        let built = match self {
            Self::CopiesLater => {
                made.sort_unstable();
                made.len().div_ceil(3)
            }
            Self::Drift => made.len().div_ceil(3),
            _ => {
                made = random.sample(made.len(), made.len()).iter().map(|&at| made[at]).collect();
                made.len()
            }
        };
        let mut record = |&(copy, item): &(usize, usize)| match (self, &items[item].record) {
            (Self::SameShift, record) if copy > 0 => record.shifted(),
            (Self::Twice, record) => record.noisy(NEAR / 3.0, random),
            (Self::NearCopies | Self::LongTail | Self::CopiesLater, record) => {
                record.noisy(NEAR, random)
            }
            (_, record) => record.clone(),
        };
        let records = made.iter().map(&mut record).collect();
        let used = made.iter().map(|&(_, item)| item + 1).max().unwrap_or(1);
        let copies = (0..queries).map(|_| items[random.below(used)].record.noisy(DISTANT, random));
        Collection {
            records,
            copies: copies.collect(),
            items: made.into_iter().map(|(_, item)| item).collect(),
            built,
            fresh: fresh.into_iter().map(|item| item.record).collect(),
        }
    }
}
