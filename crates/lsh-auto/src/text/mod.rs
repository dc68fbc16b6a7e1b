//! Close pairs and de-duplication under Jaccard, without holding the corpus.
//!
//! One pass signs every record ([`signatures`]), and identical records collapse ([`copies`]). Band
//! keys are sorted ([`bands`]), and records that share one and pass the sketch filter are linked
//! into groups ([`link`]). No close pair that the plan can find lies between two groups, so each is
//! read again and verified alone ([`group`]); a large one gets an index of its own ([`crowd`]).
//!
//! A pair is reported exactly when it is close and its two signatures [match](signer::Signer::matches).
//! That depends on no other record, so memory, threads and machines cannot change the result.

mod bands;
mod column;
mod copies;
mod corpus;
mod crowd;
mod dedup;
mod document;
mod forecast;
mod group;
mod groups;
mod job;
mod link;
mod pairs;
mod parities;
mod plan;
mod shingle;
mod signatures;
mod signer;
mod stages;

pub(crate) use dedup::dedup;
pub(crate) use forecast::{forecast, forecast_supposed};
pub(crate) use pairs::pairs;
pub(crate) use shingle::default_shingle;
pub use stages::{SignedText, TextJoin};
