import os
import random
import subprocess

import numpy as np
import pytest


@pytest.fixture(scope="session")
def texts():
    """Sixty texts of thirty words, in threes that differ in a word or two."""
    rng, texts = random.Random(1), []
    for _ in range(20):
        words = [f"wörd{rng.randrange(5000)}" for _ in range(30)]
        for _ in range(3):
            words[rng.randrange(30)] = f"new{rng.randrange(5000)}"
            texts.append(" ".join(words))
    rng.shuffle(texts)
    return texts


@pytest.fixture(scope="session")
def vectors():
    """Sixty vectors in twenty tight clusters, which every float type holds exactly."""
    rng = np.random.default_rng(1)
    centres = rng.integers(-100, 100, size=(20, 24))
    return (np.tile(centres, (3, 1)) + rng.integers(-3, 4, size=(60, 24))).astype(np.float32)


@pytest.fixture(scope="session")
def lsh():
    """Runs the command, and returns the cells of the table that it prints."""
    if "LSH_COMMAND" not in os.environ:
        pytest.skip("LSH_COMMAND does not name the lsh command; `cargo xtask python` sets it")

    def run(*arguments):
        words = [os.environ["LSH_COMMAND"], *map(str, arguments)]
        output = subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout
        return [line.split("\t") for line in output.splitlines()[1:]]

    return run
