"""The user's columns, checked and read once."""

from dataclasses import dataclass
from itertools import accumulate
from uuid import uuid4

from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame, Row
from pyspark.sql import functions as F
from pyspark.sql import types as T

from ._order import Rule
from ._tables import Tables

# `monotonically_increasing_id` holds a row's partition above this many bits.
ROW_BITS = 33
STRINGS = T.StringType, T.CharType, T.VarcharType
# Numbers, amounts and dates such as 28/02/2024, but not 2024-02-28, which sorts well as text.
NUMERAL = r"^[-+\p{Sc}]?[.,]?\d[\d.,/: ]*([eE][-+]?\d+|%)?$"


@dataclass(frozen=True)
class Source:
    """`table` has `text`, an `id` if `id_name` names one, and under a rule an `id_key`."""

    table: DataFrame
    id_name: str | None
    id_type: T.DataType
    rule: Rule | None


def source(df: DataFrame, text: str, id: str | None, rule: Rule | None = None) -> Source:
    if not isinstance(df, DataFrame):
        raise TypeError(f"expected a Spark DataFrame, not a {type(df).__name__}")
    if df.isStreaming:
        raise ValueError("a stream has no end to join; use foreachBatch, with against=")
    texts, kind = _column(df, text)
    if not isinstance(kind, (*STRINGS, T.BinaryType, T.NullType)):
        advice = "; concat_ws makes one of an array" if isinstance(kind, T.ArrayType) else ""
        raise TypeError(f"the column {text!r} holds {kind.simpleString()}, not strings{advice}")
    # The cast also sheds any collation, under which texts that differ would be equal.
    texts = F.coalesce(texts.cast(T.StringType()), F.lit(""))
    columns = {"text": texts}
    id_type: T.DataType = T.LongType()
    if id is not None:
        ids, id_type = _scalars(df, id)
        columns["id"] = _plain(ids, id_type)
        id_type = T.StringType() if isinstance(id_type, T.CharType | T.VarcharType) else id_type
    if rule is not None:
        length = F.length(F.make_valid_utf8(texts))
        columns["id_key"] = length if rule.column is None else _key(*_scalars(df, rule.column))
    table = df.select(*(column.alias(name) for name, column in columns.items()))
    return Source(table, id, id_type, rule)


def other_source(
    against: DataFrame | None, field: str | None, id: str | None, our_text: str, our_id: str | None
) -> Source | None:
    """The other collection has our columns unless it names its own. If it lacks our id, its rows
    are numbered."""
    if against is None:
        if field is not None or id is not None:
            raise ValueError("against_field and against_id name columns of against; give that too")
        return None
    try:
        return source(against, field or our_text, id or our_id)
    except NoColumn as error:
        if id is None and error.name == our_id != (field or our_text):
            return source(against, field or our_text, None)
        raise ValueError(f"against: {error}; give against_field or against_id") from None


class NoColumn(ValueError):
    def __init__(self, name: str, columns: list[str]) -> None:
        super().__init__(f"there is no column {name!r}; the columns are {columns}")
        self.name = name


def _column(df: DataFrame, name: str) -> tuple[Column, T.DataType]:
    """The column with exactly that name, or else the one that Spark finds, such as `meta.url`."""
    if not isinstance(name, str):
        raise TypeError(f"expected the name of a column, not a {type(name).__name__}")
    names = df.columns
    path = "`" + name.replace("`", "``") + "`" if name in names or "*" in name else name
    try:
        return F.col(path), df.select(F.col(path)).schema[0].dataType
    except AnalysisException as error:
        if "AMBIGUOUS" in (error.getCondition() or ""):
            raise ValueError(f"several columns are named {name!r}; rename all but one") from None
        raise NoColumn(name, names) from None


def _scalars(df: DataFrame, name: str) -> tuple[Column, T.DataType]:
    column, kind = _column(df, name)
    if not isinstance(kind, T.AtomicType | T.NullType) or isinstance(kind, T.VariantType):
        found = kind.simpleString()
        raise TypeError(f"the column {name!r} holds {found}, not numbers, strings or times")
    return column, kind


