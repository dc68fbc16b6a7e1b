//! Close pairs and de-duplication under Jaccard.

mod shingle;

pub(crate) use shingle::default_shingle;
