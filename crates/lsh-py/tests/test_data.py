"""Every way to hold the same records gives the same result."""

import sys
import tracemalloc
from decimal import Decimal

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
    "arrow slice": lambda rows: pa.array(["x", None, *rows, "y"])[2:-1],
    "arrow chunks": lambda rows: pa.chunked_array([rows[:9], [], rows[9:]], pa.string()),
    "arrow dictionary": lambda rows: pa.array(rows).dictionary_encode(),
    "pandas": lambda rows: pd.Series(rows, index=range(len(rows), 0, -1)),
    "pandas object": lambda rows: pd.Series(rows, dtype=object),
    "pandas python": lambda rows: pd.Series(rows, dtype="string[python]"),
    "pandas category": lambda rows: pd.Series(rows, dtype="category"),
    "polars": pl.Series,
    "polars chunks": lambda rows: pl.concat([pl.Series(rows[:9]), pl.Series(rows[9:])]),
    "polars category": lambda rows: pl.Series(rows, dtype=pl.Categorical),
    "bytes": lambda rows: [row and row.encode() for row in rows],
    "bytes array": lambda rows: np.array([(row or "").encode() for row in rows]),
    "arrow binary": lambda rows: pa.array(rows).cast(pa.binary()),
    "arrow scalars": lambda rows: list(pa.array(rows)),
    "masked": lambda rows: np.ma.masked_equal([str(row) for row in rows], "None"),
    "one column": lambda rows: np.array(rows, dtype=object)[:, None],
    "NaN": lambda rows: [np.float32("nan") if row is None else row for row in rows],
    "NaT": lambda rows: [pd.NaT if row is None else row for row in rows],
    "dict values": lambda rows: dict(enumerate(rows)).values(),
    "pandas index": pd.Index,
    "pandas array": lambda rows: pd.array(rows, "string"),
    "pandas arrow": lambda rows: pd.Series(rows, dtype="string[pyarrow]"),
    "pandas frame": lambda rows: pd.DataFrame({"text": rows}, dtype="string[pyarrow]"),
    "arrow table": lambda rows: pa.table({"text": rows}),
}
if hasattr(pa, "string_view"):
    TEXT_COLUMNS |= {
        "arrow view": lambda rows: pa.array(rows, pa.string_view()),
        "arrow view slice": lambda rows: pa.array(["x", *rows, "y"], pa.string_view())[1:-1],
    }


