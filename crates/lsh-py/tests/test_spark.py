"""`lshx.spark` on PySpark in local mode, against the joins of one machine.

A Spark job takes seconds however small it is, so each of these checks several things.
"""

import datetime
import doctest
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pytest
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

import lshx
import lshx.spark
from lshx.spark import _buckets, _containment, _copies, _executor, _input, _job, _rounds

# PySpark warns of pandas 3, which Arrow batches never reach, and leaves sockets open.
pytestmark = pytest.mark.filterwarnings("ignore:PySpark does not yet", "ignore::ResourceWarning")

Texts = Sequence[str | None]
# Only the same plan and seed as one machine's would miss the same pairs.
LOSSY: dict[str, Any] = {"threshold": 0.7, "recall": 0.3, "seed": 5}


@pytest.fixture
def remote(spark: SparkSession, monkeypatch: pytest.MonkeyPatch) -> Iterator[SparkSession]:
    """A Spark Connect session with the server in the JVM of `spark`."""
    from pyspark.sql.connect.session import SparkSession as RemoteSession

    address = f"sc://127.0.0.1:{spark.conf.get('spark.connect.grpc.binding.port')}"
    monkeypatch.setenv("SPARK_CONNECT_MODE_ENABLED", "1")
    session = RemoteSession.builder.remote(address).create()
    session.conf.set("spark.sql.adaptive.enabled", False)
    yield session
    session.stop()


@pytest.fixture(autouse=True)
def no_cache_is_left(spark: SparkSession) -> Iterator[None]:
    yield
    is_empty = spark._jsparkSession.sharedState().cacheManager().isEmpty()
    spark.catalog.clearCache()
    assert is_empty


def frame(spark: SparkSession, texts: Texts, **more: Any) -> DataFrame:
    return spark.createDataFrame(pa.table({"text": pa.array(texts, pa.string()), **more}))


def rows(result: DataFrame) -> list[tuple[Any, ...]]:
    found = sorted(map(tuple, result.collect()))
    result.unpersist(blocking=True)
    return found


def words(seed: int, count: int) -> list[str]:
    generator = random.Random(seed)
    return [f"{generator.getrandbits(40):x}" for _ in range(count)]


def corpus() -> list[str]:
    """Lone texts, a chain, a template with a fringe, copies and blanks."""
    chain, template = words(1, 130), words(2, 70)
    texts = [" ".join(words(seed, 60)) for seed in range(10, 300)]
    texts += [" ".join(chain[start : start + 60]) for start in range(70)]
    texts += [" ".join([*template, str(row)]) for row in range(90)]
    texts += [" ".join(template + words(size, size)) for size in (9, 14, 16, 19, 24)]
    texts += [texts[0]] * 20 + [texts[300]] * 3 + [f"{texts[302]}  ", "", " ", "Noël", "NOËL"]
    random.Random(3).shuffle(texts)
    return texts


def local_pairs(texts: Texts, **options: Any) -> list[tuple[int, int, float]]:
    return list(zip(*(column.tolist() for column in lshx.pairs(texts, **options)), strict=True))


def local_dedup(texts: Texts, **options: Any) -> list[tuple[int, int, float | None]]:
    scores = {(a, b): score for a, b, score in local_pairs(texts, threshold=1e-9, recall=1)}
    return [
        (row, kept, None if row == kept else scores.get((min(row, kept), max(row, kept)), 0.0))
        for row, kept in enumerate(lshx.dedup(texts, **options).tolist())
    ]


@contextmanager
def settings(spark: SparkSession, values: dict[str, Any]) -> Iterator[None]:
    for name, value in values.items():
        spark.conf.set(name, value)
    yield
    for name in values:
        spark.conf.unset(name)


