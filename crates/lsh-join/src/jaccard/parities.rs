//! The bitmap filter (Sandes, Teodoro and Melo, 2017), which never rules out a close pair.
//!
//! Here a bitmap grows with its set, and the longer of two is folded onto the shorter.

/// For each member, a bitmap in which every element flips the bit that it hashes to. Two members
/// differ in at least as many elements as bits.
#[derive(Default)]
pub(super) struct Parities {
    /// Each member's first block and number of elements.
    members: Vec<(usize, usize)>,
    blocks: Vec<ParityBlock>,
}

pub(super) type ParityBlock = [u64; 8];

impl Parities {
    /// Four bits or more for each element, in a power of two so that any two bitmaps fold together.
    fn blocks(elements: usize) -> usize {
        elements.div_ceil(128).next_power_of_two()
    }

    pub(super) fn bitmap(set: &[u64]) -> Vec<ParityBlock> {
        let mut blocks = vec![ParityBlock::default(); Self::blocks(set.len())];
        let words = blocks.as_flattened_mut();
        for &element in set {
            words[(element / 64) as usize & (words.len() - 1)] ^= 1 << (element % 64);
        }
        blocks
    }

    pub(super) fn push(&mut self, elements: usize, bitmap: &[ParityBlock]) {
        self.members.push((self.blocks.len(), elements));
        self.blocks.extend_from_slice(bitmap);
    }

    #[inline(always)]
    pub(super) fn may_be_close(&self, a: u32, b: u32, share: f64) -> bool {
        let (a, b) = (self.members[a as usize], self.members[b as usize]);
        let (small, large) = if a.1 <= b.1 { (a, b) } else { (b, a) };
        let allowed = (share * (a.1 + b.1) as f64) as usize;
        if large.1 - small.1 > allowed {
            return false;
        }
        let [small, large] =
            [small, large].map(|(at, size)| &self.blocks[at..at + Self::blocks(size)]);
        let mut differing = 0;
        for (position, mut block) in small.iter().copied().enumerate() {
            let mut folded = position;
            while let Some(other) = large.get(folded) {
                block.iter_mut().zip(other).for_each(|(word, other)| *word ^= other);
                folded += small.len();
            }
            differing +=
                block.iter().map(|word| u64::from(word.count_ones())).sum::<u64>() as usize;
            if differing > allowed {
                return false;
            }
        }
        true
    }
}
