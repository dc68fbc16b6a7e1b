//! Query-directed multi-probe (Lv et al., 2007): the buckets of all tables, likeliest first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use lsh_core::{Alternative, Banding, Error, MultiProbe, Result, bucket_key, replace_in_key};

use crate::keyed::short_key;

/// A function that has alternatives, cheapest first.
struct Choice<'a> {
    position: usize,
    own: u64,
    alternatives: &'a [Alternative],
}

/// A bucket that differs from the query's in some functions, the last of which is `choice`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Probe {
    /// The bits of a cost that is not negative, which sort as the cost does.
    cost: u32,
    table: usize,
    choice: usize,
    alternative: usize,
    /// The key and the cost without the change at `choice`.
    base: (u64, u32),
}

/// The query's own bucket in each table, then the `probes` cheapest others, as tables and keys.
pub(crate) fn likeliest<H: MultiProbe + ?Sized>(
    hasher: &H,
    banding: Banding,
    query: &H::Point,
    probes: usize,
) -> Result<Vec<(usize, u32)>> {
    let (mut values, mut alternatives) = (vec![0; banding.functions()], Vec::new());
    match hasher.hash_with_alternatives(query, &mut values, &mut alternatives) {
        Err(Error::EmptyPoint) => Ok(Vec::new()),
        hashed => hashed.map(|()| enumerate(&values, banding.k(), &mut alternatives, probes)),
    }
}

fn enumerate(
    values: &[u64],
    k: usize,
    alternatives: &mut [Alternative],
    probes: usize,
) -> Vec<(usize, u32)> {
    let mut choices: Vec<Vec<Choice<'_>>> = values.chunks(k).map(|_| Vec::new()).collect();
    for alternatives in alternatives.chunk_by_mut(|a, b| a.function == b.function) {
        alternatives.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let function = alternatives[0].function as usize;
        if let Some(&own) = values.get(function) {
            choices[function / k].push(Choice { position: function % k, own, alternatives });
        }
    }
    for choices in &mut choices {
        choices.sort_by(|a, b| a.alternatives[0].cost.total_cmp(&b.alternatives[0].cost));
    }
    let probe = |table: usize, choice: usize, alternative: usize, base: (u64, u32)| {
        let step = choices[table].get(choice)?.alternatives.get(alternative)?;
        let cost = (f32::from_bits(base.1) + step.cost.max(0.0)).to_bits();
        Some(Reverse(Probe { cost, table, choice, alternative, base }))
    };

    let (mut buckets, mut heap) = (Vec::new(), BinaryHeap::new());
    for (table, key) in values.chunks(k).map(bucket_key).enumerate() {
        buckets.push((table, short_key(key)));
        heap.extend(probe(table, 0, 0, (key, 0)));
    }
    // Each set of changes has one parent that costs no more, so each comes up once and in order.
    for _ in 0..probes {
        let Some(Reverse(Probe { cost, table, choice, alternative, base })) = heap.pop() else {
            break;
        };
        let Choice { position, own, alternatives } = choices[table][choice];
        let key = replace_in_key(base.0, position, own, alternatives[alternative].value);
        buckets.push((table, short_key(key)));
        heap.extend(probe(table, choice, alternative + 1, base));
        heap.extend(probe(table, choice + 1, 0, (key, cost)));
        if alternative == 0 {
            heap.extend(probe(table, choice + 1, 0, base));
        }
    }
    buckets
}

#[cfg(test)]
mod tests {
    use lsh_core::Seed;

    use super::*;

    #[test]
    fn every_combination_comes_once_and_cheapest_first() {
        let mut random = Seed::new(1).random();
        let values = [10, 20, 30, 40, 50, 60];
        let mut alternatives: Vec<_> = (0..12)
            .map(|index| Alternative {
                function: index / 2,
                value: values[index as usize / 2] + 1 + u64::from(index % 2),
                cost: random.below(1 << 16) as f32,
            })
            .collect();
        let mut expected = Vec::new();
        for (table, combination) in (0..2).flat_map(|table| (0..27).map(move |c| (table, c))) {
            let (mut band, mut cost) = (values[table * 3..][..3].to_vec(), 0.0);
            for (position, digit) in
                [combination % 3, combination / 3 % 3, combination / 9].into_iter().enumerate()
            {
                if digit > 0 {
                    let alternative = alternatives[(table * 3 + position) * 2 + digit - 1];
                    band[position] = alternative.value;
                    cost += alternative.cost;
                }
            }
            expected.push((cost as u32, (table, short_key(bucket_key(&band)))));
        }
        expected.sort_unstable();
        let expected: Vec<_> = expected.into_iter().map(|(_, bucket)| bucket).collect();
        assert_eq!(enumerate(&values, 3, &mut alternatives, usize::MAX), expected);
        assert_eq!(enumerate(&values, 3, &mut alternatives, 5), expected[..7]);
    }
}
