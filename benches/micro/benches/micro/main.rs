//! `cargo bench`. Each benchmark first checks its answer, so that it cannot time a refusal.

mod data;
mod families;
mod kernels;
mod sketches;
mod text;

use std::time::Duration;

use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(700))
        .sample_size(20)
        .nresamples(2000)
        .configure_from_args();
    text::bench(&mut criterion);
    sketches::bench(&mut criterion);
    families::bench(&mut criterion);
    kernels::bench(&mut criterion);
    criterion.final_summary();
}