class Tensor:
    """Offers its values only through `__array__`."""

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values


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
    "pandas frame": pd.DataFrame,
    "pandas rows": lambda x: pd.Series(list(x)),
    "polars frame": pl.DataFrame,
    "polars array": pl.Series,
    "arrow lists": lambda x: pa.array([[0.0], *x.tolist()])[1:],
    "arrow fixed": lambda x: pa.FixedSizeListArray.from_arrays(x.ravel(), x.shape[1]),
    "matrix": lambda x: scipy.sparse.csr_matrix(x).todense(),
    "masked": np.ma.masked_invalid,
    "objects": lambda x: x.astype(object),
    "decimals": lambda x: [list(map(Decimal, row)) for row in x.tolist()],
    "integers first": lambda x: [x[0].astype(int).tolist(), *x[1:].tolist()],
    "iterators": lambda x: map(iter, x.tolist()),
    "tensor": Tensor,
    "pandas nullable": lambda x: pd.DataFrame(x).astype("Float64"),
    "pandas arrow": lambda x: pd.DataFrame(x).astype("double[pyarrow]"),
    "arrow table": lambda x: pa.table({f"x{at}": column for at, column in enumerate(x.T)}),
} | {
    f"{layout} {kind}": getattr(scipy.sparse, f"{layout}_{kind}")
    for layout in ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")
    for kind in ("array", "matrix")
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


@pytest.mark.parametrize(
    "kind",
    sorted(
        TEXT_COLUMNS.keys()
        & {"arrow", "arrow view", "arrow table", "pandas frame", "pandas arrow", "polars"}
    ),
)
def test_arrow_text_is_not_copied(texts, kind):
    column = TEXT_COLUMNS[kind]([text * 100 for text in texts])
    lshx.dedup(column[:2])
    pool = pa.default_memory_pool()
    allocated = getattr(pool, "total_bytes_allocated", pool.max_memory)
    before = allocated()
    tracemalloc.start()
    lshx.dedup(column)
    in_python = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    in_arrow = allocated() - before
    assert in_python + in_arrow < 10 * sum(map(len, texts))


@pytest.mark.parametrize("kind", VECTOR_COLUMNS)
def test_vector_columns(vectors, kind):
    expected = table(vectors, threshold=0.99, recall=1)
    assert len(expected) == 60
    found = table(VECTOR_COLUMNS[kind](vectors), threshold=0.99, recall=1)
    assert found == pytest.approx(expected, abs=1e-6)


FLAGS = np.array([[1, 1, 1, 0], [0, 0, 0, 0], [1, 1, 0, 0]], dtype=bool)


@pytest.mark.parametrize(
    "sets",
    [
        [{"a", "b", "c"}, {"d"}, frozenset("ab")],
        [["a", "b", "c", "a"], ["d"], (b"a", b"b")],
        [[-1, 2**64 - 1, 2**70], [0], np.array([-1, 2**64 - 1], dtype=object)],
        pa.array([[1, 2, 3], [4], [1, 2]]),
        pl.Series([["a", "b", "c"], None, ["a", "b"]]),
        pd.Series([{1, 2, 3}, np.nan, {1, 2}]),
        FLAGS,
        FLAGS.tolist(),
        list(FLAGS),
        pa.array(FLAGS.tolist()),
        pd.DataFrame(FLAGS, columns=["id", "b", "c", "d"]).astype("boolean"),
        scipy.sparse.csr_array(([5, 6, 7, 1, 2, 1, 1, 0], [2, 1, 0, 3, 0, 1, 1, 2], [0, 3, 4, 8])),
    ],
)
def test_token_sets(sets):
    assert table(sets, metric="jaccard", threshold=0.5)[0] == pytest.approx([0, 2, 2 / 3])


def test_bits_are_packed_or_not():
    bits = np.zeros((3, 65), bool)
    bits[1, :9] = bits[2, 64] = True
    for codes in (
        bits,
        bits.tolist(),
        bits.astype(int),
        np.where(bits, 1, -1).astype(np.int8),
        np.asfortranarray(np.packbits(bits, axis=1)),
    ):
        assert table(codes, metric="hamming", radius=2, recall=1).tolist() == [[0, 2, 1]]


@pytest.mark.parametrize("column", [list, pa.array])
def test_nulls_match_nothing_under_a_distance(column):
    words, points = column([None, "a", None, "b"]), column([None, [0.0], None, [0.5]])
    assert lshx.dedup(words, metric="edit", radius=1, recall=1).tolist() == [0, 1, 2, 1]
    assert lshx.dedup(points, metric="euclidean", radius=1, recall=1).tolist() == [0, 1, 2, 1]


HASHES = [0xF0F0_1234_5678_9ABC, 0x1111_1111_2222_2222, 0xF0F0_1234_5678_9ABD]
SIGNED = np.array(HASHES, "u8").view("i8")


@pytest.mark.parametrize(
    "hashes",
    [
        HASHES,
        SIGNED,
        SIGNED.tolist(),
        np.array(HASHES, ">u8"),
        np.array(HASHES, "u8")[:, None],
        [hash.to_bytes(8, "little") for hash in HASHES],
        pa.array([*HASHES, None], pa.uint64()),
        pl.Series([*HASHES, None], dtype=pl.UInt64),
        pd.Series([*SIGNED, None], dtype="Int64"),
        pd.DataFrame({"hash": pd.array([*HASHES, None], "UInt64")}),
    ],
)
def test_a_hash_has_the_bits_of_its_hexadecimal_spelling(hashes):
    options = {"metric": "hamming", "radius": 1, "recall": 1}
    index = lshx.Index.build([f"{HASHES[0]:016x}"], "hamming", hex=True)
    assert table(hashes, **options).tolist() == [[0, 2, 1]]
    assert np.column_stack(index.range(hashes, radius=1)).tolist() == [[0, 0, 0], [2, 0, 1]]


def test_hexadecimal_strings_are_noticed():
    codes, options = [f"{hash:x}" for hash in HASHES], {"metric": "hamming", "radius": 1}
    with pytest.warns(UserWarning, match="hex=True"):
        assert np.array_equal(table(codes, **options), table(codes, hex=False, **options))


@pytest.mark.parametrize("form", [np.ma.asarray, list])
def test_a_masked_row_is_a_null(form):
    rows = np.ma.masked_equal([[1.0, 2.0], [9.0, 9.0], [9.0, 9.0], [1.0, 2.0]], 9)
    assert lshx.dedup(form(rows)).tolist() == [0, 1, 2, 0]


@pytest.mark.parametrize(
    "form",
    [np.array, lambda rows: np.array(rows, float), list, scipy.sparse.csr_array, pd.DataFrame],
)
def test_rounding_that_can_change_an_answer_is_noticed(form):
    with pytest.warns(RuntimeWarning, match="32-bit.*1700000030") as heard:
        lshx.pairs(form([[1_700_000_000, 4], [1_700_000_030, 4]]), metric="euclidean", radius=1)
    assert heard[0].filename == __file__


def test_a_generator_is_read_once():
    words = (word for word in ["owl", "elk"])
    assert table(words, against=words).tolist() == [[0, 0, 1], [1, 1, 1]]
    with pytest.warns(RuntimeWarning, match="used up"):
        lshx.pairs(words)


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda sets: lshx.pairs(sets, shingle="words:3"), "shingle"),
        (lambda sets: lshx.dedup(sets, metric="tfidf", keep_case=True), "keep_case"),
        (lambda sets: lshx.Index.build(sets, fold=True), "fold"),
        (lambda sets: lshx.MinHasher(shingle="words:3").signatures(sets), "shingle"),
        (lambda sets: lshx.pairs(sets, transitive=True), "transitive"),
        (lambda sets: lshx.Index.build(sets, recall=0.5), "recall"),
    ],
)
def test_an_argument_without_effect_is_named(call, argument):
    with pytest.warns(RuntimeWarning, match=f"{argument}=") as heard:
        call([["owl", "elk"], ["elk", "owl"]])
    assert "no effect" in str(heard[0].message)


