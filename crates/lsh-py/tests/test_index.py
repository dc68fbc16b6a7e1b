import pickle
import warnings

import numpy as np
import pytest

import lshx


@pytest.fixture
def index(vectors):
    return lshx.Index.build(vectors, "euclidean")


@pytest.mark.parametrize("dtype", ["f2", ">f2", "u1", "i1"])
@pytest.mark.parametrize("metric", ["cosine", "euclidean", "manhattan"])
def test_narrow_arrays_answer_as_their_floats_do(dtype, metric):
    narrow = np.random.default_rng(3).integers(-100, 100, (300, 128)).astype(dtype)[:, ::2]
    wide = narrow.astype("f4")
    index, expected = lshx.Index.build(narrow, metric), lshx.Index.build(wide, metric)
    assert pickle.dumps(index) == pickle.dumps(expected)
    assert metric == "manhattan" or len(pickle.dumps(index)) < 1.5 * narrow.nbytes
    assert np.array_equal(index.search(narrow[:9], k=3), expected.search(wide[:9], k=3))


def test_a_narrow_array_is_checked_like_any_other():
    rows = np.ones((5, 3), "f2")
    rows[2] = 0
    with pytest.warns(RuntimeWarning, match="zero"):
        lshx.Index.build(rows, "cosine")
    rows[3, 1] = np.inf
    with pytest.raises(ValueError, match="row 3"):
        lshx.Index.build(rows, "euclidean")


def test_exact_search_matches_numpy(index, vectors):
    queries = vectors[:5] + np.random.default_rng(2).normal(size=(5, 24))
    distances = np.linalg.norm(queries[:, None] - vectors, axis=2)
    ids, scores = index.search(queries, k=7, recall=1)
    assert np.array_equal(ids, distances.argsort(axis=1)[:, :7])
    assert scores == pytest.approx(np.sort(distances)[:, :7], rel=1e-5)

    query, found, _ = index.range(queries, radius=15, recall=1)
    assert sorted(zip(query, found, strict=True)) == [*map(tuple, np.argwhere(distances <= 15))]


def test_k_above_the_size_gives_all_there_are(index, vectors):
    ids, _ = index.search(vectors[:1], k=10**30)
    assert sorted(ids[0]) == list(range(60))
    assert lshx.Index.build(np.empty((0, 24))).search(vectors[:2])[0].shape == (2, 0)


def test_only_listed_ids_are_returned(index, vectors):
    ids, scores = index.search(vectors[:1], k=3, among=[41, 20])
    assert ids.tolist() == [[20, 41, -1]]
    assert np.isnan(scores).tolist() == [[False, False, True]]


def test_ids_never_shift(index, vectors):
    assert index.add(vectors[:2] + 1000).tolist() == [60, 61]
    index.remove(np.arange(50))
    assert len(index) == 12
    assert index.search([vectors[1] + 1000, vectors[55]], k=1)[0].tolist() == [[61], [55]]


@pytest.mark.parametrize("unknown", [60, -1])
def test_removing_an_unknown_id_removes_nothing(index, unknown):
    with pytest.raises(KeyError, match=str(unknown)):
        index.remove([0, unknown])
    assert len(index) == 60


def test_nulls_keep_their_ids_and_match_nothing():
    index = lshx.Index.build(["owl", None, "elk", None], "edit")
    index = pickle.loads(pickle.dumps(index))
    assert index.add([None]).tolist() == [4]
    assert index.add([None, "eel"]).tolist() == [5, 6]
    assert index.search([None, "eel", "elk"], k=1, recall=1)[0].tolist() == [[-1], [6], [2]]
    assert len(index) == 3


def test_names_stand_beside_ids():
    index = lshx.Index.build([{1, 2}, {3, 4}], names=["first", "second"])
    index.add([[5, 6]], names=["third"])
    assert index.names(index.range([[5, 6]])[1]) == ["third"]
    assert index.find(["second"]).tolist() == [1]
    with pytest.raises(ValueError, match='"first" is used twice'):
        index.add([{7}], names=["first"])


