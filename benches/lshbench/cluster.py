"""A standalone Spark master and two workers, as processes of this machine on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyspark
from pyspark.sql import SparkSession

LOOPBACK = "127.0.0.1"
START_SECONDS = 120
EXECUTOR_MEMORY = "3g"


@dataclass(frozen=True)
class Cluster:
    spark: SparkSession
    workers: list[subprocess.Popen[bytes]]

    def executors(self) -> int:
        # The driver is listed too.
        return len(self._status().executorList(True).mkString("\n").splitlines()) - 1

    def shuffled_bytes(self) -> int:
        """All that tasks have written to shuffles so far."""
        self._context().listenerBus().waitUntilEmpty()
        executors = self._status().executorList(False)
        return sum(executors.apply(at).totalShuffleWrite() for at in range(executors.size()))

    def kill_worker(self) -> None:
        """Ends a worker and its executor at once, so that their cache and shuffle are lost."""
        _kill(self.workers[-1])

    def _context(self) -> Any:
        return self.spark.sparkContext._jsc.sc()

    def _status(self) -> Any:
        return self._context().statusStore()


@contextmanager
def start(scratch: Path) -> Iterator[Cluster]:
    """Each worker has one core."""
    home = Path(pyspark.__file__).parent
    os.environ |= {
        "SPARK_HOME": str(home),
        "SPARK_LOCAL_IP": LOOPBACK,
        "SPARK_LOCAL_HOSTNAME": LOOPBACK,
        "SPARK_LOCAL_DIRS": str(scratch),
        "SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false",
        "PYSPARK_PYTHON": sys.executable,
    }
    port = _free_port()
    url = f"spark://{LOOPBACK}:{port}"
    with ExitStack() as cleanup:

        def launch(name: str, program: str, *arguments: object) -> subprocess.Popen[bytes]:
            command = [home / "bin/spark-class", f"org.apache.spark.deploy.{program}"]
            command += ["--host", LOOPBACK, "--webui-port", 0, *arguments]
            with (scratch / f"{name}.log").open("wb") as log:
                process = subprocess.Popen(
                    list(map(str, command)), stdout=log, stderr=log, start_new_session=True
                )
            cleanup.callback(_kill, process)
            return process

        launch("master", "master.Master", "--port", port)
        _wait("the master", lambda: "ALIVE" in (scratch / "master.log").read_text())
        size = ("--cores", 1, "--memory", EXECUTOR_MEMORY)
        workers = [
            launch(name, "worker.Worker", *size, "--work-dir", scratch / name, url)
            for name in ("first-worker", "second-worker")
        ]
        settings: dict[str, Any] = {
            "spark.ui.enabled": False,
            "spark.ui.showConsoleProgress": False,
            "spark.driver.host": LOOPBACK,
            "spark.executor.memory": EXECUTOR_MEMORY,
            # The default of 100 makes Spark compile each repeat of a long query again.
            "spark.sql.codegen.cache.maxEntries": 1000,
            "spark.sql.shuffle.partitions": 2 * len(workers),
        }
        spark = SparkSession.builder.master(url).config(map=settings).getOrCreate()
        cleanup.callback(spark.stop)
        spark.sparkContext.setLogLevel("OFF")
        cluster = Cluster(spark, workers)
        _wait("the executors", lambda: cluster.executors() == len(workers))
        yield cluster


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def _wait(what: str, is_ready: Callable[[], bool]) -> None:
    deadline = time.monotonic() + START_SECONDS
    while not is_ready():
        if time.monotonic() > deadline:
            raise RuntimeError(f"{what} did not start within {START_SECONDS} seconds")
        time.sleep(0.2)


def _kill(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