@pytest.fixture
def rounds(spark: SparkSession, monkeypatch: pytest.MonkeyPatch) -> Iterator[list[int]]:
    """Makes the template's buckets hot, and cuts them into tiles. Lists the rounds that are run."""
    monkeypatch.setattr(_rounds, "HOT", 40)
    monkeypatch.setattr(_buckets, "BLOCK", 8)
    done, place = [], _rounds.Rounds.place
    monkeypatch.setattr(_rounds.Rounds, "place", lambda it: done.append(it.done) or place(it))
    # Planning anew after each of so many stages would take most of the time.
    with settings(spark, {"spark.sql.adaptive.enabled": False}):
        yield done


@pytest.fixture
def unguarded(spark: SparkSession) -> Iterator[None]:
    """No table is broadcast, as in a large job, and no shuffle is checked."""
    checksum = "spark.sql.shuffle.orderIndependentChecksum"
    checks = {f"{checksum}.enabled": False, f"{checksum}.enableFullRetryOnMismatch": False}
    with settings(spark, {"spark.sql.autoBroadcastJoinThreshold": -1, **checks}):
        yield


def test_no_pair_is_lost_or_repeated_when_a_task_fails_and_stages_run_again(
    spark: SparkSession, tmp_path: Path, unguarded: None
) -> None:
    lost, failed = tmp_path / "lost", tmp_path / "failed"
    texts = [f"text number {row % 12} " * 3 for row in range(48)]

    def read(batches: _executor.Batches) -> _executor.Batches:
        """As after a shuffle, the rows come in another order when they are read again."""
        order = "descending" if lost.exists() else "ascending"
        yield from pa.Table.from_batches(batches).sort_by([("id", order)]).to_batches()
        if lost.exists() and not failed.exists():
            failed.touch()
            raise OSError("this task fails once")

    df = frame(spark, texts, id=range(len(texts))).coalesce(1)
    found = lshx.spark.pairs(df.mapInArrow(read, df.schema), id="id", threshold=1)
    lost.touch()
    lose_an_executor(spark)
    assert rows(found) == local_pairs(texts, threshold=1)
    assert failed.exists()


def lose_an_executor(spark: SparkSession) -> None:
    """Forgets all shuffles, and the first partition of each cached table."""
    context = spark._jsc.sc()

    def private(name: str) -> Any:
        field = context.dagScheduler().getClass().getDeclaredField(name)
        field.setAccessible(True)
        return field.get(context.dagScheduler())

    tracker, blocks = private("mapOutputTracker"), private("blockManagerMaster")
    shuffles = tracker.shuffleStatuses().keys().iterator()
    while shuffles.hasNext():
        tracker.unregisterAllMapAndMergeOutput(shuffles.next())
    for cached in spark._jsc.getPersistentRDDs():
        blocks.removeBlock(spark._jvm.org.apache.spark.storage.RDDBlockId(cached, 0))


def test_pairs_are_those_of_one_machine_even_if_the_input_changes_when_it_is_read_again(
    spark: SparkSession, monkeypatch: pytest.MonkeyPatch, tmp_path: Path
) -> None:
    monkeypatch.setattr(_buckets, "BLOCK", 8)
    texts, lost, sign = corpus(), tmp_path / "lost", _copies.sign

    def read(batches: _executor.Batches) -> _executor.Batches:
        yield pa.record_batch({"text": texts[::-1] if lost.exists() else texts})

    def sign_and_lose(job: _job.Job) -> DataFrame:
        signed = sign(job)
        if not lost.exists():
            lost.touch()
            # Only the input is lost, so the signatures no longer go with their rows.
            spark._jsc.sc().unpersistRDD(min(set(spark._jsc.getPersistentRDDs()) - before), True)
        return signed

    before = set(spark._jsc.getPersistentRDDs())
    monkeypatch.setattr(_copies, "sign", sign_and_lose)
    df = spark.range(1, numPartitions=1).mapInArrow(read, "text string")
    expected = local_pairs(texts[::-1], **LOSSY)
    assert rows(lshx.spark.pairs(df, **LOSSY)) == expected
    assert 1000 < len(expected) < len(local_pairs(texts, threshold=0.7, recall=1))