def test_a_record_is_replaced_and_then_erased(tmp_path):
    path = tmp_path / "index.lsh"
    lshx.Index.build(["confidential", "harbour", "elk"], "edit", names=list("abc")).save(path)
    index = lshx.Index.load(path)
    assert index.add(["meadow", "wren"], names=list("ad"), replace=True).tolist() == [3, 4]
    index.compact()
    index.save(path)
    assert b"confidential" not in path.read_bytes() and b"harbour" in path.read_bytes()
    assert lshx.Index.load(path).find(list("abd")).tolist() == [3, 1, 4]
    with pytest.raises(ValueError, match="named"):
        lshx.Index.build(["owl"]).add(["elk"], replace=True)


def test_pickling_and_saving_keep_answers_and_options(texts, tmp_path):
    index = lshx.Index.build(texts, shingle="words:2", keep_case=True)
    index.save(tmp_path / "texts.lsh")
    queries = [texts[0], texts[1].upper()]
    for copy in (pickle.loads(pickle.dumps(index)), lshx.Index.load(tmp_path / "texts.lsh")):
        assert (copy.metric, len(copy), copy.plan) == ("jaccard", 60, index.plan)
        assert [column.tolist() for column in copy.range(queries, 1)] == [[0], [0], [1]]
    assert "words:2" in repr(index)


def test_files_are_shared_with_the_command(index, vectors, lsh, tmp_path):
    points, ours, theirs = (tmp_path / name for name in ("points.npy", "ours.lsh", "theirs.lsh"))
    np.save(points, vectors)
    expected = index.search(vectors, k=3)[0]
    index.save(ours)
    assert [int(row[1]) for row in lsh("query", ours, points, "-k", 3)] == expected.ravel().tolist()
    lsh("build", points, "--metric", "euclidean", "-o", theirs)
    assert np.array_equal(lshx.Index.load(theirs).search(vectors, k=3)[0], expected)


def test_bad_files_are_named(index, tmp_path):
    path = tmp_path / "index.lsh"
    with pytest.raises(FileNotFoundError, match="index.lsh"):
        lshx.Index.load(path)
    index.save(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="truncated"):
        lshx.Index.load(path)
    path.write_text("some other kind of file" * 10)
    with pytest.raises(ValueError, match="not an lsh index"):
        lshx.Index.load(path)


def test_bad_queries_are_named(index, vectors):
    with pytest.raises(ValueError, match="expected 24 values, found 5"):
        index.search(vectors[:, :5])
    with pytest.raises(ValueError, match="texts"):
        index.search(["owl"])
    with pytest.raises(ValueError, match="at least 1, not -1"):
        index.search(vectors, k=-1)
    with pytest.raises(TypeError, match="integers"):
        index.search(vectors, among=np.ones(60, bool))
    assert index.search([None])[0].tolist() == [[-1] * 10]


def test_a_warning_that_raises_leaves_the_index_as_it_was(vectors):
    index = lshx.Index.build(vectors, "cosine")
    before = pickle.dumps(index)
    for count in (1, 600):
        with warnings.catch_warnings(action="error"), pytest.raises(RuntimeWarning, match="zero"):
            index.add(np.zeros((count, 24)))
        assert pickle.dumps(index) == before


def test_missing_and_blank_strings_match_nothing():
    strings = [None, "ab", "", "  ", None, "", "  ", "ac"]
    for metric in ("edit", "hamming"):
        assert lshx.dedup(strings, metric=metric, radius=2).tolist() == [0, 1, 2, 3, 4, 5, 6, 1]
        query, found, _ = lshx.Index.build(strings, metric).range(strings[:4], radius=2)
        assert (query.tolist(), found.tolist()) == ([1, 1], [1, 7])
