"""Every way to hold the same records gives the same result."""

import sys
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import lshx

TEXT_COLUMNS = {
    "tuple": tuple,
    "iterator": iter,
    "object array": lambda rows: np.array(rows, dtype=object),
    "arrow": pa.array,
    "arrow large": lambda rows: pa.array(rows, pa.large_string()),
    "arrow view": lambda rows: pa.array(rows, pa.string_view()),
    "arrow slice": lambda rows: pa.array(["x", None, *rows, "y"])[2:-1],
    "arrow view slice": lambda rows: pa.array(["x", *rows, "y"], pa.string_view())[1:-1],
    "arrow chunks": lambda rows: pa.chunked_array([rows[:9], [], rows[9:]], pa.string()),
    "arrow dictionary": lambda rows: pa.array(rows).dictionary_encode(),
    "pandas": lambda rows: pd.Series(rows, index=range(len(rows), 0, -1)),
    "pandas object": lambda rows: pd.Series(rows, dtype=object),
    "pandas python": lambda rows: pd.Series(rows, dtype="string[python]"),
    "pandas category": lambda rows: pd.Series(rows, dtype="category"),
    "polars": pl.Series,
    "polars chunks": lambda rows: pl.concat([pl.Series(rows[:9]), pl.Series(rows[9:])]),
    "polars category": lambda rows: pl.Series(rows, dtype=pl.Categorical),
}

VECTOR_COLUMNS = {
    "float16": lambda x: x.astype(np.float16),
    "float64": lambda x: x.astype(np.float64),
    "longdouble": lambda x: x.astype(np.longdouble),
    "big-endian": lambda x: x.astype(">f4"),
    "int8": lambda x: x.astype(np.int8),
    "fortran": np.asfortranarray,
    "strided": lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    "unaligned": lambda x: np.frombuffer(b"\0" + x.tobytes(), x.dtype, offset=1).reshape(x.shape),
    "lists": lambda x: x.tolist(),
    "rows": list,
    "csr matrix": scipy.sparse.csr_matrix,
    "coo array": scipy.sparse.coo_array,
    "pandas frame": pd.DataFrame,
    "pandas rows": lambda x: pd.Series(list(x)),
    "polars frame": pl.DataFrame,
    "polars array": pl.Series,
    "arrow lists": lambda x: pa.array([[0.0], *x.tolist()])[1:],
    "arrow fixed": lambda x: pa.FixedSizeListArray.from_arrays(x.ravel(), x.shape[1]),
}


def table(data, **options):
    return np.column_stack(lshx.pairs(data, **options))


@pytest.mark.parametrize("kind", TEXT_COLUMNS)
def test_text_columns(texts, kind):
    rows = [None, "owl", "", "twelve bytes", *texts, None, "owl", "twelve bytes", "", None]
    expected = table([row or "" for row in rows], shingle="words:1")
    assert len(expected) > 50
    assert np.array_equal(table(TEXT_COLUMNS[kind](rows), shingle="words:1"), expected)


def test_polars_needs_no_pyarrow(monkeypatch):
    column = pl.Series(["owl", None, "owl"])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert lshx.dedup(column).tolist() == [0, 1, 0]


@pytest.mark.parametrize("kind", ["arrow", "arrow view", "pandas", "polars"])
def test_arrow_text_is_not_copied(texts, kind):
    column = TEXT_COLUMNS[kind]([text * 100 for text in texts])
    lshx.dedup(column[:2])
    before = pa.default_memory_pool().total_bytes_allocated()
    tracemalloc.start()
    lshx.dedup(column)
    in_python = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    in_arrow = pa.default_memory_pool().total_bytes_allocated() - before
    assert in_python + in_arrow < 10 * sum(map(len, texts))


@pytest.mark.parametrize("kind", VECTOR_COLUMNS)
def test_vector_columns(vectors, kind):
    expected = table(vectors, threshold=0.99, recall=1)
    assert len(expected) == 60
    found = table(VECTOR_COLUMNS[kind](vectors), threshold=0.99, recall=1)
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    "sets",
    [
        [{"a", "b", "c"}, {"d"}, frozenset("ab")],
        [["a", "b", "c", "a"], ["d"], (b"a", b"b")],
        [[-1, 2**64 - 1, 2**70], [0], np.array([-1, 2**64 - 1], dtype=object)],
        pa.array([[1, 2, 3], [4], [1, 2]]),
        pl.Series([["a", "b", "c"], None, ["a", "b"]]),
        pd.Series([{1, 2, 3}, np.nan, {1, 2}]),
        np.array([[1, 1, 1, 0], [0, 0, 0, 0], [1, 1, 0, 0]], dtype=bool),
        scipy.sparse.csr_array(([5, 6, 7, 1, 2, 1, 1, 0], [2, 1, 0, 3, 0, 1, 1, 2], [0, 3, 4, 8])),
    ],
)
def test_token_sets(sets):
    assert table(sets, metric="jaccard", threshold=0.5)[0] == pytest.approx([0, 2, 2 / 3])


def test_bits_are_packed_or_not():
    bits = np.zeros((3, 65), bool)
    bits[1, :9] = bits[2, 64] = True
    for codes in (bits, np.asfortranarray(np.packbits(bits, axis=1))):
        assert table(codes, metric="hamming", radius=2, recall=1).tolist() == [[0, 2, 1]]


@pytest.mark.parametrize("column", [list, pa.array])
def test_nulls_match_nothing_under_a_distance(column):
    words, points = column([None, "a", None, "b"]), column([None, [0.0], None, [0.5]])
    assert lshx.dedup(words, metric="edit", radius=1, recall=1).tolist() == [0, 1, 2, 1]
    assert lshx.dedup(points, metric="euclidean", radius=1, recall=1).tolist() == [0, 1, 2, 1]


NOT_UTF8 = pa.array([b"\xff", b"owl"]).view(pa.string())


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ("one text", TypeError, "not a str"),
        ({"unordered"}, TypeError, "not a set"),
        ([b"bytes"], TypeError, "not bytes"),
        (["owl", 7], TypeError, "not int"),
        (["owl", {"elk"}], TypeError, "cannot be mixed"),
        ([{1.5}], TypeError, "a token must be"),
        ([[1, 2], [2, 3]], TypeError, "tokens or vectors"),
        (["\ud800"], ValueError, "surrogates"),
        (NOT_UTF8, ValueError, "not UTF-8"),
        (np.ones(3), ValueError, "two dimensions"),
        (np.ones((2, 0)), ValueError, "width"),
        (np.ones((2, 2), complex), TypeError, "real numbers"),
        (np.array([["a", "b"], ["c", "d"]]), TypeError, "one column"),
        (pd.DataFrame({"text": ["owl"]}), TypeError, "one column"),
        (np.ma.masked_equal([[1.0, 2.0]], 2), ValueError, "masked"),
        (np.array([[1.0], [1e300]]), ValueError, "row 1: .* infinite"),
        ([None, [1.0], [np.nan]], ValueError, "row 2: .*NaN"),
        (pa.array([None, [1.0], [None]]), ValueError, "row 2: .*NaN"),
        (pa.array([None, [1.0], [1.0, 2.0]]), ValueError, "row 2: expected 1 values"),
    ],
)
def test_bad_data_is_named(data, error, message):
    with pytest.raises(error, match=message):
        lshx.pairs(data)
