from itertools import combinations

import numpy as np
import pytest

import lshx


def jaccard(a, b):
    a, b = set(a.split()), set(b.split())
    return len(a & b) / len(a | b)


def test_text_pairs_are_those_of_a_naive_join(texts):
    scored = [(a, b, jaccard(texts[a], texts[b])) for a, b in combinations(range(60), 2)]
    expected = [pair for pair in scored if pair[2] >= 0.9]
    a, b, score = lshx.pairs(texts, 0.9, 1, shingle="words:1")
    assert len(expected) >= 40
    assert list(zip(a, b, strict=True)) == [pair[:2] for pair in expected]
    assert score == pytest.approx([pair[2] for pair in expected])
    assert (a.dtype, b.dtype, score.dtype) == (np.int64, np.int64, np.float64)


def test_pairs_are_those_of_the_command(texts, lsh, tmp_path):
    (tmp_path / "texts.txt").write_text("\n".join(texts), encoding="utf-8")
    expected = np.array(lsh("pairs", tmp_path / "texts.txt", "--recall", 0.5), float)
    assert len(expected) > 10
    assert np.column_stack(lshx.pairs(texts, recall=0.5)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("metric", "order", "radius"), [("euclidean", 2, 14), ("manhattan", 1, 55)]
)
def test_vector_pairs_are_those_of_a_naive_join(vectors, metric, order, radius):
    distances = np.linalg.norm(vectors[:, None] - vectors, order, axis=2)
    expected = np.argwhere(np.triu(distances <= radius, 1))
    a, b, score = lshx.pairs(vectors, metric=metric, radius=radius, recall=1)
    assert 10 < len(expected) < 60
    assert np.array_equal(np.column_stack([a, b]), expected)
    assert score == pytest.approx(distances[a, b])


def test_minkowski_takes_its_p(vectors):
    distances = np.linalg.norm(vectors[:, None] - vectors, 1.5, axis=2)
    expected = np.argwhere(np.triu(distances <= 22, 1))
    a, b, score = lshx.pairs(vectors, metric="minkowski", p=1.5, radius=22, recall=1)
    assert len(expected) > 10
    assert np.array_equal(np.column_stack([a, b]), expected)
    assert score == pytest.approx(distances[a, b])
    with pytest.raises(ValueError, match="minkowski needs p"):
        lshx.pairs(vectors, metric="minkowski", radius=22)


def test_two_collections_keep_their_own_rows():
    a, b, _ = lshx.pairs([None, "owl", "elk"], against=["elk", None, None, "owl"])
    assert (a.tolist(), b.tolist()) == ([1, 2], [3, 0])


def test_dedup_follows_chains_only_when_transitive():
    chain = [set(range(start, start + 10)) for start in range(3)]
    assert lshx.dedup(chain, recall=1).tolist() == [0, 0, 2]
    assert lshx.dedup(chain, recall=1, transitive=True).tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("other", "option", "joined"),
    [
        ("OWL", "keep_case", False),
        ("owl!", "strip_punctuation", True),
        ("owl!", "split_punctuation", True),
        ("ôwl", "strip_accents", True),
        ("Ø\u00ad\uff57l", "fold", True),
    ],
)
def test_cleaning_options_take_effect(other, option, joined):
    assert len(lshx.pairs(["owl", other], **{option: True})[0]) == joined
    assert len(lshx.pairs(["owl", other])[0]) != joined


def test_the_seed_changes_what_is_missed_and_the_thread_count_does_not(texts):
    def found(**options):
        return np.column_stack(lshx.pairs(texts, 0.5, banding=(12, 1), recall=1e-4, **options))

    assert np.array_equal(found(threads=1), found(threads=3))
    assert not np.array_equal(found(seed=0), found(seed=1))


@pytest.mark.parametrize("data", [[], [None], ["", " ", ""], [set(), set()], np.empty((0, 3))])
def test_nothing_matches_nothing(data):
    assert [len(column) for column in lshx.pairs(data)] == [0, 0, 0]
    assert lshx.dedup(data).tolist() == list(range(len(data)))


def test_zero_vectors_give_one_warning_at_the_callers_line():
    with pytest.warns(RuntimeWarning, match="zero: 2") as warned:
        assert lshx.dedup(np.zeros((2, 3))).tolist() == [0, 1]
    assert [warning.filename for warning in warned] == [__file__]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 0}, "above 0 and at most 1"),
        ({"threshold": float("nan")}, "above 0 and at most 1"),
        ({"recall": 1.5}, "recall"),
        ({"threshold": 0.5, "radius": 1}, "not both"),
        ({"metric": "edit"}, "takes a radius"),
        ({"metric": "dice"}, "one of jaccard"),
        ({"metric": "cosine"}, "texts"),
        ({"shingle": "5"}, "words:N"),
        ({"structure": "heap"}, "one of scan"),
        ({"banding": (0, 1)}, "k must"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        lshx.pairs(["owl", "elk"], **options)


def test_edits_as_a_share_of_the_length():
    words = ["crate", "grate", "cat", "cut", "crate"]
    a, b, score = lshx.pairs(words, 0.8, metric="edit")
    assert list(zip(a, b, score, strict=True)) == [(0, 1, 0.8), (0, 4, 1), (1, 4, 0.8)]


def ranked(distances, k):
    """Each row with the columns of its k least distances, ties by column."""
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :k]
    return np.column_stack([np.arange(len(distances)).repeat(k), nearest.ravel()])


@pytest.mark.parametrize("metric", ["dot", "manhattan", lambda a, b: float(abs(a - b).sum())])
def test_k_gives_each_record_its_nearest(vectors, metric):
    is_dot = metric == "dot"
    scores = vectors @ vectors.T if is_dot else abs(vectors[:, None] - vectors).sum(axis=2)
    distances = -scores if is_dot else scores
    a, b, score = lshx.pairs(vectors, metric=metric, k=4)
    assert np.array_equal(np.column_stack([a, b]), ranked(distances + np.diag([np.inf] * 60), 4))
    assert np.array_equal(score, scores[a, b])
    a, b, _ = lshx.pairs(vectors[:9], metric=metric, k=2, against=vectors)
    assert np.array_equal(np.column_stack([a, b]), ranked(distances[:9], 2))


def test_k_skips_nulls_and_takes_only_a_bound_that_is_given():
    texts = ["a b", None, "a c", "a b"]
    a, b, _ = lshx.pairs(texts, k=1, shingle="words:1")
    assert (list(a), list(b)) == ([0, 2, 3], [3, 0, 0])
    assert list(lshx.pairs(texts, 0.5, k=10**30, shingle="words:1")[0]) == [0, 3]
    with pytest.raises(ValueError, match="k must be at least 1"):
        lshx.pairs(texts, k=-1)


def test_dot_takes_any_threshold_and_has_no_default(vectors):
    products = vectors @ vectors.T
    a, b, _ = lshx.pairs(vectors, -500, metric="dot")
    assert np.array_equal(np.column_stack([a, b]), np.argwhere(np.triu(products >= -500, 1)))
    _, scores = lshx.Index.build(vectors, "dot").search(vectors, k=1)
    assert np.array_equal(scores[:, 0], products.max(axis=1))
    with pytest.raises(ValueError, match="dot needs a threshold"):
        lshx.dedup(vectors, metric="dot")
