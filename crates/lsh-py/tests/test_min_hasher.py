import pickle

import numpy as np
import pytest

import lshx


def test_values_are_those_of_the_rust_crate():
    """The same values are pinned in lsh-minhash's stability test."""
    signatures = lshx.MinHasher(4, banding=(2, 2), seed=1).signatures([set(range(10))])
    assert signatures.tolist() == [
        [21594502863659512, 19767048618056878, 65235171304658951, 20070381461313253]
    ]


def test_slots_and_bands_collide_as_promised():
    """Among 2,000 pairs at similarity 0.5, each share lies within five standard errors."""
    hasher = lshx.MinHasher(128, threshold=0.5, recall=0.8)
    first, second = (
        hasher.signatures([set(range(start, start + 300)) for start in range(shift, 10**6, 500)])
        for shift in (0, 100)
    )
    assert (first == second).mean() == pytest.approx(0.5, abs=0.005)
    k, bands = hasher.banding
    promised = 1 - (1 - 0.5**k) ** bands
    found = (hasher.band_keys(first) == hasher.band_keys(second)).any(axis=1).mean()
    assert 0.8 <= promised < 0.85
    assert found == pytest.approx(promised, abs=0.045)


def test_batches_and_pickling_change_nothing(texts):
    hasher = lshx.MinHasher(64, 0.6, shingle="words:2", seed=9)
    copy, whole = pickle.loads(pickle.dumps(hasher)), hasher.signatures(texts)
    assert np.array_equal(copy.signatures(texts[7:9]), whole[7:9])
    assert np.array_equal(copy.band_keys(np.asfortranarray(whole)), hasher.band_keys(whole))


def test_equal_values_in_different_bands_have_different_keys():
    keys = lshx.MinHasher(8, banding=(2, 4)).band_keys(np.ones((1, 8), np.uint64))
    assert len(set(keys[0])) == 4


def test_empty_records_are_refused_or_masked():
    hasher, texts = lshx.MinHasher(shingle="chars:3"), ["owl", None, " ", "elk"]
    with pytest.raises(ValueError, match="row 1"):
        hasher.signatures(texts)
    signatures = hasher.signatures(texts, masked=True)
    assert np.array_equal(signatures[3], hasher.signatures(["elk"])[0])
    assert hasher.band_keys(signatures).mask.all(axis=1).tolist() == [False, True, True, False]


def test_misuse_is_named():
    with pytest.raises(ValueError, match="give the MinHasher a shingle"):
        lshx.MinHasher().signatures(["owl"])
    with pytest.raises(ValueError, match="k times L"):
        lshx.MinHasher(8, banding=(3, 3))
    with pytest.raises(ValueError, match="no plan reaches"):
        lshx.MinHasher(4, threshold=0.1)
    with pytest.raises(ValueError, match="expected 128 values, found 64"):
        lshx.MinHasher().band_keys(np.ones((1, 64), np.uint64))
    with pytest.raises(TypeError, match="metric"):
        lshx.MinHasher(metric="cosine")
