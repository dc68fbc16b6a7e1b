"""The suites, by the names that `cargo xtask bench` takes."""

from collections.abc import Callable

from ..bench import Bench
from . import (
    codes,
    containment,
    edit_joins,
    growth,
    leaders,
    matching,
    memory,
    planted,
    recall,
    shards,
    short_texts,
    sketches,
    text,
    text_path,
    tfidf,
    vector_pairs,
    vectors,
    weighted_and_dna,
)


def _spark(bench: Bench) -> None:
    # PySpark and lshx are installed only when this suite is asked for.
    from .spark import on_a_cluster

    on_a_cluster(bench)


SUITES: dict[str, Callable[[Bench], None]] = {
    "recall": recall.promise,
    "text": text.against_peers,
    "containment": containment.in_kernel,
    "tfidf": tfidf.best,
    "text-path": text_path.scripts_and_formats,
    "shards": shards.against_one_file,
    "short-texts": short_texts.size_and_speed,
    "weighted-and-dna": weighted_and_dna.tenfold,
    "sketches": sketches.against_crates,
    "python": text.binding,
    "spark": _spark,
    "long-records": memory.long_records,
    "short-records": memory.short_records,
    "vector-leaders": leaders.queries,
    "neighbour-graph": leaders.graph,
    "structureless": leaders.structureless,
    "vectors": vectors.against_hnsw,
    "vector-peers": vectors.against_hashing,
    "vector-pairs": vector_pairs.against_range_search,
    "tenfold": vectors.tenfold,
    "manhattan": vectors.manhattan,
    "guaranteed": vectors.guaranteed,
    "planted": planted.growth,
    "stored": planted.first_query,
    "growth": growth.small_changes,
    "codes": codes.hamming,
    "words": codes.words,
    "edit-joins": edit_joins.joins,
    "matching": matching.tenfold,
}
