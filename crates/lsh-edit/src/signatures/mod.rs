//! Exact search by signatures: things that a string must share with any that is close to it.
//!
//! The strings of each length are signed by the scheme that costs least for them: [`deletions`] for
//! short ones, [`segments`] for longer ones, and rare [`chunks`] where they share a template or many
//! edits are allowed. All go into one set of inverted lists.

mod chunks;
pub(crate) mod costs;
mod deletions;
mod group;
mod key;
mod lists;
mod plan;
mod postings;
mod segments;
mod text;

pub(crate) use self::lists::Signatures;
pub(crate) use self::plan::{Job, Plan};
pub(crate) use self::postings::Candidates;
