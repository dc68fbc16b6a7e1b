"""The order in which `dedup` takes the records: by their key with nulls last, then by their id."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F
from pyspark.sql.types import DataType

Keep: TypeAlias = str | tuple[Literal["max", "min"], str]


class Rule(NamedTuple):
    """The key is the value of `column`, or without one the length of the text."""

    column: str | None
    is_descending: bool


def parse(keep: Keep | None) -> Rule | None:
    match keep.split(":", 1) if isinstance(keep, str) else keep:
        case None | ["first"]:
            return None
        case ["longest"]:
            return Rule(None, True)
        case [str("max" | "min") as end, str(column)]:
            return Rule(column, end == "max")
    raise ValueError(f"keep must be 'first', 'longest', 'max:COLUMN' or 'min:COLUMN', not {keep!r}")


@dataclass(frozen=True)
class Order:
    """Under a rule, the key that goes with a column of ids `end` is in the column `end_key`.
    Ids compare as `id_type`, which has their collation."""

    records: DataFrame
    id_type: DataType
    rule: Rule | None

    def keyed(self, table: DataFrame, end: str) -> DataFrame:
        if self.rule is None:
            return table
        return table.join(self.records.select("id", "id_key").toDF(end, f"{end}_key"), end)

    def best_first(self, end: str) -> list[Column]:
        """What sorts a `keyed` table."""
        key, id = F.col(f"{end}_key"), F.col(end).cast(self.id_type)
        if self.rule is None:
            return [id]
        return [key.desc_nulls_last() if self.rule.is_descending else key.asc_nulls_last(), id]

    def best(self, table: DataFrame, end: str, within: str, count: int = 1) -> DataFrame:
        """For each value of `within`, the `count` rows whose `end` is best."""
        ranked = Window.partitionBy(within).orderBy(*self.best_first(end))
        places = self.keyed(table, end).withColumn("place", F.row_number().over(ranked))
        return places.where(f"place <= {count}").select(*table.columns)

    def orient(self, pairs: DataFrame) -> DataFrame:
        """Turns pairs `a`, `b`, `score` so that a is the better."""
        a, b, ours, theirs = map(F.col, ("a", "b", "a_key", "b_key"))
        stays = a.cast(self.id_type) < b.cast(self.id_type)
        if self.rule is not None:
            wins = ours > theirs if self.rule.is_descending else ours < theirs
            differing = F.coalesce(wins, theirs.isNull())
            stays = F.when(ours.eqNullSafe(theirs), stays).otherwise(differing)
        ends = F.when(stays, a).otherwise(b).alias("a"), F.when(stays, b).otherwise(a).alias("b")
        return self.keyed(self.keyed(pairs, "a"), "b").select(*ends, "score")