def _plain(column: Column, kind: T.DataType) -> Column:
    """The same values in a type that Arrow carries, and that is equal only where they are."""
    if isinstance(kind, T.YearMonthIntervalType):
        return column.cast("int")
    return column.cast(T.StringType()) if isinstance(kind, STRINGS) else column


def _key(column: Column, kind: T.DataType) -> Column:
    """As on one machine, NaN and blank strings are nulls."""
    column = _plain(column, kind)
    if isinstance(kind, STRINGS):
        return F.nullif(F.regexp_replace(column, r"(?U)^\s+|\s+$", ""), F.lit(""))
    is_float = isinstance(kind, T.FloatType | T.DoubleType)
    return F.when(~F.isnan(column), column) if is_float else column


class Side:
    """One collection. `records` has `id`, `text` and any `id_key`; `numbered` adds each row's
    `position` from 0."""

    def __init__(self, source: Source, tables: Tables) -> None:
        self.source = source
        # Spark finds a cache by its plan. This mark keeps every plan of the job, its result's too,
        # from finding the cache of an earlier call, whose input may have changed since.
        marked = source.table.where(F.lit(uuid4().hex).isNotNull())
        # Only a kept table is sure to be cut into the same partitions each time it is read.
        self._table = tables.cache(marked.withColumn("place", F.monotonically_increasing_id()))
        self._summary = self._summarise()
        counts = {row["partition"]: row["rows"] for row in self._summary}
        sizes = [counts.get(number, 0) for number in range(max(counts, default=0) + 1)]
        self.partitions, self.rows, self.bytes = len(sizes), sum(sizes), self._total("bytes")
        self.not_utf8 = self._total("not_utf8")

        starts = F.expr(f"array({', '.join(f'{start}L' for start in accumulate([0, *sizes]))})")
        position = F.get(starts, _partition()) + F.col("place") % (1 << ROW_BITS)
        self.numbered = self._table.withColumn("position", position)
        id = F.col("position" if source.id_name is None else "id").alias("id")
        self.records = self.numbered.select(id, "text", *["id_key"] * bool(source.rule))
        self._check_ids()
        self._check_keys()

    def shown(self, id: str) -> Column:
        """A column of ids in the type that the user gave them."""
        return F.col(id).cast(self.source.id_type)

    def is_unchanged(self) -> bool:
        """A part of the cache that was lost has been read again, perhaps with other rows."""
        return self._summarise() == self._summary

    def _summarise(self) -> list[Row]:
        identity = [*self.source.table.columns, *["place"] * (self.source.id_name is None)]
        rows = self._table.groupBy(_partition().alias("partition")).agg(
            F.count("*").alias("rows"),
            F.sum(F.octet_length("text")).alias("bytes"),
            F.count_if(~F.is_valid_utf8("text")).alias("not_utf8"),
            F.bit_xor(F.xxhash64(*identity)).alias("checksum"),
        )
        return sorted(rows.collect())

    def _total(self, name: str) -> int:
        return sum(row[name] for row in self._summary)

    def _check_ids(self) -> None:
        if (name := self.source.id_name) is None:
            return
        counts = self.records.groupBy(self.shown("id").alias("id")).count()
        faults = counts.where("count > 1 or id is null").orderBy("id").limit(1)
        for (id,) in faults.select(F.make_valid_utf8(F.col("id").cast("string"))).collect():
            fault = "a null" if id is None else f"{id!r} more than once"
            collation = getattr(self.source.id_type, "collation", "UTF8_BINARY")
            if id is not None and collation != "UTF8_BINARY":
                fault += f" under {collation}; COLLATE UTF8_BINARY tells more strings apart"
            raise ValueError(f"the id column {name!r} holds {fault}")

    def _check_keys(self) -> None:
        rule = self.source.rule
        if rule is None or not isinstance(self.records.schema["id_key"].dataType, T.StringType):
            return
        key = F.col("id_key")
        numerals = F.when(key.rlike(NUMERAL), key)
        ((count, keys, one),) = self.records.agg(
            F.count(numerals), F.count(key), F.min(numerals)
        ).collect()
        if 2 * count > keys:
            raise TypeError(
                f"the column {rule.column!r} holds strings such as {one!r}, which would be put in"
                " the order of their characters; cast it to a number or a date"
            )


def _partition() -> Column:
    return F.shiftright("place", ROW_BITS).cast("int")
