use super::*;

/// Bit sampling over one word, in which 0 matches nothing and `u64::MAX` is malformed.
struct Bits;
struct Sampled(Vec<usize>);

impl Family for Bits {
    type Point = u64;
    type Hasher = Sampled;

    fn draw(&self, functions: usize, seed: Seed) -> Result<Sampled> {
        let mut random = seed.random();
        Ok(Sampled((0..functions).map(|_| random.below(64)).collect()))
    }
}

impl Hasher for Sampled {
    type Point = u64;

    fn functions(&self) -> usize {
        self.0.len()
    }

    fn hash(&self, point: &u64, values: &mut [u64]) -> Result<()> {
        values.iter_mut().zip(&self.0).for_each(|(value, bit)| *value = point >> bit & 1);
        if *point == u64::MAX { Err(Error::NotFinite) } else { Ok(()) }
    }
}

impl Metric<u64> for Bits {
    fn distance(&self, a: &u64, b: &u64) -> f64 {
        if *a == 0 || *b == 0 { f64::INFINITY } else { f64::from((a ^ b).count_ones()) }
    }

    fn check(&self, point: &u64) -> Result<()> {
        if *point == 0 { Err(Error::EmptyPoint) } else { Ok(()) }
    }
}

fn clustered(seed: u64) -> Vec<u64> {
    let mut random = Seed::new(seed).random();
    let mut point = || {
        let centre = lsh_core::mix(random.below(40) as u64);
        (0..random.below(6)).fold(centre, |point, _| point ^ 1 << random.below(64))
    };
    (0..400).map(|_| point()).collect()
}

fn join(k: usize, tables: usize) -> Join<Sampled, Bits> {
    Join::new(&Bits, Bits, Banding::new(k, tables).unwrap(), Seed::new(1)).unwrap()
}

/// Every pair that shares a band, compared one by one.
fn naive(join: &Join<Sampled, Bits>, first: &[u64], second: &[u64], radius: f64) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for (x, a) in first.iter().zip(0..) {
        for (y, b) in second.iter().zip(0..) {
            let mut bands = join.hasher.0.chunks(join.banding.k());
            let distance = Bits.distance(x, y);
            if distance <= radius
                && bands.any(|band| band.iter().all(|bit| (x ^ y) >> bit & 1 == 0))
            {
                pairs.push(Pair { a, b, distance });
            }
        }
    }
    pairs
}

#[test]
fn joins_report_exactly_the_close_pairs_that_share_a_band() {
    let (first, second, join) = (clustered(1), clustered(2), join(16, 4));
    let mut expected = naive(&join, &first, &first, 5.0);
    expected.retain(|pair| pair.a < pair.b);
    let joined = join.within(&first, 5.0).unwrap();
    assert!(expected.iter().any(|pair| pair.distance == 5.0));
    assert_eq!(joined.pairs, expected);
    assert!(joined.stats.distances < 4000);
    let between = join.between(&first, &second, 5.0).unwrap();
    assert_eq!(between.pairs, naive(&join, &first, &second, 5.0));
}

#[test]
fn closest_pairs_are_ranked_and_complete() {
    let (points, join) = (clustered(3), join(16, 4));
    let mut expected = join.within(&points, 64.0).unwrap().pairs;
    expected.sort_by(|x, y| x.distance.total_cmp(&y.distance));
    assert_eq!(join.closest(&points, 200).unwrap().pairs, expected[..200]);
    assert_eq!(join.closest(&points, 0).unwrap().pairs, []);
    let apart = vec![0xffff_ffff, 0xffff_ffff << 32, 0];
    assert_eq!(join.closest(&apart, 5).unwrap().pairs, [Pair { a: 0, b: 1, distance: 64.0 }]);
}

#[test]
fn bad_input_is_named() {
    let mut points = clustered(4);
    (points[299], points[300]) = (0, u64::MAX);
    assert_eq!(join(4, 2).within(&points, 1.0), Err(Error::NotFinite.in_row(300)));
    assert_eq!(join(4, 2).between(&vec![1], &points, 1.0), Err(Error::NotFinite.in_row(300)));
    assert!(join(4, 2).within(&vec![1], f64::NAN).is_err());
    assert_eq!(join(4, 2).within(&vec![], 1.0).unwrap().pairs, []);
}
