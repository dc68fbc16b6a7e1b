//! Exact search by signatures: things that a string must share with any that is close to it.
//!
//! The strings of each length are signed by the scheme that costs least for them: [`deletions`] for
//! short ones, [`segments`] for longer ones, and rare [`chunks`] where they share a template or many
//! edits are allowed. All go into inverted lists.

mod candidates;
mod chunks;
pub(crate) mod costs;
mod deletions;
mod group;
mod key;
mod lists;
mod partners;
mod plan;
mod postings;
mod segments;
mod survey;
mod text;

pub(crate) use self::candidates::Signatures;
pub(crate) use self::plan::Plan;
pub(crate) use self::survey::Job;
