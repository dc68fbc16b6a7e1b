use lsh_join::buckets::{Buckets, Candidates, Entry};
use lsh_join::{Components, in_order};

#[test]
fn weak_entries_meet_only_ordinary_ones_and_hidden_rows_meet_nobody() {
    let entries = vec![Entry::new(8, 0).weak(), Entry::new(8, 1), Entry::new(8, 2).weak()];
    let mut buckets = Buckets::new(3, vec![entries]).unwrap();
    let met = |buckets: &Buckets, row| {
        let mut found = Candidates::default();
        buckets.candidates(row, 0, &mut found);
        found.rows().clone()
    };
    assert_eq!(
        (met(&buckets, 0), met(&buckets, 1), buckets.meetings()),
        (vec![1], vec![1, 0, 2], 2)
    );
    buckets.hide_all();
    buckets.show(2);
    assert_eq!((met(&buckets, 0), met(&buckets, 1)), (vec![], vec![2]));
}

#[test]
fn results_stream_in_order_across_waves() {
    let mut next = 0;
    let work = |(): &mut (), item: usize, results: &mut Vec<usize>| {
        results.extend(item * 1000..(item + 1) * 1000);
        Ok::<(), ()>(())
    };
    let sink = |results: &[usize]| {
        assert!(results.iter().copied().eq(next..next + results.len()));
        next += results.len();
        Ok(())
    };
    in_order(900, &mut [(); 3], work, sink).unwrap();
    assert_eq!(next, 900_000);
}

#[test]
fn a_component_is_named_by_its_first_row() {
    let components = Components::new(6);
    for (a, b) in [(5, 3), (4, 1), (3, 4)] {
        components.link(a, b);
    }
    assert_eq!([0, 1, 2, 3, 4, 5].map(|row| components.root(row)), [0, 1, 2, 1, 1, 1]);
}
