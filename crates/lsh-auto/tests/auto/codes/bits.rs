use lsh_auto::{Closeness, Data, Index, Matrix, Metric, Search, Seed, Structure, Watch};

use super::sample::Form;
use super::{hits, options, refused_row};

#[test]
fn codes_of_any_width_come_back_whole_and_are_ranked_exactly() {
    let mut random = Seed::default().random();
    for width in [1, 7, 8, 9, 513] {
        let code = |_| (0..width).map(|_| random.word() as u8).collect();
        let codes: Vec<Vec<u8>> = (0..100).map(code).collect();
        let options = options(Metric::Hamming, Some(Structure::MultiIndex));
        let index = Index::build(Form::Bits.data(&codes), &options).unwrap();
        let Data::Bits(held) = index.records(&[99, 3]).unwrap() else { panic!("not codes") };
        assert_eq!(held.rows(0..2).unwrap(), [&codes[99][..], &codes[3]].concat());

        let mut expected: Vec<_> =
            (0..).zip(Form::Bits.distances(&codes[..1], &codes).concat()).collect();
        expected.sort_by(|a, b| a.1.total_cmp(&b.1));
        let one = Form::Bits.data(&codes[..1]);
        assert_eq!(hits(&index, &one, &Search::nearest(30)), expected[..30]);
        assert_eq!(hits(&index, &one, &Search::within(Closeness::Radius(1e300))), expected);
    }
}

#[test]
fn codes_of_another_width_are_refused_even_if_they_fill_as_many_words() {
    let codes = |width| Data::Bits(Matrix::new(width, vec![0; width]).unwrap());
    let mut index = Index::build(codes(7), &options(Metric::Hamming, None)).unwrap();
    assert_eq!(refused_row(index.search(&codes(8), &Search::nearest(1))), 0);
    assert_eq!(refused_row(index.add(&codes(6), &Watch::default())), 0);
    assert_eq!(index.len(), 1);
}