def test_dedup_keeps_what_one_machine_keeps_through_hot_buckets(
    spark: SparkSession, rounds: list[int], monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_executor, "PAIRS_AT_ONCE", 300)
    texts, generator = corpus(), random.Random(4)
    stars = [generator.choice([None, float("nan"), -1.0, 2.0, 2.5]) for _ in texts]
    # The fringe is best, so it claims some of the template before the rest is settled.
    stars = [9.0 if text.count(" ") > 72 else star for text, star in zip(texts, stars, strict=True)]
    # These ids ascend only if their case is ignored.
    names = [f"{'dD'[row % 2]}oc {row:05}" for row in range(len(texts))]
    df = frame(spark, [text or None for text in texts], name=names, stars=stars).select(
        F.col("text").alias("a.`b"),
        F.struct(F.collate("name", "UTF8_LCASE").alias("url"), "stars").alias("id"),
        F.lit(0).alias("text"),
    )
    found = lshx.spark.dedup(df, "a.`b", "id.url", keep="max:id.stars")
    assert found.schema["id"].dataType == df.schema["id"].dataType["url"].dataType
    expected = local_dedup(texts, keep=("max", stars))
    assert rows(found) == sorted((names[row], names[kept], score) for row, kept, score in expected)
    assert rounds


def test_transitive_dedup_is_that_of_one_machine_through_spark_connect(
    remote: SparkSession, rounds: list[int], monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_executor, "PAIRS_AT_ONCE", 300)
    texts, options = corpus(), {"transitive": True, "keep": "longest"}
    expected = local_dedup(texts, **options)
    assert rows(lshx.spark.dedup(frame(remote, texts), **options)) == expected
    assert rounds and any(score < 0.5 for *_, score in expected if score)


def test_a_task_goes_through_more_pairs_than_it_holds(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(_executor, "PAIRS_AT_ONCE", 5)
    generator, dropped = random.Random(5), {}
    pairs = sorted({tuple(sorted(generator.sample(range(60), 2))) for _ in range(200)})
    for a, b in pairs:
        if a not in dropped:
            dropped.setdefault(b, a)
    table = pa.Table.from_pylist([{"a": a, "b": b, "score": 1.0} for a, b in pairs])
    drops = pa.Table.from_batches(_executor.thin({}, iter(table.to_batches(3))))
    assert sorted((row["b"], row["a"]) for row in drops.to_pylist()) == sorted(dropped.items())


def test_a_join_of_two_is_that_of_one_machine(spark: SparkSession, rounds: list[int]) -> None:
    ours, theirs = corpus()[:260], corpus()[260:]
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(row) for row in range(len(theirs))]
    df, other = (
        frame(spark, [text or None for text in ours]),
        frame(spark, theirs, day=days).toDF("body", "day"),
    )
    columns: dict[str, Any] = {"against": other, "against_field": "body", "against_id": "day"}
    expected = [(a, days[b], score) for a, b, score in local_pairs(ours, against=theirs, **LOSSY)]
    assert rows(lshx.spark.pairs(df, **columns, **LOSSY)) == expected

    close = {(a, days[b]): score for a, b, score in local_pairs(ours, against=theirs)}
    found, kept = rows(lshx.spark.dedup(df, **columns)), lshx.dedup(ours, against=theirs)
    assert [row[1] for row in found] == [row if row >= 0 else None for row in kept]
    assert all(score == close.get((row, match)) for row, _, score, match in found)
    assert all((score is None) == (own is not None) for _, own, score, _ in found)
    assert rounds


