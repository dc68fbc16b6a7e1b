//! The containment join of texts or sets, which finds a short record inside a far longer one.
//!
//! Between two collections the score is the share of the first record's elements that the second
//! has. Within one it is the share of the smaller record's, the overlap coefficient.
//!
//! It is exact, by prefix filtering (Chaudhuri, Ganti and Kaushik, 2006): a record that may lack m
//! of its elements has one of its m + 1 rarest in each of its containers. Boilerplate is common, so
//! it is in no prefix unless the threshold cannot be met without it.
//!
//! The collection with fewer bytes is indexed. Each record of the other is read, looked up through
//! a Bloom filter and forgotten. A join within one collection holds every element that occurs twice.

mod dictionary;
mod estimate;
mod index;
mod lists;
mod nearest;
mod options;
mod prefixes;
mod probe;
mod ranked;
mod searcher;
mod sets;
mod source;

pub use self::estimate::Estimate;
pub use self::nearest::Ranking;
pub use self::options::{Options, is_too_short};
pub use self::source::ContainmentSource;
