//! Folding, and how the cleaning options are stored.

use lsh_minhash::{Normalisation, Shingle, Shingler, hash_token};

fn folding(keep_case: bool) -> Normalisation {
    let mut options = Normalisation::default();
    (options.fold, options.keep_case) = (true, keep_case);
    options
}

#[test]
fn spellings_that_look_alike_become_one() {
    for (text, folded, with_case) in [
        ("Straße STRAẞE", "strasse strasse", "Straße STRAẞE"),
        ("\u{fb01}rst Ｗｉｄｅ x² ℡ 𝐁", "first wide x2 tel b", "first Wide x2 TEL B"),
        ("Łódź Tromsø Đà ǿ Ħ", "lodz tromso da o h", "Lodz Tromso Da o H"),
        ("İzmir ılık Cafe\u{301}", "izmir ilik cafe", "Izmir ilik Cafe"),
        ("\u{feff}so\u{ad}ft\u{200b}\u{202e}\0 ❤\u{fe0f}\t", "soft ❤\t", "soft ❤\t"),
        ("ΟΔΌΣ οδός ᾳ", "οδοσ οδοσ αι", "ΟΔΟΣ οδος α"),
        ("ｶﾞ か\u{200d}\u{3099} 한 कि", "ガ が 한 कि", "ガ が 한 कि"),
    ] {
        assert_eq!(folding(false).folded(text), folded);
        assert_eq!(folding(true).folded(text), with_case);
        assert_eq!(Normalisation::default().folded(text), text);
        let shingler = Shingler::new(Shingle::Chars(3), folding(false)).unwrap();
        let plain = Shingler::new(Shingle::Chars(3), Normalisation::default()).unwrap();
        let mut blocks = Vec::new();
        shingler.for_each_block(text, &mut Vec::new(), |block| blocks.extend_from_slice(block));
        lsh_minhash::Jaccard::prepare(&mut blocks);
        assert_eq!([shingler.set(text), blocks], [plain.set(folded), plain.set(folded)]);
    }
}

/// An index that is built again folds its strings again.
#[test]
fn folding_twice_changes_nothing_more() {
    let all: String = ('\0'..'\u{20000}').flat_map(|character| [character, ' ']).collect();
    for options in [false, true].map(folding) {
        let once = options.folded(&all);
        let twice = options.folded(&once);
        assert_eq!(once.split(' ').zip(twice.split(' ')).find(|(a, b)| a != b), None);
    }
}

/// Indexes store hashes of folded text. These blocks are full, so new versions of Unicode leave
/// them alone.
#[test]
fn folded_characters_keep_their_values() {
    let blocks = ['\0'..='\u{36f}', '\u{400}'..='\u{52f}', '\u{1d00}'..='\u{1eff}'];
    let text: String = blocks.into_iter().flatten().chain('\u{3300}'..='\u{33ff}').collect();
    let digests = [false, true].map(|keep_case| hash_token(&*folding(keep_case).folded(&text)));
    assert_eq!(digests, [9460058939335105279, 10539367434222691867]);
}

#[test]
fn options_without_folding_are_stored_as_three_booleans() {
    for flags in 0..16u8 {
        let [case, punctuation, accents, fold] = [0, 1, 2, 3].map(|bit| flags >> bit & 1 != 0);
        let mut options = Normalisation::default();
        (options.keep_case, options.strip_punctuation) = (case, punctuation);
        (options.strip_accents, options.fold) = (accents, fold);
        let shingler = Shingler::new(Shingle::Chars(3), options).unwrap();

        let bytes = [1, 3, flags & 1, flags >> 1 & 1, flags >> 2];
        assert_eq!(postcard::to_allocvec(&shingler).unwrap(), bytes);
        assert_eq!(postcard::from_bytes(&bytes), Ok(shingler));

        let third = if fold { (flags >> 2).to_string() } else { accents.to_string() };
        let json = format!(
            r#"{{"keep_case":{case},"strip_punctuation":{punctuation},"strip_accents":{third}}}"#
        );
        assert_eq!(serde_json::to_string(&options).unwrap(), json);
        assert_eq!(serde_json::from_str::<Normalisation>(&json).unwrap(), options);
    }
    assert!(postcard::from_bytes::<Normalisation>(&[0, 0, 8]).is_err());
}
