//! Indexing a group that is too large for all its pairs to be compared.
//!
//! Records from one template share their bands whether they are close or not. What tells them apart
//! is their rare elements, so such a group is indexed by prefix filtering (Xiao, Wang, Lin and Yu,
//! 2008), which misses nothing. A group that is only a long chain of varied records keeps its bands.

use super::document::Document;
use super::group::Group;
use super::job::Job;
use super::parities::Parities;
use crate::buckets::{Buckets, Entry};
use crate::parallel::{self, extend, in_order};
use crate::settings::part_of;
use crate::{Result, Settings};

/// Up to this size, comparing all bitmaps is cheaper than any index.
const UNINDEXED: usize = 2048;
/// How many elements are read to learn which are common.
const SAMPLE_ELEMENTS: usize = 1 << 21;
/// How many members try each index, so that the cheaper can be chosen.
const TRIAL_MEMBERS: usize = 1024;
/// The cost of storing an entry, in meetings.
const ENTRY_COST: f64 = 10.0;
/// Entries are cut by key into this many tables, which threads sort side by side.
const TABLES: usize = 16;

/// How often each element occurs in a sample. Elements that share a cell share a count.
struct Frequencies(Vec<u16>);

impl Frequencies {
    fn count(sample: &[Document]) -> Self {
        let elements: usize = sample.iter().map(|document| document.set.len()).sum();
        let mut counts = Self(vec![0; (2 * elements.min(SAMPLE_ELEMENTS)).next_power_of_two()]);
        for &element in sample.iter().flat_map(|document| &document.set) {
            let cell = counts.cell(element);
            counts.0[cell] = counts.0[cell].saturating_add(1);
        }
        counts
    }

    fn cell(&self, element: u64) -> usize {
        element as usize & (self.0.len() - 1)
    }

    /// A place in one order of all elements, rarest first.
    fn rank(&self, element: u64) -> u64 {
        u64::from(self.0[self.cell(element)]) << 48 | element >> 16
    }
}

enum Keys {
    None,
    Bands,
    Prefixes(Frequencies),
}

impl Keys {
    fn choose(job: &Job, rows: &[u32], settings: &Settings<'_>) -> Result<Self> {
        let members = rows.len();
        if members <= UNINDEXED {
            return Ok(Self::None);
        }
        let order = settings.seed.derive(3).random().sample(members, usize::from(u16::MAX) / 2);
        let (mut sample, mut elements) = (Vec::<Document>::new(), 0);
        for batch in order.chunks(32) {
            let start = sample.len();
            extend(&mut sample, batch.len(), &mut parallel::states(), |(), item, sample| {
                let row = rows[batch[item]];
                sample.push(Document::read(job, row, start < TRIAL_MEMBERS)?);
                Ok(settings.progress.advance(0)?)
            })?;
            elements += sample[start..].iter().map(|document| document.set.len()).sum::<usize>();
            if elements >= SAMPLE_ELEMENTS {
                break;
            }
        }
        let prefixes = Self::Prefixes(Frequencies::count(&sample));
        sample.truncate(TRIAL_MEMBERS);
        let cost = |keys: &Self| keys.cost(&sample, members, job.radius);
        let has_bands = job.signer.is_some();
        Ok(if has_bands && cost(&Self::Bands)? < cost(&prefixes)? { Self::Bands } else { prefixes })
    }

    /// The work of joining `members` members that are like those of `sample`.
    fn cost(&self, sample: &[Document], members: usize, radius: f64) -> Result<f64> {
        let entries =
            sample.iter().zip(0..).flat_map(|(d, member)| self.entries(d, member, radius));
        let entries: Vec<_> = entries.collect();
        let stored = entries.len() as f64;
        let meetings = Buckets::new(sample.len(), vec![entries])?.meetings() as f64;
        Ok(stored * ENTRY_COST + meetings * members as f64 / sample.len() as f64)
    }

    fn entries(&self, document: &Document, member: u32, radius: f64) -> Vec<Entry> {
        match self {
            Self::None => vec![Entry::new(0, member)],
            Self::Bands => {
                document.signature.keys.iter().map(|&key| Entry::new(key, member)).collect()
            }
            Self::Prefixes(frequencies) => prefix(&document.set, frequencies, member, radius),
        }
    }
}

/// The rarest element that two close sets share is in the prefix of each, and in the short prefix
/// of the smaller. So the entries beyond the short prefix are weak.
fn prefix(set: &[u64], frequencies: &Frequencies, member: u32, radius: f64) -> Vec<Entry> {
    if set.is_empty() {
        return Vec::new();
    }
    let threshold = 1.0 - radius - 1e-12;
    let length = |shared: f64| set.len() + 1 - ((shared * set.len() as f64).ceil() as usize).max(1);
    let (long, short) = (length(threshold), length(2.0 * threshold / (1.0 + threshold)));
    let mut ranks: Vec<_> = set.iter().map(|&element| frequencies.rank(element)).collect();
    ranks.select_nth_unstable(long - 1);
    ranks[..long].select_nth_unstable(short - 1);
    let entry = |(place, &rank): (usize, &u64)| {
        let entry = Entry::new(rank as u32, member);
        if place < short { entry } else { entry.weak() }
    };
    ranks[..long].iter().enumerate().map(entry).collect()
}

/// Reads and indexes a large group on all threads.
pub(super) fn index<'a>(
    job: &'a Job<'a>,
    rows: &[u32],
    settings: &Settings<'a>,
) -> Result<(Group<'a>, Buckets)> {
    settings.progress.stage("indexing", rows.len() as u64);
    let keys = Keys::choose(job, rows, settings)?;
    let (mut parities, mut tables) = (Parities::default(), vec![Vec::new(); TABLES]);
    // Batches bound what waits in memory, since one member's results can be large.
    let size = 256 * parallel::threads();
    for (batch, first) in rows.chunks(size).zip((0..).step_by(size)) {
        let read = |(): &mut (), item: usize, results: &mut Vec<_>| -> Result<()> {
            let document = Document::read(job, batch[item], matches!(keys, Keys::Bands))?;
            let entries = keys.entries(&document, (first + item) as u32, job.radius);
            results.push((document.set.len(), Parities::bitmap(&document.set), entries));
            Ok(settings.progress.advance(1)?)
        };
        in_order(batch.len(), &mut parallel::states(), read, |results| {
            for (elements, bitmap, entries) in results {
                parities.push(*elements, bitmap);
                entries
                    .iter()
                    .for_each(|&entry| tables[part_of(entry.key() << 1, TABLES)].push(entry));
            }
            Ok(())
        })?;
    }
    Ok((Group::new(job, rows, parities, settings), Buckets::new(rows.len(), tables)?))
}
