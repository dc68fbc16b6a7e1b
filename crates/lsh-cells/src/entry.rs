//! Sketches on their way into the cells.

#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) id: u32,
    pub(crate) cell: u32,
    pub(crate) scale: f32,
    pub(crate) base: f32,
    pub(crate) square: f32,
}

/// The sketches of some points, in order of id.
#[derive(Debug, Default)]
pub(crate) struct Sketches {
    entries: Vec<Entry>,
    signs: Vec<u64>,
}

impl Sketches {
    pub(crate) fn push(&mut self, entry: Entry, residual: &[f32]) {
        let start = self.signs.len();
        self.signs.resize(start + residual.len().div_ceil(64), 0);
        lsh_simd::sign_bits(residual, &mut self.signs[start..]);
        self.entries.push(entry);
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Entry, &[u64])> {
        let words = (self.signs.len() / self.entries.len().max(1)).max(1);
        self.entries.iter().zip(self.signs.chunks_exact(words))
    }
}
