"""Ten nearest neighbours of real vectors."""

from collections.abc import Callable
from functools import partial

from ..bench import RECALLS, Bench
from ..data import searches
from ..data.searches import Search
from ..machine import AVX2, has_avx512
from ..sweep import Sweep
from ..worker import Searched, start
from .contest import BATCH, SINGLE, Contest, Peer, contest

QUERIES = 5000
HNSW = "faiss HNSW"
TWO_THREADS = "lsh, batch, two threads"


def against_hnsw(bench: Bench) -> None:
    for recipe in (searches.minilm, searches.fashion, searches.sift):
        _against_hnsw(bench, recipe(bench.cache))


def _against_hnsw(bench: Bench, data: Search) -> None:
    report, name = bench.report, data.name
    note = f"k = 10, {QUERIES:,} queries. HNSW has M 16 and efConstruction 100."
    with contest(bench, data, name, note) as match:
        ours, hnsw = match.start("lsh", simd=AVX2), match.start("hnsw")
        match.build({"lsh": ours, HNSW: hnsw}, repeat=True)
        match.record_build("lsh, two threads", ours.build(threads=2))
        match.peers.append(Peer(HNSW, Sweep(hnsw, QUERIES, 1024), "efSearch {}"))
        if wider := has_avx512() and match.start("lsh"):
            match.build({"lsh, AVX-512": wider}, weigh=False)

        for recall, wanted in zip(RECALLS, (None, 1.25, 1.0), strict=True):
            others: dict[str, Callable[[], Searched]] = {}
            if recall == 0.9:
                others[TWO_THREADS] = partial(ours.search, recall, QUERIES, threads=2)
            if wider and wanted:
                others["lsh, batch, AVX-512"] = partial(wider.search, recall, QUERIES)
                others["lsh, one at a time, AVX-512"] = partial(
                    wider.search, recall, QUERIES, single=True
                )
            results = match.race(ours, recall, QUERIES, others)
            if wanted:
                for mode, label in ((BATCH, "in a batch"), (SINGLE, "one at a time")):
                    ratio = results[mode].speed / results[HNSW].speed
                    report.at_least(f"{name} at {recall}, {label}: speed ÷ HNSW's", ratio, wanted)
            if TWO_THREADS in results:
                ratio = results[TWO_THREADS].speed / results[BATCH].speed
                report.at_least(f"{name}: query speed, two threads ÷ one", ratio, 1.7)

        build = {label: built.seconds for label, built in match.builds.items()}
        report.at_least(f"{name}: build speed ÷ HNSW's", build[HNSW] / build["lsh"], 10)
        ratio = build["lsh"] / build["lsh, two threads"]
        report.at_least(f"{name}: build speed, two threads ÷ one", ratio, 1.7)
        our_size, their_size = match.sizes["lsh"], match.sizes[HNSW]
        assert our_size is not None and their_size is not None
        report.at_most(f"{name}: index size ÷ HNSW's", our_size / their_size, 1)
        match.plot()


def against_hashing(bench: Bench) -> None:
    note = (
        "k = 10. IndexLSH answers 300 queries, lsh-rs 50, and the others 1,000. lsh-rs hashes"
        " centred vectors by hyperplanes; its driver ranks the candidates."
    )
    for data in (searches.minilm(bench.cache), searches.fashion(bench.cache)):
        with contest(bench, data, f"{data.name}, other indexes", note) as match:
            ours = match.start("lsh")
            match.build({"lsh": ours})
            _enter_hashing_peers(match)
            match.race_each_recall(ours, 1000)
            match.plot()


def _enter_hashing_peers(match: Contest) -> None:
    rabitq, sketches = match.start("rabitq"), match.start("lsh-sketches")
    peers = [
        Peer(
            "faiss IVF RaBitQ", Sweep(rabitq, 1000, 256, (2, 5, 12), 0.1), "nprobe {}, refine {}k"
        ),
        Peer("faiss IndexLSH", Sweep(sketches, 300, 512, tolerance=0.1), "512 bits, refine {}k"),
        # With fewer queries faiss does not use its matrix product.
        Peer("faiss exact scan", Sweep(match.start("flat"), 1000), recalls=(0.99,)),
    ]
    for bits in (12, 7):
        sweep = Sweep(match.start("lsh-rs", bits=bits, tables=24), 50, 16, tolerance=0.5)
        peers.append(Peer(f"lsh-rs, k {bits}", sweep, "L 24, {} probes", (0.5, 0.9)))
    match.build({peer.name: peer.sweep.worker for peer in peers})
    match.peers += peers


def manhattan(bench: Bench) -> None:
    data = searches.fashion_manhattan(bench.cache)
    note = "k = 10. lsh answers 500 queries, and the scan 20."
    with contest(bench, data, "fashion, Manhattan", note) as match:
        ours, flat = match.start("lsh"), match.start("flat")
        match.build({"lsh": ours, "faiss exact scan": flat})
        match.peers.append(Peer("faiss exact scan", Sweep(flat, 20)))
        match.race_each_recall(ours, 500)


def guaranteed(bench: Bench) -> None:
    for data in (searches.minilm(bench.cache), searches.fashion(bench.cache)):
        with contest(bench, data, f"{data.name}, guaranteed", "k = 10, 200 queries.") as match:
            ours = match.start("lsh", guaranteed=True)
            match.build({"lsh": ours})
            match.race_each_recall(ours, 200)


def tenfold(bench: Bench) -> None:
    small, large = searches.fashion(bench.cache), searches.fashion_tenfold(bench.cache)
    note = "fashion with nine shifted copies. k = 10, 1,000 queries."
    with (
        contest(bench, large, "fashion, ten times over", note) as match,
        start(bench, small, "lsh") as original,
    ):
        ours = match.start("lsh")
        match.build({"lsh": ours, "lsh, fashion alone": original}, repeat=True, weigh=False)
        ratio = match.builds["lsh"].seconds / match.builds["lsh, fashion alone"].seconds
        bench.report.at_most("fashion, ten times over: build time ÷ fashion's", ratio, 15)
        for recall in RECALLS:
            others: dict[str, Callable[[], Searched]] = {
                f"{mode}, fashion alone": partial(original.search, recall, 1000, single=single)
                for mode, single in ((BATCH, False), (SINGLE, True))
            }
            results = match.race(ours, recall, 1000, others)
            if recall == 0.9:
                ratio = max(
                    results[f"{mode}, fashion alone"].speed / results[mode].speed
                    for mode in (BATCH, SINGLE)
                )
                name = "fashion, ten times over, at 0.9: query time ÷ fashion's"
                bench.report.at_most(name, ratio, 4)
