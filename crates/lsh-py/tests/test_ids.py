"""Ids and names come in any iterable."""

import datetime
import decimal
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import lshx

BIRDS = ["barn owl", "wren", "heron"]

ORDERED = {
    "tuple": tuple,
    "generator": lambda values: (value for value in values),
    "keys": lambda values: dict.fromkeys(values).keys(),
    "array": np.array,
    "object array": lambda values: np.array(values, object),
    "numpy scalars": lambda values: list(np.array(values)),
    "pandas": lambda values: pd.Series(values, index=range(9, 9 + len(values))),
    "pandas nullable": lambda values: pd.Series(values).convert_dtypes(),
    "pandas index": pd.Index,
    "polars": pl.Series,
    "arrow": pa.array,
    "arrow chunks": lambda values: pa.chunked_array([values[:1], values[1:]]),
    "arrow scalars": lambda values: list(pa.array(values)),
}


@pytest.mark.parametrize("kind", ORDERED)
@pytest.mark.parametrize("names", [["x1", "y2", "z3"], [30, 10, 20]])
def test_names(kind, names):
    index = lshx.Index.build(BIRDS, names=ORDERED[kind](names))
    assert index.names(range(3)) == list(map(str, names))
    assert index.find(ORDERED[kind](names[::-1])).tolist() == [2, 1, 0]


@pytest.mark.parametrize("form", [*ORDERED.values(), set, frozenset])
@pytest.mark.parametrize("chosen", [[2, 0], ["z3", "x1"]])
def test_records_are_chosen_by_ids_or_names(form, chosen):
    index = lshx.Index.build(BIRDS, names=["x1", "y2", "z3"])
    assert index.range(BIRDS, among=form(chosen))[1].tolist() == [0, 2]
    index.remove(form(chosen))
    assert index.range(BIRDS)[1].tolist() == [1]


def test_one_id_and_a_matrix_of_them_serve_too():
    index = lshx.Index.build(BIRDS)
    assert index.names(1) == index.names(np.int8(1)) == index.names([[1]]) == ["1"]
    assert index.names([np.uint64(2), 0]) == index.names(np.array([[2], [0]])) == ["2", "0"]


NOON = datetime.datetime(2024, 2, 28, 12, 0, 9)


@pytest.mark.parametrize(
    "name",
    [
        2**63 - 1,
        0.25,
        True,
        b"owl",
        decimal.Decimal("1.50"),
        NOON.date(),
        NOON.time(),
        NOON,
        NOON.replace(microsecond=250_000),
        NOON.replace(hour=0, second=0),
        NOON.replace(tzinfo=datetime.timezone(datetime.timedelta(hours=9))),
    ],
)
def test_a_name_is_spelt_as_in_a_file(name, tmp_path):
    table = pa.table({"key": [name], "text": ["owl"]})
    pq.write_table(table, tmp_path / "in.parquet")
    index = lshx.Index.build(tmp_path / "in.parquet", field="text", id="key")
    for names in ([name], table["key"], table["key"].to_pandas()):
        assert index.find(names).tolist() == [0]


def test_dates_and_uuids_are_names():
    names = [np.datetime64("2024-02-28"), np.datetime64(NOON, "ns"), uuid.UUID(int=7)]
    index = lshx.Index.build(BIRDS, names=names)
    index.remove([NOON.date(), pd.Timestamp(NOON)])
    assert index.names(index.range(BIRDS)[1]) == [str(names[2])]


def test_times_keep_their_zone_and_periods_are_names():
    times = pd.date_range("2024-01-01", periods=3, tz="Europe/Paris")
    index = lshx.Index.build(BIRDS, names=times)
    assert index.range(BIRDS, among=pa.array(times[1:2]))[1].tolist() == [1]
    months = pd.period_range("2024-01", periods=3, freq="M")
    assert lshx.Index.build(BIRDS, names=months).names([1]) == ["2024-02"]


def test_an_id_that_is_also_a_name_is_noticed():
    index = lshx.Index.build(BIRDS, names=[1, 2, 3])
    assert index.range(BIRDS, among=index.find([2]))[1].tolist() == [1]
    for call in (lambda ids: index.range(BIRDS, among=ids), index.remove):
        with pytest.warns(RuntimeWarning, match=r"1 is taken as an id.*find\("):
            call([0, 1])
    assert index.range(BIRDS)[1].tolist() == [2]


def test_a_null_text_keeps_its_name():
    index = lshx.Index.build(["owl", None, "elk"], names=list("abc"))
    assert index.names(index.range(["elk"])[1]) == ["c"]
    assert index.find(["c"]).tolist() == [2]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda index: index.remove("abc"), TypeError, "not a str"),
        (lambda index: index.find("abc"), TypeError, "not a str"),
        (lambda index: index.remove([True]), TypeError, "integers"),
        (lambda index: index.remove(pa.array([1, None])), TypeError, "integers"),
        (lambda index: index.remove(np.ma.masked_equal([0, 1], 1)), TypeError, "integers"),
        (lambda index: index.remove([0, "a"]), TypeError, "either"),
        (lambda index: index.remove([2**64]), KeyError, str(2**64)),
        (lambda index: index.remove(["a", "z"]), KeyError, "z"),
        (lambda index: index.add(["x", "y"], names={"d", "e"}), TypeError, "order"),
        (lambda index: index.add(["x", "y"], names=["d", np.nan]), ValueError, "row 1: .*null"),
        (lambda index: index.add(["x", None], names=["d"]), ValueError, "2 records have 1"),
        (lambda index: lshx.Index.build([[1.0], None], names=["d", "e"]), ValueError, "row 1"),
    ],
)
def test_what_is_neither_is_refused(call, error, message):
    index = lshx.Index.build(BIRDS, names=list("abc"))
    with pytest.raises(error, match=message):
        call(index)
    assert len(index) == 3
