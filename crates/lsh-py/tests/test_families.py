"""Named families, and distances of the user's own."""

import pickle

import numpy as np
import pytest

import lshx


def clustered(rows):
    """Points in the plane in groups of three, and their Manhattan distances."""
    random = np.random.default_rng(0)
    points = random.uniform(0, 100, (rows // 3, 2)).repeat(3, axis=0)
    points = random.permutation(points + random.normal(0, 0.2, points.shape))
    return [tuple(point) for point in points.tolist()], np.abs(points[:, None] - points).sum(axis=2)


class Blocks:
    calls = 0

    def __call__(self, a, b):
        self.calls += 1
        return abs(a[0] - b[0]) + abs(a[1] - b[1])


def test_a_family_is_used_and_a_wrong_one_lists_the_right_ones():
    vectors = np.random.default_rng(0).normal(size=(300, 16))
    index = lshx.Index.build(vectors, family="cross-polytope", threshold=0.9)
    assert "family cross-polytope" in pickle.loads(pickle.dumps(index)).plan
    assert index.range(vectors[:3], 0.99)[1].tolist() == [0, 1, 2]
    texts = ["oak table, seats six", "a red bicycle", "Oak table, seats six"]
    assert lshx.dedup(texts, family="simhash").tolist() == [0, 1, 0]
    with pytest.raises(ValueError, match="these do: hyperplanes, cross-polytope"):
        lshx.pairs(vectors, family="minhash")


@pytest.mark.parametrize("precomputed", [False, True])
def test_joins_under_your_own_distance(precomputed):
    points, matrix = clustered(450)
    data, metric = (matrix, "precomputed") if precomputed else (points, Blocks())
    truth = set(zip(*np.nonzero(np.triu(matrix <= 1, 1)), strict=True))
    a, b, _ = lshx.pairs(data, metric=metric, radius=1)
    assert set(zip(a, b, strict=True)) == truth
    a, b, scores = lshx.pairs(data, recall=0.9, metric=metric, radius=1, family="dbh")
    assert np.allclose(scores, matrix[a, b])
    # Four standard errors of 400 pairs are 0.06.
    assert len(truth) >= len(set(zip(a, b, strict=True)) & truth) == len(a) >= 0.84 * len(truth)
    kept = lshx.dedup(data, metric=metric, radius=1)
    assert (matrix[np.arange(450), kept] <= 1).all()
    assert not any(kept[a] == a and kept[b] == b for a, b in truth)


def test_two_collections_of_objects():
    a, b, scores = lshx.pairs([1, 5, 9], against=[8, 2], metric=lambda x, y: abs(x - y), radius=1)
    assert (a.tolist(), b.tolist(), scores.tolist()) == ([0, 2], [1, 0], [1, 1])


def test_an_index_of_objects_saves_calls_and_keeps_its_recall():
    (points, matrix), blocks = clustered(1200), Blocks()
    index = lshx.Index.build(points[:1000], blocks)
    assert "dbh" in index.plan
    assert index.metric is blocks
    assert index.add(points[1000:1100]).tolist() == list(range(1000, 1100))
    index.remove([0])
    blocks.calls = 0
    ids, scores = index.search(points[1100:], k=3, recall=0.8)
    assert blocks.calls < 100 * 1100 / 4
    assert np.allclose(scores, np.take_along_axis(matrix[1100:], ids, axis=1))
    third = np.sort(matrix[1100:, 1:1100])[:, 2:3]
    # Four standard errors of 300 neighbours are 0.1.
    assert (scores <= third + 1e-9).mean() >= 0.7
    assert index.search(points[:1], k=2, among=[0, 7])[0].tolist() == [[7, -1]]
    with pytest.raises(KeyError):
        index.remove([1, 0])
    assert len(index) == 1099
    with pytest.raises(TypeError, match="cannot be stored"):
        pickle.dumps(index)


def test_an_index_of_a_matrix_takes_rows_of_distances_to_its_records():
    _, matrix = clustered(300)
    index = lshx.Index.build(matrix[:100, :100], "precomputed", family="dbh")
    index.add(matrix[100:120, :120])
    index.add(matrix[120:250, :250])
    ids, _ = index.search(matrix[250:, :250], k=1, recall=1)
    assert (ids[:, 0] == matrix[250:, :250].argmin(axis=1)).all()
    with pytest.raises(ValueError, match="each of the 250 indexed records, not 300"):
        index.search(matrix[250:])


def test_an_exception_comes_back_as_it_is_and_changes_nothing():
    error = ZeroDivisionError("mine")

    def fussy(a, b):
        if None in (a, b):
            raise error
        return abs(a - b)

    index = lshx.Index.build(range(300), fussy, family="dbh")
    for call in [
        lambda: lshx.pairs([1, None], metric=fussy, radius=1),
        lambda: lshx.dedup([*range(300), None], recall=0.5, metric=fussy, radius=1, family="dbh"),
        lambda: index.search([None]),
        lambda: index.add([None]),
        lambda: index.add([None] * 300),
    ]:
        with pytest.raises(ZeroDivisionError) as raised:
            call()
        assert raised.value is error
    assert len(index) == 300
    assert index.search([7.2], k=1)[0].tolist() == [[7]]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, 2], {"metric": lambda a, b: -1, "radius": 1}, "finite and at least 0"),
        ([1, 2], {"metric": max}, "takes a radius"),
        ([1, 2], {"metric": max, "radius": 1, "family": "minhash"}, "dbh alone"),
        (np.ones((2, 3)), {"metric": "precomputed", "radius": 1}, "a column for each"),
        (np.full((2, 2), np.nan), {"metric": "precomputed", "radius": 1}, "finite"),
    ],
)
def test_bad_distances_and_options_are_named(data, options, message):
    with pytest.raises(ValueError, match=message):
        lshx.pairs(data, **options)
