use lsh_auto::{Closeness, Data, Index, Metric, Search, Seed, Structure, Watch};

use super::options;

/// Texts of about `length` letters from `alphabet`, of which a third nearly repeat another.
fn texts(count: usize, alphabet: &str, length: usize, seed: u64) -> Vec<String> {
    let (mut random, letters) = (Seed::new(seed).random(), Vec::from_iter(alphabet.chars()));
    let mut all = Vec::<String>::new();
    for row in 0..count {
        let (start, length) = match row % 3 {
            2 => (all[random.below(row)].clone(), 1),
            _ => (String::new(), random.below(2 * length)),
        };
        all.push(
            start
                .chars()
                .chain((0..length).map(|_| letters[random.below(letters.len())]))
                .collect(),
        );
    }
    all
}

fn data(texts: &[String]) -> Data {
    Data::Texts(texts.iter().collect())
}

fn holds(index: &Index, text: &str) -> bool {
    index.to_bytes().unwrap().windows(text.len()).any(|bytes| bytes == text.as_bytes())
}

#[test]
fn an_index_is_under_five_times_its_texts() {
    let latin = "abcdefghijklmnopqrstuvwxyz  ";
    for (alphabet, length) in
        [(latin, 8), (latin, 80), ("acgt", 60), ("абвгдежз ", 30), ("山川日月木水", 9)]
    {
        let texts = texts(4200, alphabet, length, 1);
        let index = Index::build(data(&texts), &options(Metric::Jaccard, None)).unwrap();
        let bytes: usize = texts.iter().map(|text| text.len() + 1).sum();
        assert!(index.to_bytes().unwrap().len() < 5 * bytes, "{alphabet}");

        let (queries, search) = (data(&texts[..300]), Search::within(Closeness::Threshold(0.8)));
        assert!(index.check(&queries, &search, 300).unwrap().unwrap() >= 0.99);
        let plan = index.plan_for(&search).unwrap();
        assert!(alphabet != "acgt" || plan.structure == Structure::Tables, "{plan}");
        assert_eq!(index.plan_for(&search.recall(1.0)).unwrap().structure, Structure::Scan);
    }
}

#[test]
fn any_mix_of_texts_and_sets_gives_the_answers_of_a_scan() {
    let (all, watch) = (texts(330, "aAbcdé ,", 20, 2), Watch::default());
    for metric in [Metric::Jaccard, Metric::WeightedJaccard, Metric::Containment] {
        let mut indexes = [None, Some(Structure::Scan)]
            .map(|structure| Index::build(data(&all[..300]), &options(metric, structure)).unwrap());
        let sets = indexes[0].records(&[2, 7]).unwrap();
        assert!(matches!(sets, Data::Sets(_)));
        let long = data(&texts(2, "abcd ", 3000, 3));
        for added in
            [Some(data(&all[300..303])), Some(long), Some(sets), Some(data(&all[303..])), None]
        {
            for index in &mut indexes {
                *index = Index::from_bytes(&index.to_bytes().unwrap()).unwrap();
                match &added {
                    Some(added) => index.add(added, &watch).map(drop).unwrap(),
                    None => index.compact(&watch).unwrap(),
                }
            }
            for search in [Search::nearest(7), Search::within(Closeness::Threshold(0.4))] {
                let [own, scanned] = indexes.each_ref().map(|index| {
                    let found = index.search(&data(&all[270..]), &search.clone().recall(1.0));
                    Vec::from_iter(found.unwrap().into_iter().map(|it| it.hits))
                });
                assert!(own == scanned, "{metric}, {search:?}");
            }
        }
    }
}

#[test]
fn texts_are_held_while_they_are_short_on_average() {
    let (watch, mut short) = (Watch::default(), texts(300, "abcdefgh ", 20, 4));
    short.extend(["a barn owl".into(), "a grey heron".into()]);
    let built = Index::build(data(&short), &options(Metric::Jaccard, None)).unwrap();
    let mut index = Index::from_bytes(&built.to_bytes().unwrap()).unwrap();
    index.add(&data(&["wren ".repeat(400)]), &watch).unwrap();
    index.remove(&[300], &watch).unwrap();
    assert_eq!(index.segments(), 2);
    index.compact(&watch).unwrap();
    assert!(holds(&index, "a grey heron") && !holds(&index, "a barn owl"));

    index.add(&data(&texts(100, "abcdefgh ", 4000, 5)), &watch).unwrap();
    assert!(!holds(&index, "a grey heron"));
    assert_eq!(index.plan().structure, Structure::Forest);
}
