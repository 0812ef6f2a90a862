"""Replicated feedback beside the local journal, and the time to recover from a failure."""

import contextlib
import random
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import oteg
from harness import Server, fetch, wait_for
from nats_cluster import NatsCluster
from probes import HTTP, in_background, metric

EVENTS = 500_000
ROUNDS = 5


def load_rate(server: Server, path: Path) -> float:
    """`oteg load` streams batches of a few thousand events; from a pipe it reads the file once."""
    server.cli("model", "create", "rate", "--shape", ",,7")
    text = path.read_text()
    start = time.monotonic()
    server.cli("load", "rate", "-", input=text)
    rate = EVENTS / (time.monotonic() - start)
    server.cli("model", "delete", "rate")
    return rate


def compare_rates(work: str, replica: Server, local: Server, path: Path) -> None:
    rates = [(load_rate(replica, path), load_rate(local, path)) for _ in range(ROUNDS)]
    ours, baseline = (statistics.median(pair[side] for pair in rates) for side in (0, 1))
    print(f"{work:52}{ours:10.0f}/s vs {baseline:.0f}/s     ratio {ours / baseline:<9.2f} "
          f"target >= 0.5    {'met' if ours >= baseline / 2 else 'SHORT'}", flush=True)


def recovery(work: str, client: oteg.Client, choose_victim: Callable[[], Any]) -> None:
    times = []
    for _ in range(ROUNDS):
        client.feedback("m", oteg.Event("u", "m", value=1))
        victim = choose_victim()
        victim.kill()
        start = time.monotonic()
        client.feedback("m", oteg.Event("u", "m", value=1))
        times.append(time.monotonic() - start)
        victim.start()
        time.sleep(3)
    print(f"next write after {work:35}{statistics.median(times):10.2f} s; "
          f"{min(times):.2f} to {max(times):.2f} s", flush=True)


def first_write_when_ready(start: Callable[[], Server], loaded: Server, path: Path) -> None:
    """A replica joins a ranking model's bulk load, and is sent writes whenever it is ready."""
    loaded.cli("model", "create", "clicks", "--loss", "ranking", "--shape", ",,7")
    load = in_background(loaded.cli, "load", "clicks", "-", "--order", "file",
                         input=path.read_text())
    wait_for(lambda: loaded.client().get_model("clicks").step > EVENTS / 5)
    late = start()
    client = late.client(retry_for=0)
    times: list[float] = []
    while not load.done() or len(times) < 20:
        if fetch(late, "/readyz").status == 200:
            sent = time.monotonic()
            client.feedback("clicks", oteg.Event("u", "m", 0))
            times.append(time.monotonic() - sent)
        time.sleep(0.05)
    load.result()
    print(f"slowest of {len(times)} writes to a joining replica that is ready: {max(times):.2f} s  "
          f"target <= 2 s  {'met' if max(times) <= 2 else 'SHORT'}", flush=True)
    late.kill()


def writes_taken(server: Server) -> float:
    return float(metric(server, 'oteg_calls_total{code="OK",method="Feedback"}'))


def main(directory: Path, stack: contextlib.ExitStack) -> None:
    def start(name: str, *flags: str) -> Server:
        server = Server(directory / name, *flags, *HTTP)
        stack.callback(server.kill)
        server.start()
        return server

    draw = random.Random(1)
    path = directory / "events.csv"
    path.write_text("user,item,k,value\n" + "".join(
        f"u{draw.randrange(10_000)},m{draw.randrange(10_000)},{n % 7},{draw.random():.3f}\n"
        for n in range(EVENTS)))
    cluster = stack.enter_context(NatsCluster(directory))
    local, replicas = start("local"), [start("replica0", *cluster.flags)]
    compare_rates("batch feedback, 3 NATS nodes, 1 replica / local", replicas[0], local, path)
    first_write_when_ready(lambda: start("late", *cluster.flags), replicas[0], path)
    replicas += [start(f"replica{number}", *cluster.flags) for number in (1, 2)]
    compare_rates("batch feedback, 3 NATS nodes, 3 replicas / local", replicas[0], local, path)

    def in_use() -> Server:
        """The replica that takes the client's next write."""
        before = [writes_taken(replica) for replica in replicas]
        client.feedback("m", oteg.Event("u", "m", value=1))
        return next(each for each, count in zip(replicas, before) if writes_taken(each) > count)

    client = oteg.Client([replica.address for replica in replicas], retry_for=90)
    client.create_model("m")
    recovery("the client's replica is killed", client, in_use)
    recovery("the stream's leader is killed", client, cluster.leader)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir="/var/tmp") as scratch, contextlib.ExitStack() as cleanup:
        main(Path(scratch), cleanup)
