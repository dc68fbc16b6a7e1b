use lsh_edit::{
    EditIndex, Error, Filter, Levenshtein, Metric, Options, Progress, QGramProfile, Query, Seed,
    Structure,
};

use crate::{edited, fresh, naive, strings};

const ALPHABETS: [(&str, usize); 3] = [("abcdefghijklmnop", 12), ("ACGT", 90), ("aé日🦉\0", 30)];

#[test]
fn distances_and_bounds_agree_with_the_dynamic_program() {
    let mut random = Seed::new(1).random();
    for (alphabet, longest) in ALPHABETS {
        for _ in 0..200 {
            let a = fresh(random.below(longest), alphabet, &mut random);
            let b = edited(&a, random.below(8), alphabet, &mut random);
            let (truth, limit) = (naive(&a, &b) as f64, random.below(12) as f64 / 2.0);
            assert_eq!(Levenshtein.distance(&a, &b), truth);
            assert_eq!(
                Levenshtein.distances_from(&a)(&b, limit),
                (truth <= limit).then_some(truth)
            );
            let profile = QGramProfile::try_from((1 + random.below(8), 2)).unwrap();
            let codes = profile.encode(&a).into_iter().zip(profile.encode(&b));
            let bits: u32 = codes.map(|(a, b)| (a ^ b).count_ones()).sum();
            assert!(bits <= profile.radius(truth as u32), "{a:?} {b:?}");
        }
    }
}

#[test]
fn every_structure_is_exact_at_recall_one_before_and_after_growing() {
    let (mut random, odd) = (Seed::new(2).random(), |id| id % 2 == 1);
    for (alphabet, longest) in ALPHABETS {
        let mut all = vec![String::new()];
        for row in 1..160 {
            let copy = edited(&all[random.below(row)], random.below(4), alphabet, &mut random);
            let other = fresh(random.below(longest), alphabet, &mut random);
            all.push(if row % 2 == 0 { other } else { copy });
        }
        for structure in [
            Structure::Scan,
            Structure::ProfileScan,
            Structure::MultiIndex,
            Structure::Tables,
            Structure::Signatures,
        ] {
            let options = Options::new().structure(structure);
            let mut index = EditIndex::build(strings(&all[..120]), &options).unwrap();
            index.extend(&strings(&all[120..])).unwrap();
            assert_eq!(index.structure(), structure);
            for string in &all[1..6] {
                let string = edited(string, 2, alphabet, &mut random);
                let others =
                    (0..).zip(&all).filter(|(id, it)| odd(*id) && *id > 4 && !it.is_empty());
                let mut truth = Vec::from_iter(others.map(|(id, it)| (naive(&string, it), id)));
                truth.sort_unstable();
                let found = |query: Query<'_>| {
                    let answer = index.search(&string, &query.after(4)).unwrap();
                    Vec::from_iter(answer.neighbours.iter().map(|n| (n.distance as usize, n.id)))
                };
                assert_eq!(found(Query::nearest(7).filter(Filter::new(&odd))), truth[..7]);
                assert_eq!(found(Query::nearest(0)), []);
                truth.retain(|&(distance, _)| distance <= 3);
                assert_eq!(found(Query::within(3).filter(Filter::new(&odd))), truth);
            }
        }
    }
}

#[test]
fn refusals_name_their_cause_and_change_nothing() {
    struct Cancel;
    impl Progress for Cancel {
        fn advance(&self, _: u64) -> lsh_edit::Result<()> {
            Err(Error::Cancelled)
        }
    }
    let all = ["a".to_owned(), "é".repeat(100_001)];
    let refused = EditIndex::build(strings(&all), &Options::new());
    assert!(matches!(refused, Err(Error::Row { row: 1, .. })));
    let cancelled = EditIndex::build(strings(&all[..1]), &Options::new().progress(&Cancel));
    assert!(matches!(cancelled, Err(Error::Cancelled)));

    let mut index = EditIndex::build(strings(&all[..1]), &Options::new()).unwrap();
    assert!(matches!(index.extend(&strings(&all)), Err(Error::Row { row: 1, .. })));
    assert_eq!(index.string(1), Err(Error::UnknownId(1)));
    assert!(matches!(index.search(&all[1], &Query::nearest(1)), Err(Error::InvalidPoint(_))));
    let no_recall = index.search("a", &Query::nearest(1).recall(0.0));
    assert!(matches!(no_recall, Err(Error::Parameter { .. })));
}