def test_containment_is_that_of_one_machine_whichever_side_is_broadcast(
    remote: SparkSession, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(_containment, "PART_BYTES", 5000)
    books, options = corpus(), {"metric": "containment", "threshold": 0.7}
    quotes = [f"{' '.join(book.split()[5:25])}, or not?" for book in books[:30]] + ["Why?"]
    df, other = frame(remote, books), frame(remote, quotes, key=map(Decimal, range(len(quotes))))
    with pytest.warns(RuntimeWarning, match="shorter than one shingle") as warned:
        found = rows(lshx.spark.dedup(df, against=other, against_id="key", **options))
        close = local_pairs(quotes, against=books, **options)
    assert len({str(warning.message) for warning in warned}) == 1 < len(warned)
    first = {b: (None, score, a) for a, b, score in reversed(close)}
    assert found == [(row, *first.get(row, (row, None, None))) for row in range(len(books))]

    many, few = [quote for quote in quotes[:-1] if len(quote) > 99] * 2, books[:6]
    found = rows(lshx.spark.pairs(frame(remote, many), against=frame(remote, few), **options))
    assert found == local_pairs(many, against=few, **options) != []


def test_a_file_is_read_as_it_is_now_whatever_its_bytes_and_collation(
    spark: SparkSession, tmp_path: Path
) -> None:
    def pairs_of(*lines: bytes) -> DataFrame:
        (tmp_path / "in.txt").write_bytes(b"\n".join(lines))
        df = spark.read.text(str(tmp_path / "in.txt"))
        df = df.selectExpr("value COLLATE UTF8_LCASE AS text")
        return lshx.spark.pairs(df, threshold=1, keep_case=True)

    none = pairs_of()
    assert none.collect() == []
    with pytest.warns(RuntimeWarning, match="Windows-1252.*: 2"):
        found = pairs_of("café€".encode(), b"caf\xe8\x80", b"caf\xe9\x80", b"owl", b"OWL")
    assert rows(found) == [(0, 2, 1.0)]
    none.unpersist()


def test_texts_that_only_share_a_fingerprint_are_not_copies(spark: SparkSession) -> None:
    def collapse(job: _job.Job) -> DataFrame:
        return _copies.collapse(job, job.records.selectExpr("id", "0 as fingerprint"))

    texts = ["Tromsø owl", "grey heron", "Tromsø owl", "TROMSO  OWL", "Tromsø owl."]
    source = _input.source(frame(spark, texts), "text", None)
    found = rows(_job.solve([source], {"metric": None, "fold": True}, collapse))
    assert found == [(0, 0, 3), (1, 1, 1), (2, 0, 3), (3, 0, 3), (4, 4, 1)]


def test_the_manual_s_example(spark: SparkSession) -> None:
    page = Path(__file__).resolve().parents[3] / "docs/spark.md"
    failed, tried = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert failed == 0 < tried


def test_bad_input_is_refused_on_the_driver(spark: SparkSession) -> None:
    df = frame(spark, ["owl", "elk", "Owl"], gap=[1, None, 2], size=["9", "10", "n/a"])
    df = df.selectExpr("*", "split(text, ' ') AS list", "text COLLATE UTF8_LCASE AS folded")
    for arguments, error, message in [
        ({"text": "body"}, ValueError, "no column 'body'.*'text', 'gap'"),
        ({"text": "gap"}, TypeError, "holds bigint, not strings"),
        ({"text": "list"}, TypeError, "concat_ws"),
        ({"id": "list"}, TypeError, "holds array<string>, not numbers"),
        ({"id": "gap"}, ValueError, "holds a null"),
        ({"id": "folded"}, ValueError, "more than once under UTF8_LCASE"),
        ({"keep": "max:size"}, TypeError, "such as '10'.*cast it"),
        ({"keep": "best"}, ValueError, "keep must be"),
        ({"threshold": 0}, ValueError, "threshold must be above 0"),
        ({"block": "gap"}, TypeError, "no option 'block'"),
        ({"metric": "cosine"}, ValueError, "'jaccard' or 'containment'"),
        ({"metric": "containment"}, ValueError, "needs against"),
        ({"against": df, "keep": "first"}, ValueError, "no clusters"),
        ({"against": df.select("gap")}, ValueError, "against: .*no column 'text'.*against_field"),
        ({"against": df.selectExpr("text", "size AS text")}, ValueError, "several columns"),
        ({"against_id": "gap"}, ValueError, "give that too"),
    ]:
        with pytest.raises(error, match=message):
            lshx.spark.dedup(df, **arguments)
    with pytest.raises(ValueError, match="recall below 1"):
        lshx.spark.pairs(spark.range(3000).selectExpr("string(id) as text"), recall=1)
