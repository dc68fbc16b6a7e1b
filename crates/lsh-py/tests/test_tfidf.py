"""TF-IDF of texts, token lists and counts."""

import pickle
from collections import Counter
from typing import Any

import numpy as np
import pytest
from scipy.sparse import csr_matrix

import lshx

COUNTS = np.array([[3, 1, 0, 0], [1, 1, 0, 0], [0, 2, 1, 0], [0, 1, 1, 5]])


def test_a_rare_word_counts_for_more() -> None:
    firms = [f"Firm{number} International Holdings" for number in range(50)] + ["Zürqix Ltd."]
    _, best, _ = lshx.pairs(["ZURQIX International Holdings"], against=firms, metric="tfidf", k=1)
    assert list(best) == [50]


def test_every_form_of_counts_gives_the_cosines_of_the_formula() -> None:
    vectors = COUNTS * (1 + np.log(5 / (1 + (COUNTS > 0).sum(axis=0))))
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    tokens = [list(np.repeat(list("abcd"), row)) for row in COUNTS]
    forms: list[Any] = [tokens, list(map(Counter, tokens)), csr_matrix(COUNTS)]
    for data in forms:
        a, b, scores = lshx.pairs(data, metric="tfidf", threshold=0.01)
        assert len(scores) == 6
        assert np.allclose(scores, (vectors @ vectors.T)[a, b], rtol=0, atol=1e-5)
    for wrong in (COUNTS / 2, -COUNTS, COUNTS * 10**12):
        with pytest.raises(ValueError, match="counts"):
            lshx.pairs(csr_matrix(wrong), metric="tfidf")


def test_an_index_keeps_its_scores() -> None:
    index = lshx.Index.build(["barn owl", "snowy owl", "elk"], metric="tfidf")
    _, before = index.search(["barn owls"], k=1)
    index.add(["barn door", "barn dance"] * 20)
    _, after = pickle.loads(pickle.dumps(index)).search(["barn owls"], k=1)
    assert 0.5 < before[0, 0] == after[0, 0] < 1