@pytest.mark.parametrize("metric", ["jaccard", "weighted-jaccard", "containment", "tfidf"])
def test_texts_and_token_sets_do_not_meet(texts, metric):
    tokens = [text.split() for text in texts]
    for ours, theirs in [(texts, tokens), (tokens, texts)]:
        index = lshx.Index.build(ours, metric)
        for call in (index.search, index.range, index.add):
            with pytest.raises((TypeError, ValueError), match="texts"):
                call(theirs)
        with pytest.raises(ValueError, match="texts"):
            lshx.pairs(ours, against=theirs, metric=metric, k=1)


def test_an_empty_index_becomes_one_of_token_sets():
    index = lshx.Index.build([None])
    assert index.add([{1, 2}]).tolist() == [1]
    assert index.add([{3}]).tolist() == [2]
    assert [column.tolist() for column in index.range([{9}])] == [[], [], []]
    assert index.range([{3}])[1].tolist() == [2]


NOT_UTF8 = pa.array([b"\xff", b"owl"]).view(pa.string())


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ("one text", TypeError, "not a str"),
        ({"unordered"}, TypeError, "not a set"),
        ([None, b"\xff"], ValueError, "row 1: .*UTF-8"),
        ([None, "owl", 7], TypeError, "row 2: .*not int"),
        (["owl", {"elk"}], TypeError, "cannot be mixed"),
        ([{1.5}], TypeError, "a token must be"),
        ([[1, 2], [2, 3]], TypeError, "tokens or vectors"),
        ([None, "owl", "\ud800"], ValueError, "row 2: .*surrogates"),
        ([["owl"], ["\ud800"]], ValueError, "row 1: .*surrogates"),
        (NOT_UTF8, ValueError, "row 0: .*not UTF-8"),
        (np.ones(3), ValueError, "two dimensions"),
        (np.ones((2, 0)), ValueError, "width"),
        (np.ones((2, 2), complex), TypeError, "real numbers"),
        (np.array([["a", "b"], ["c", "d"]]), TypeError, "one column"),
        (np.ma.masked_equal([[1.0, 2.0]], 2), ValueError, "row 0: .*masked"),
        (np.array([[1.0], [1e300]]), ValueError, "row 1: .* infinite"),
        ([None, [1.0], [np.nan]], ValueError, "row 2: .*NaN"),
        (pa.array([None, [1.0], [None]]), ValueError, "row 2: .*NaN"),
        (pa.array([None, [1.0], [1.0, 2.0]]), ValueError, "row 2: expected 1 values"),
    ],
)
def test_bad_data_is_named(data, error, message):
    with pytest.raises(error, match=message):
        lshx.pairs(data)


@pytest.mark.parametrize(
    ("data", "metric", "message"),
    [
        ([[1, 1, 0, 0], [0, 0, 1, 1]], "jaccard", "array of bool"),
        (np.array([[0, 1], [2, 3]]), "hamming", "row 1: .*zeros and ones"),
        ([1, 2**64], "hamming", "row 1: .*64 bits"),
        ([1.0, 2.0**60], "hamming", "not float"),
        (np.ones(8, np.uint8), "hamming", "two dimensions"),
    ],
)
def test_numbers_that_a_metric_would_misread_are_refused(data, metric, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lshx.pairs(data, metric=metric, k=1)
