import os
import random
import socket
import subprocess
import sys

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


@pytest.fixture(scope="session")
def spark():
    """One classic session for all tests. Its JVM also serves Spark Connect, on loopback."""
    from pyspark.sql import SparkSession

    os.environ |= {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    with socket.create_server(("127.0.0.1", 0)) as probe:
        free_port = probe.getsockname()[1]
    settings = {
        "spark.ui.enabled": False,
        "spark.ui.showConsoleProgress": False,
        "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
        "spark.connect.grpc.binding.address": "127.0.0.1",
        "spark.connect.grpc.binding.port": free_port,
        "spark.sql.shuffle.partitions": 2,
        # Tiles then straddle batches.
        "spark.sql.execution.arrow.maxRecordsPerBatch": 500,
        # With so little data, compiling takes longer than running.
        "spark.sql.codegen.wholeStage": False,
        "spark.sql.codegen.factoryMode": "NO_CODEGEN",
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    }
    # Two cores, and two attempts for each task.
    session = SparkSession.builder.master("local[2,2]").config(map=settings).getOrCreate()
    yield session
    session.stop()
