//! Tests of the crate through its public items.

mod exact;
mod signatures;
mod tables;

use lsh_edit::Strings;
use lsh_edit::lsh_core::Random;

/// The textbook dynamic program.
fn naive(a: &str, b: &str) -> usize {
    let mut row: Vec<usize> = (0..=b.chars().count()).collect();
    for (i, x) in a.chars().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, y) in b.chars().enumerate() {
            let best = (diagonal + usize::from(x != y)).min(row[j] + 1).min(row[j + 1] + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    row[row.len() - 1]
}

/// `string` after `edits` random insertions, deletions and substitutions.
fn edited(string: &str, edits: usize, alphabet: &str, random: &mut Random) -> String {
    let (mut string, alphabet) = (Vec::from_iter(string.chars()), Vec::from_iter(alphabet.chars()));
    for _ in 0..edits {
        let (place, letter) = (random.below(string.len()), alphabet[random.below(alphabet.len())]);
        match random.below(3) {
            0 if string.len() > 1 => drop(string.remove(place)),
            1 if !string.is_empty() => string[place] = letter,
            _ => string.insert(place, letter),
        }
    }
    string.into_iter().collect()
}

fn fresh(length: usize, alphabet: &str, random: &mut Random) -> String {
    let alphabet = Vec::from_iter(alphabet.chars());
    (0..length).map(|_| alphabet[random.below(alphabet.len())]).collect()
}

fn strings(all: &[String]) -> Strings {
    all.iter().collect()
}
