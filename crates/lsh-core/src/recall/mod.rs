//! Margins on a recall that is measured on a sample, or planned so that a sample will show it.
//!
//! Every margin is a number of standard errors, which the caller chooses. The neighbours of one
//! query fare alike, so only queries count as independent trials.

mod calibration;
mod margin;
mod measure;

pub use calibration::{Calibration, Trial};
pub use margin::{Tally, mean_lower_bound, wilson_lower_bound, with_margin, with_share_of_misses};
pub use measure::measure;
