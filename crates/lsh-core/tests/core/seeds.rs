//! Random draws and keys, whose values stored indexes depend on.

use lsh_core::{Seed, bucket_key, replace_in_key};

#[test]
fn values_never_change() {
    let mut random = Seed::new(42).derive(1).random();
    let drawn = (random.word(), random.uniform(), random.gaussian(), random.sample(100, 3));
    assert_eq!(
        drawn,
        (8924358034272029272, 0.6266530329065582, -1.7897490394132014, vec![41, 57, 80])
    );
    assert_eq!(bucket_key(&[1, 2, 3]), 17131231889413068804);
}

#[test]
fn gaussians_have_the_normal_moments() {
    let mut random = Seed::new(1).random();
    let draws: Vec<f64> = (0..100_000).map(|_| random.gaussian()).collect();
    // Each bound is 4 standard errors.
    for (power, moment, variance) in [(1, 0.0, 1.0), (2, 1.0, 2.0), (4, 3.0, 96.0f64)] {
        let mean = draws.iter().map(|x| x.powi(power)).sum::<f64>() / 1e5;
        assert!((mean - moment).abs() < 4.0 * (variance / 1e5).sqrt(), "power {power}: {mean}");
    }
}

#[test]
fn a_sample_is_the_start_of_a_full_shuffle() {
    for (population, count) in [(0, 3), (1, 1), (10, 99), (500, 200)] {
        let (mut random, mut all) = (Seed::new(2).random(), Vec::from_iter(0..population));
        (0..population).for_each(|next| all.swap(next, next + random.below(population - next)));
        all.truncate(count);
        assert_eq!(Seed::new(2).random().sample(population, count), all);
    }
}

#[test]
fn a_key_can_be_updated_and_depends_on_order() {
    assert_eq!(replace_in_key(bucket_key(&[7, 8, 9]), 1, 8, 0), bucket_key(&[7, 0, 9]));
    assert_ne!(bucket_key(&[0, 1]), bucket_key(&[1, 0]));
}

#[test]
fn rand_generators_give_seeds_and_take_the_same_words() {
    use rand::{Rng, SeedableRng};

    let mut theirs = rand::rngs::SmallRng::seed_from_u64(3);
    let mut twin = theirs.clone();
    let erased: &mut dyn Rng = &mut theirs;
    let seeds = [Seed::from_rng(erased), Seed::from_rng(erased)];
    assert_eq!(seeds.map(Seed::value), [twin.next_u64(), twin.next_u64()]);

    let (mut ours, mut as_rand) = (seeds[0].random(), seeds[0].random());
    let mut bytes = [0; 8];
    as_rand.fill_bytes(&mut bytes);
    assert_eq!([u64::from_le_bytes(bytes), as_rand.next_u64()], [ours.word(), ours.word()]);
    assert_eq!(as_rand.next_u32(), ours.word() as u32);
}
