//! The index: an exact search by signatures and q-gram bounds, and calibrated tables where those
//! are weak.

use std::fmt;

use lsh_core::{
    Answer, Banding, Error, MAX_POINTS, Metric as _, Points, PointsMut, Result, Strings, Want,
    check, is_blank,
};

use crate::bounds::Bounds;
use crate::hashed::Hashed;
use crate::levenshtein::Levenshtein;
use crate::options::Structure;
use crate::profile::QGramProfile;
use crate::query::Query;
use crate::rows::{Rows, check_length, check_lengths};
use crate::search::Search;
use crate::signatures::Signatures;
use crate::signed;

/// A plan serves until there are this many times the strings that it was made for.
const GROWTH: usize = 4;
/// The strings that a self-join will compare are fetched this many ids early.
const AHEAD: u32 = 16;
/// Added strings have no signatures, and are scanned. Up to this many, or this share, cost little.
const UNSIGNED: (usize, usize) = (4096, 16);

/// Strings, searched under [`Levenshtein`] distance. A string's position is its id.
///
/// A blank string is held but matches nothing. A string has at most 100,000 characters.
pub struct EditIndex {
    /// The strings that the calibration was measured on, if there are tables.
    pub(crate) hashed: Option<Hashed>,
    /// The later strings, which are always searched exactly.
    pub(crate) rest: Strings,
    /// Of all the strings. Without them each is compared.
    pub(crate) bounds: Option<Bounds>,
    /// Of the strings that the index was built from.
    pub(crate) signatures: Option<Signatures>,
    pub(crate) planned_rows: usize,
}

impl EditIndex {
    /// The number of strings.
    #[must_use]
    pub fn len(&self) -> usize {
        self.rows().hashed() + self.rest.len()
    }

    /// Whether there are no strings.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The string with this id.
    ///
    /// # Errors
    ///
    /// There is no such id, or the stored index is damaged.
    pub fn string(&self, id: u32) -> Result<&str> {
        if id as usize >= self.len() { Err(Error::UnknownId(id)) } else { self.rows().get(id) }
    }

    /// The distance between two of the strings, which is infinite if either is blank.
    ///
    /// # Errors
    ///
    /// As for [`string`](Self::string).
    pub fn distance(&self, a: u32, b: u32) -> Result<f64> {
        let (a, b) = (self.string(a)?, self.string(b)?);
        Ok(if is_blank(a) || is_blank(b) { f64::INFINITY } else { Levenshtein.distance(a, b) })
    }

    /// Their distance over the longer of their lengths.
    ///
    /// # Errors
    ///
    /// As for [`string`](Self::string).
    pub fn relative_distance(&self, a: u32, b: u32) -> Result<f64> {
        let longer = self.string(a)?.chars().count().max(self.string(b)?.chars().count());
        Ok(self.distance(a, b)? / longer as f64)
    }

    /// The neighbours of `string`, each with its true distance.
    ///
    /// # Errors
    ///
    /// The string is too long, the recall is not in (0, 1], a radius is negative or no number, or
    /// the stored index is damaged.
    pub fn search(&self, string: &str, query: &Query<'_>) -> Result<Answer> {
        self.answer(string, query, false)
    }

    /// The neighbours of the string with this id among the later ones: its part of a self-join.
    ///
    /// # Errors
    ///
    /// There is no such id, or as for [`search`](Self::search).
    ///
    /// # Example
    ///
    /// Every pair at most one edit apart:
    ///
    /// ```
    /// use lsh_edit::{EditIndex, Options, Query};
    ///
    /// let words = ["cold", "cord", "card", "warm"];
    /// let options = Options::new().radius(1).queries(words.len()).self_join(true);
    /// let index = EditIndex::build(words.into_iter().collect(), &options)?;
    /// let mut pairs = Vec::new();
    /// for id in 0..4 {
    ///     let later = index.search_after(id, &Query::within(1))?;
    ///     pairs.extend(later.neighbours.iter().map(|other| (id, other.id)));
    /// }
    /// assert_eq!(pairs, [(0, 1), (1, 2)]);
    /// # Ok::<(), lsh_edit::Error>(())
    /// ```
    pub fn search_after(&self, id: u32, query: &Query<'_>) -> Result<Answer> {
        let signatures = self.signatures.as_ref().filter(|it| it.rows() as usize == self.len());
        let partners = |id| signatures?.partners(id);
        // A join asks for one id after another.
        self.rows()
            .prefetch(partners(id.saturating_add(AHEAD)).unwrap_or_default().iter().copied());
        // Most of its strings match nothing, and need not even be read.
        if partners(id).is_some_and(<[u32]>::is_empty) && self.is_signed_for(query) {
            return query.check().map(|()| Answer::default());
        }
        self.answer(self.string(id)?, &query.after(id), true)
    }

