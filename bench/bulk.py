"""A server's CPU for lists in bulk, beside single ones; and what they do to a writer."""

import random
import statistics
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

import oteg
from harness import Server
from oteg.v1.model_pb2 import ID_KIND_INDEX, LOSS_RANKING
from probes import cpu_seconds_of

USERS, ITEMS, CLICKS = 10_000, 20_000, 200_000


def cpu_of(server: Server, work: Callable[[], object]) -> float:
    """In seconds."""
    before = cpu_seconds_of(server)
    work()
    return float(cpu_seconds_of(server) - before)


def slow_write_beside(client: oteg.Client, work: Callable[[], object]) -> float:
    """The 99th percentile, in milliseconds."""
    thread = threading.Thread(target=work)
    thread.start()
    times = []
    while thread.is_alive():
        start = time.perf_counter()
        client.feedback("m", oteg.Event(0, 0))
        times.append(1000 * (time.perf_counter() - start))
    return statistics.quantiles(times, n=100)[-1]


def main(server: Server) -> None:
    client = server.client()
    client.create_model("m", oteg.ModelConfig(loss=LOSS_RANKING, ids=ID_KIND_INDEX))
    draw = random.Random(1)
    client.load("m", (oteg.Event(at % USERS, int(ITEMS ** draw.random())) for at in range(CLICKS)))

    def singly() -> None:
        for user in range(USERS):
            client.recommend("m", user)

    def in_bulk() -> None:
        assert sum(1 for _ in client.bulk_recommend("m")) == USERS

    def audiences() -> None:
        for item in range(1, 21):
            client.recommend_users("m", item)

    rounds = [[cpu_of(server, work) / USERS for work in (in_bulk, singly)] for _ in range(3)]
    ours, baseline = (float(statistics.median(column)) for column in zip(*rounds))
    print(f"CPU for a list in bulk / alone: {1e6 * ours:.0f} us vs {1e6 * baseline:.0f} us  "
          f"ratio {ours / baseline:.2f}  target <= 1  {'met' if ours <= baseline else 'SHORT'}")
    print(f"CPU for a user in an audience: {1e6 * cpu_of(server, audiences) / 20 / USERS:.1f} us")
    for name, beside in (("single lists", singly), ("bulk", in_bulk), ("audiences", audiences)):
        print(f"p99 of a write beside {name}: {slow_write_beside(client, beside):.1f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        started = Server(Path(scratch), "--snapshot-interval", "0").start()
        try:
            main(started)
        finally:
            started.kill()
