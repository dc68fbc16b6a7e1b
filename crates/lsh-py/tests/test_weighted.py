from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from scipy import sparse

import lshx

COUNTS = [[4, 1], [1, 1], [3, 1]]
TOKENS = [[7] * go + [9] * stop for go, stop in COUNTS]


@pytest.mark.parametrize(
    "data",
    [
        TOKENS,
        pa.array(TOKENS),
        [list(map(str, tokens)) for tokens in TOKENS],
        [Counter(tokens) for tokens in TOKENS],
        np.array(COUNTS),
        np.array(COUNTS, np.uint8),
        np.array(COUNTS, float).tolist(),
        sparse.csr_matrix(COUNTS),
    ],
)
def test_repeats_and_weights_count(data):
    a, b, score = lshx.pairs(data, metric="weighted-jaccard")
    assert (list(a), list(b), list(score)) == ([0], [2], [0.8])
    ids, scores = lshx.Index.build(data, metric="weighted-jaccard").search(data, k=3, recall=1)
    assert list(ids[0]) == [0, 2, 1]
    assert scores[0] == pytest.approx([1, 0.8, 0.4])


@pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        (COUNTS, TypeError, "tokens or vectors"),
        (pa.array(COUNTS), TypeError, "tokens or vectors"),
        (np.array([[1.0], [-2.0]]), ValueError, "row 1.*not -2"),
        ([None, {"a": 1}, {"a": 0.5}], ValueError, "row 2.*sparse matrix"),
        ([{"a": 10**12}], ValueError, "row 0.*sparse matrix"),
    ],
)
def test_unclear_and_invalid_weights_are_refused(data, error, words):
    with pytest.raises(error, match=words):
        lshx.pairs(data, metric="weighted-jaccard")


def test_a_sequence_matches_its_other_strand():
    strands = ["GATTACAGGC", "gcctgtaatc", "GATTACAGGA"]
    assert list(lshx.dedup(strands, 1, shingle="dna:5")) == [0, 0, 2]
    signatures = lshx.MinHasher(shingle="dna:5").signatures(strands)
    assert np.array_equal(signatures[0], signatures[1])
    assert not np.array_equal(signatures[0], signatures[2])
