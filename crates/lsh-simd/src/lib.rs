#![doc = include_str!("../README.md")]
#![allow(unsafe_code)]
#![warn(clippy::missing_errors_doc)]

mod backend;
mod bytes;
mod coordinate;
mod distance;
mod lanes;
mod nibbles;
mod pages;
mod popcount;
mod projection;
mod quoted;
mod rotation;
mod select;
mod sets;
mod sextets;
mod signs;
mod sums;
mod utf8;
mod values;
mod word_hashes;
mod words;

pub use backend::{Backend, UnknownBackend, prefetch};
pub use bytes::{ByteMatrix, round_to_bytes};
pub use coordinate::{Coordinate, F16};
pub use distance::{
    byte_distance, cosine_distance, cosine_distance_from, euclidean_distance, inner_product,
    manhattan_distance, norm,
};
pub use nibbles::{Nibbles, nibble_products};
pub use pages::prefer_huge_pages;
pub use popcount::{CODES_PER_BLOCK, hamming, hamming_rows, hamming_scan, set_transposed};
pub use projection::{Projection, largest_magnitude};
pub use quoted::copy_unescaped;
pub use rotation::{Rotation, hadamard, sign_bits};
pub use select::{position_of_least, positions_not_above};
pub use sets::{intersection_size, min_products};
pub use sextets::{SextetMatrix, Sextets};
pub use signs::{ScaledSigns, SignTables, UnpackedSigns};
pub use sums::{
    dot, manhattan_distances, matrix_matrix, matrix_vector, signed_sum, squared_distance,
    squared_distances,
};
pub use utf8::TwoByteTable;
pub use values::Values;
pub use word_hashes::WordHasher;
pub use words::fold_ascii;
