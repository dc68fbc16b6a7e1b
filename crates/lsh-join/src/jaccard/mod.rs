//! The Jaccard join of texts or sets, which never holds the corpus.
//!
//! It is MinHash banding (Broder, 1997) on one-permutation hashing. One pass signs every record, and
//! identical records collapse. The band keys are sorted, and records that share one and pass a
//! sketch filter are linked into groups. No close pair that the plan can find lies between two
//! groups, so each is read again and verified alone. A large one gets an index of its own, by prefix
//! filtering where bands would not tell its records apart.
//!
//! A pair is reported exactly when it is close and its two signatures match. That depends on no
//! other record, so memory, threads and machines cannot change the result.

mod bands;
mod corpus;
mod document;
mod estimate;
mod group;
mod job;
mod keys;
mod link;
mod options;
mod parities;
mod plan;
mod shingle;
mod signatures;
mod signer;
mod source;
mod stages;
mod subset;

pub use self::corpus::{Collection, TextSource};
pub(crate) use self::corpus::{Corpus, Reader, Record};
pub use self::estimate::Estimate;
pub use self::options::{Method, Options};
pub use self::plan::Plan;
pub use self::shingle::default_shingle;
pub(crate) use self::shingle::sample_rows;
pub use self::source::JaccardSource;
pub use self::stages::{SignedText, Stages};
pub use self::subset::TextSubset;
