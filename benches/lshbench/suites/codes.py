"""Hamming and edit distance."""

from ..bench import RECALLS, Bench
from ..data import searches
from ..sweep import Sweep
from .contest import BATCH, SINGLE, Peer, Results, contest


def _slower_mode(results: Results) -> float:
    return min(results[BATCH].speed, results[SINGLE].speed)


def hamming(bench: Bench) -> None:
    _bits(bench)
    _prints(bench)


def _bits(bench: Bench) -> None:
    peer = "faiss IndexBinaryFlat"
    note = "k = 10. lsh answers 3,000 queries, and faiss 500."
    with contest(bench, searches.bits(bench.cache), "bits", note) as match:
        ours, flat = match.start("lsh"), match.start("binary-flat")
        match.build({"lsh": ours, peer: flat})
        match.peers.append(Peer(peer, Sweep(flat, 500), recalls=(0.9, 1.0)))
        for recall in (*RECALLS, 1.0):
            if peer in (results := match.race(ours, recall, 3000)):
                ratio = _slower_mode(results) / results[peer].speed
                bench.report.at_least(f"bits at {recall:g}: speed ÷ IndexBinaryFlat's", ratio, 3)


def _prints(bench: Bench) -> None:
    radius = searches.PRINTS_RADIUS
    note = f"Every code within {radius} bits, 5,000 queries."
    with contest(bench, searches.prints(bench.cache), "prints", note) as match:
        ours = match.start("lsh", radius=radius)
        layouts = {
            f"faiss IndexBinaryMultiHash, {parts} parts": match.start(
                "multi-hash", radius=radius, parts=parts
            )
            for parts in (2, 4)
        }
        match.build({"lsh": ours} | layouts)
        for name, worker in layouts.items():
            match.peers.append(Peer(name, Sweep(worker, 5000), recalls=(1.0,)))
        match.race_each_recall(ours, 5000)
        results = match.race(ours, 1.0, 5000)
    ratio = _slower_mode(results) / max(results[name].speed for name in layouts)
    bench.report.at_least("prints: speed ÷ IndexBinaryMultiHash's", ratio, 2)
    bench.report.holds("prints: nothing beyond the radius", results[BATCH].precision == 1)


def words(bench: Bench) -> None:
    data, peer = searches.words(bench.cache), "rapidfuzz cdist"
    note = "k = 1. lsh answers 1,000 queries, and rapidfuzz 256."
    with contest(bench, data, "words", note) as match:
        ours, scan = match.start("lsh"), match.start("rapidfuzz")
        match.build({"lsh": ours})
        scan.build()
        match.peers.append(Peer(peer, Sweep(scan, 256), recalls=(0.9,)))
        results = match.race_each_recall(ours, 1000)[0.9]
    calls = results[SINGLE].distances
    assert calls is not None
    fewer = len(data.base_points) / calls
    bench.report.at_least("words at 0.9: a scan's distance calls ÷ ours", fewer, 200)
    ratio = _slower_mode(results) / results[peer].speed
    bench.report.at_least("words at 0.9: speed ÷ rapidfuzz's", ratio, 10)
