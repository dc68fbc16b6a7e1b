//! Shingling and sketching, beside other crates. Each benchmark first asserts its answer.
//!
//! A benchmark is named `job/library: method/input`, and the rows of one job do the same work.

mod shingling;
mod sketches;

use std::time::Duration;

use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(300))
        .sample_size(10)
        .nresamples(2000)
        .configure_from_args();
    shingling::bench(&mut criterion);
    sketches::bench(&mut criterion);
    criterion.final_summary();
}