    fn answer(&self, string: &str, query: &Query<'_>, is_own: bool) -> Result<Answer> {
        query.check()?;
        check_length(string)?;
        if is_blank(string) || query.want.collector().is_full() {
            return Ok(Answer::default());
        }
        let mut search = Search::new(self.rows(), string, query);
        search.is_own = is_own;
        let (mut around, mut first, rows) = (None, 0, self.len() as u32);
        if let Some(signatures) = &self.signatures
            && signed::search(signatures, (self.bounds.as_ref(), &mut around), &mut search)?
        {
            first = signatures.rows();
        }
        let Some(bounds) = self.bounds.as_ref().filter(|_| first < rows) else {
            return search.scan(first..rows);
        };
        let around = around.unwrap_or_else(|| bounds.around(string));
        if first > 0 {
            around.scan(first, None, &mut search)?;
            return Ok(search.into_answer());
        }
        let tables = self.tables_for(query);
        // Without tables the answer is exact, which covers ties too.
        search.ignore_ties = tables.is_some();
        if around.begin(&mut search)? {
            return Ok(search.into_answer());
        }
        let mut unsearched = 0;
        if let Some(hashed) = tables {
            if around.scan(0, Some(hashed.exact_budget), &mut search)? {
                return Ok(search.into_answer());
            }
            if hashed.search(&around, (query.calibrated_want(), query.recall), &mut search)? {
                unsearched = hashed.strings().len() as u32;
            }
        }
        around.scan(unsearched, None, &mut search)?;
        Ok(search.into_answer())
    }

    /// Appends strings. No other string is hashed again, and the recall holds.
    ///
    /// # Errors
    ///
    /// A string is too long, or there are too many; then none is added. The stored index is damaged.
    pub fn extend(&mut self, strings: &Strings) -> Result<()> {
        check::count("the number of strings", (self.len() + strings.len()).max(1), MAX_POINTS)?;
        check_lengths(strings)?;
        self.bounds.iter_mut().try_for_each(|bounds| bounds.add(strings))?;
        (0..strings.len()).try_for_each(|row| self.rest.push(strings.point(row)?))
    }

    /// Whether building again from the same strings would now serve much better.
    #[must_use]
    pub fn is_outgrown(&self) -> bool {
        let is_stale = self.hashed.as_ref().is_some_and(|hashed| {
            hashed.ranges.is_none() || self.rest.len() > hashed.strings().len() / 2
        });
        let is_unsigned = self.signatures.as_ref().is_some_and(|signatures| {
            let signed = signatures.rows() as usize;
            self.len() - signed > UNSIGNED.0.max(signed / UNSIGNED.1)
        });
        is_stale || is_unsigned || self.len() > self.planned_rows.saturating_mul(GROWTH)
    }

    /// What was built.
    #[must_use]
    pub fn structure(&self) -> Structure {
        if self.hashed.is_some() { Structure::Tables } else { self.exact_structure(true) }
    }

    /// What answers `query`. The answer is exact unless that is [`Structure::Tables`].
    #[must_use]
    pub fn structure_for(&self, query: &Query<'_>) -> Structure {
        match self.tables_for(query) {
            Some(_) => Structure::Tables,
            None => self.exact_structure(
                matches!(query.want, Want::Nearest(_)) || self.is_signed_for(query),
            ),
        }
    }

    /// How the strings are signed: the name of each scheme in use, and its number of strings.
    #[must_use]
    pub fn schemes(&self) -> Vec<(&'static str, usize)> {
        self.signatures.as_ref().map(Signatures::schemes).unwrap_or_default()
    }

    /// How strings become codes, unless the index has no use for any.
    #[must_use]
    pub fn profile(&self) -> Option<QGramProfile> {
        self.bounds.as_ref().map(Bounds::profile)
    }

    /// The parts into which multi-index hashing cuts a code, or 0 if the codes are scanned.
    #[must_use]
    pub fn parts(&self) -> usize {
        self.bounds.as_ref().map_or(0, |bounds| bounds.codes().parts())
    }

    /// The k and L of the tables, if there are any.
    #[must_use]
    pub fn banding(&self) -> Option<Banding> {
        self.hashed.as_ref().map(Hashed::banding)
    }

    /// The pivots of the distance-based hashes, or 0 without tables.
    #[must_use]
    pub fn pivots(&self) -> usize {
        self.hashed.as_ref().map_or(0, Hashed::pivots)
    }

    fn exact_structure(&self, signatures_serve: bool) -> Structure {
        match (&self.bounds, self.parts()) {
            _ if signatures_serve && self.signatures.is_some() => Structure::Signatures,
            (None, _) => Structure::Scan,
            (_, 0) => Structure::ProfileScan,
            _ => Structure::MultiIndex,
        }
    }

    fn rows(&self) -> Rows<'_> {
        Rows { hashed: self.hashed.as_ref().map(Hashed::strings), rest: &self.rest }
    }

    /// Whether the signatures reach as far as `query` can look.
    fn is_signed_for(&self, query: &Query<'_>) -> bool {
        let both = self.signatures.as_ref().zip(query.tolerance());
        both.is_some_and(|(signatures, asked)| signatures.tolerance().includes(asked))
    }

    /// The tables, if they may deliver what `query` asks.
    fn tables_for(&self, query: &Query<'_>) -> Option<&Hashed> {
        let (want, recall) = (query.calibrated_want(), query.recall);
        let serves =
            |hashed: &&Hashed| hashed.needed(want, want.least_limit() as u32, recall).is_some();
        let is_exact = recall >= 1.0 || query.is_relative || self.is_signed_for(query);
        self.hashed.as_ref().filter(|_| !is_exact).filter(serves)
    }
}

impl fmt::Debug for EditIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EditIndex")
            .field("strings", &self.len())
            .field("structure", &self.structure())
            .finish_non_exhaustive()
    }
}
