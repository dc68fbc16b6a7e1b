"""`lshx.spark` on PySpark in local mode, against the joins of one machine."""

import doctest
import random
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pytest
from pyspark.sql import DataFrame, SparkSession

import lshx
import lshx.spark
from lshx.spark import _buckets, _dedup, _job

# PySpark warns of pandas 3, which Arrow batches never reach, and leaves sockets open.
pytestmark = pytest.mark.filterwarnings("ignore:PySpark does not yet", "ignore::ResourceWarning")

Texts = Sequence[str | None]


def frame(spark: SparkSession, texts: Texts) -> DataFrame:
    names = [f"doc {row:05}" for row in range(len(texts))]
    columns = {"name": pa.array(names, pa.string()), "text": pa.array(texts, pa.string())}
    return spark.createDataFrame(pa.table(columns))


def words(seed: int, count: int) -> list[str]:
    generator = random.Random(seed)
    return [f"{generator.getrandbits(40):x}" for _ in range(count)]


def corpus() -> Texts:
    """Lone texts, a chain, a template, copies and blanks."""
    chain, template = words(1, 130), " ".join(words(2, 70))
    texts: list[str | None] = [" ".join(words(seed, 60)) for seed in range(10, 300)]
    texts += [" ".join(chain[start : start + 60]) for start in range(70)]
    texts += [f"{template} {row}" for row in range(50)]
    texts += [texts[0]] * 20 + [texts[300]] * 3 + [texts[302], None, None, "", " ", "Noël", "NOËL"]
    random.Random(3).shuffle(texts)
    return texts


def local_pairs(texts: Texts, **options: Any) -> list[tuple[int, int, float]]:
    columns = lshx.pairs(pa.array(texts, pa.string()), **options)
    return list(zip(*(column.tolist() for column in columns), strict=True))


def test_pairs_are_those_of_one_machine_when_buckets_are_cut_into_tiles(
    spark: SparkSession, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_buckets, "BLOCK", 8)
    texts = corpus()
    options: dict[str, Any] = {"threshold": 0.7, "recall": 0.3, "seed": 5}
    found = lshx.spark.pairs(frame(spark, texts), **options)
    assert sorted(map(tuple, found.collect())) == local_pairs(texts, **options)
    # Only the same plan and seed would miss the same pairs.
    assert 1000 < found.count() < len(local_pairs(texts, threshold=0.7, recall=1))
    found.unpersist(blocking=True)
    assert spark._jsparkSession.sharedState().cacheManager().isEmpty()


def test_dedup_is_that_of_one_machine(spark: SparkSession) -> None:
    texts = corpus()
    found = lshx.spark.dedup(frame(spark, texts), "text", "name").orderBy("id").collect()
    expected = lshx.dedup(pa.array(texts, pa.string()))
    assert [row["representative"] for row in found] == [f"doc {row:05}" for row in expected]


def test_dedup_in_rounds_drops_only_for_a_close_kept_record(
    spark: SparkSession, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_buckets, "BLOCK", 30)
    monkeypatch.setattr(_dedup, "PAIRS_IN_ORDER", 20)
    monkeypatch.setattr(_dedup, "PROGRESS", 0.01)
    texts = corpus()
    found = lshx.spark.dedup(frame(spark, texts)).collect()
    assert sorted(row["id"] for row in found) == list(range(len(texts)))
    close = {(a, b): score for a, b, score in local_pairs(texts)}
    kept = {row["id"] for row in found if row["id"] == row["representative"]}
    for row, representative, score in found:
        assert representative in kept
        pair = min(row, representative), max(row, representative)
        assert score == (None if row in kept else close[pair])
    assert not any(a in kept and b in kept for a, b in close)


def test_texts_that_only_share_a_fingerprint_are_not_copies(spark: SparkSession) -> None:
    texts = ["Tromsø owl", "grey heron", "Tromsø owl", "TROMSO  OWL", "Tromsø owl."]
    with _job.start(frame(spark, texts), "text", None, {"fold": True}) as job:
        forged = job.records.selectExpr("id", "0 as fingerprint")
        found = _buckets.collapse(job, forged).select("id", "original", "copies").collect()
    assert sorted(map(tuple, found)) == [(0, 0, 3), (1, 1, 1), (2, 0, 3), (3, 0, 3), (4, 4, 1)]


def test_the_manual_s_example(spark: SparkSession) -> None:
    page = Path(__file__).resolve().parents[3] / "docs/spark.md"
    failed, tried = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert failed == 0 < tried


def test_no_texts_give_no_pairs(spark: SparkSession) -> None:
    assert lshx.spark.pairs(frame(spark, [])).collect() == []


def test_bad_input_is_refused_on_the_driver(spark: SparkSession) -> None:
    df = frame(spark, ["owl", "elk", "owl"])
    with pytest.raises(ValueError, match="no column 'body'.*'name', 'text'"):
        lshx.spark.pairs(df, "body")
    with pytest.raises(TypeError, match="holds bigint, not strings"):
        lshx.spark.pairs(spark.range(3), "id")
    with pytest.raises(ValueError, match="threshold must be above 0"):
        lshx.spark.pairs(df, threshold=0)
    with pytest.raises(TypeError, match="no option 'transitive'"):
        lshx.spark.dedup(df, transitive=True)  # type: ignore[call-arg]
    with pytest.raises(ValueError, match="holds 'owl' more than once"):
        lshx.spark.dedup(df, "name", id="text")
    with pytest.raises(ValueError, match="holds a null"):
        lshx.spark.dedup(frame(spark, ["owl", None]), "name", id="text")
    with pytest.raises(ValueError, match="recall below 1"):
        lshx.spark.pairs(spark.range(3000).selectExpr("string(id) as text"), recall=1)
