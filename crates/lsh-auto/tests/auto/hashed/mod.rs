//! Vectors under guaranteed recall: dense and sparse; cosine, Euclidean and Manhattan.

mod hard_cases;
mod minkowski;
mod options;
mod recall;
mod screening;
mod setup;
mod stored;
