//! The crate through its public interface.

mod families;
mod multi_index;
mod properties;

use lsh_core::Random;
use lsh_hamming::pack_bits;

fn random_code(bits: usize, random: &mut Random) -> Vec<u64> {
    pack_bits((0..bits).map(|_| random.word() & 1 == 1))
}

/// `code` with `flips` distinct bits flipped.
fn flipped(code: &[u64], bits: usize, flips: usize, random: &mut Random) -> Vec<u64> {
    let mut code = code.to_vec();
    random.sample(bits, flips).into_iter().for_each(|bit| code[bit / 64] ^= 1 << (bit % 64));
    code
}
