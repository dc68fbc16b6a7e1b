"""Shingling and sketching, timed by the criterion benchmarks in `benches/criterion`."""

import json
from collections import defaultdict

from ..bench import Bench
from ..process import run

SHINGLES = "50,000 random words, lower-cased, cut and hashed. gaoya's hash is FNV."
SKETCHES = "128 slots from a set of random integers. The peers hash with FNV."
WEIGHTED = f"{SKETCHES} ProbMinHash3 estimates a related measure, on normalised weights."
NOTES = {
    "Word shingles": SHINGLES,
    "Character shingles": SHINGLES,
    "Classic MinHash": SKETCHES,
    "One-permutation hashing": SKETCHES,
    "Weighted MinHash": WEIGHTED,
}


def against_crates(bench: Bench) -> None:
    home = bench.scratch / "criterion"
    command = [bench.programs / "lsh-criterion", "--bench", "--noplot"]
    run(command, bench.scratch / "criterion.txt", {"CRITERION_HOME": str(home)})

    # Median microseconds by job, method and input.
    times: dict[str, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for path in sorted(home.glob("**/new/benchmark.json")):
        name = json.loads(path.read_text())
        median = json.loads(path.with_name("estimates.json").read_text())["median"]
        by_input = times[name["group_id"]][name["function_id"]]
        by_input[name["value_str"]] = median["point_estimate"] / 1000

    for job, note in NOTES.items():
        peers = [each for method, each in times[job].items() if not method.startswith("lsh-")]
        best = {given: min(peer[given] for peer in peers) for given in peers[0]}
        columns = [name for given in best for name in (f"{given}: µs", "Speed ÷ best peer's")]
        table = bench.report.table(job, note, "Method", *columns)
        for method, each in times[job].items():
            cells = [(each[given], best[given] / each[given]) for given in best]
            table.add(method, *(cell for pair in cells for cell in pair))
        for given, ours in times[job].get("lsh-minhash: Weighted", {}).items():
            name = f"weighted MinHash, {given}: speed ÷ ProbMinHash3's"
            bench.report.at_least(name, best[given] / ours, 1)
