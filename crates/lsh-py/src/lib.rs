//! `lshx._native`, which the Python package calls once it has put its arguments in order.

mod columns;
mod dataset;
mod errors;
mod index;
mod job;
mod join;
mod min_hasher;
mod objects;
mod options;
mod records;
mod text_join;
mod texts;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::dataset::{Dataset, Reading};
    #[pymodule_export]
    use crate::index::{Index, Search};
    #[pymodule_export]
    use crate::join::{dedup, dedup_against, pairs};
    #[pymodule_export]
    use crate::min_hasher::MinHasher;
    #[pymodule_export]
    use crate::options::{Options, numbers_are};
    #[pymodule_export]
    use crate::records::Records;
    #[pymodule_export]
    use crate::text_join::{ContainmentJoin, TextJoin};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
