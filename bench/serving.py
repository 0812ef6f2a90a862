"""Unary calls under h2load, against empty servers on the same libraries and the last release."""

import json
import re
import statistics
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import oteg
from google.protobuf.json_format import MessageToDict
from harness import BIN, Server, fetch
from oteg.v1.prediction_service_pb2 import Cell, Event, FeedbackRequest, PredictRequest
from peers import RELEASE_DIR, has_release

SERVICE = "/oteg.v1.PredictionService/"
GRPC = ["-H", "content-type: application/grpc", "-H", "te: trailers"]


def h2load(address: str, method: str, body: Path, *flags: str) -> float:
    """Returns the calls a second."""
    output = subprocess.run(
        ["h2load", "-D", "1", "-d", str(body), *flags, f"http://{address}{SERVICE}{method}"],
        check=True, capture_output=True, text=True).stdout
    found = re.search(r"finished in .*?, ([\d.]+) req/s.* 0 failed, 0 errored.* 0 4xx, 0 5xx",
                      output,
                      re.S)
    assert found, output
    return float(found[1])


def p99(address: str, body: Path) -> float:
    """In microseconds, at 4,000 calls a second."""
    log = body.with_suffix(".log")
    log.unlink(missing_ok=True)
    h2load(address, "Predict", body, *GRPC, "-c", "40", "-m", "16", "--rps", "100",
           f"--log-file={log}")
    return statistics.quantiles(
        (int(line.split()[2]) for line in log.read_text().splitlines()), n=100)[-1]


def compare(work: str, rounds: int, measure: Callable[[str], float], addresses: list[str],
            target: float, unit: str = "/s") -> None:
    """The first address is ours. They take turns, and the best of the rest is the baseline."""
    columns = zip(*([measure(address) for address in addresses] for _ in range(rounds)))
    ours, *empties = (float(statistics.median(column)) for column in columns)
    is_rate = unit == "/s"
    baseline = max(empties) if is_rate else min(empties)
    met = ours / baseline >= target if is_rate else ours / baseline <= target
    print(f"{work:50} {ours:.0f}{unit} vs {baseline:.0f}{unit}  ratio {ours / baseline:.2f}  "
          f"target {'>=' if is_rate else '<='} {target}  {'met' if met else 'SHORT'}", flush=True)


def serve(folder: Path, programs: Path, running: ExitStack) -> Server:
    server = Server(folder, "--http-listen", "127.0.0.1:0", "--snapshot-interval", "0")
    running.callback(server.start(programs=programs).kill)
    client = server.client()
    client.create_model("m", oteg.ModelConfig(d=7))
    client.load("m", (oteg.Event(f"u{n % 9973}", f"m{n % 10_007}", n % 7, value=n % 5)
                      for n in range(100_000)))
    return server


def main(folder: Path, running: ExitStack) -> None:
    server = serve(folder, BIN, running)
    rpc, http = [server.address], [server.http]
    for group in ("empty-server", "empty-server-2"):  # With one thread, and two.
        empty = subprocess.Popen([BIN / "oteg-bench", group], stderr=subprocess.PIPE, text=True)
        running.callback(empty.kill)
        assert empty.stderr
        for addresses, address in zip((rpc, http), empty.stderr.readline().split()):
            addresses.append(address)

    cell = Cell(user="u1234", item="m567", k=3)
    requests = {
        "predict": PredictRequest(model="m", cell=cell).SerializeToString(),
        "feedback": FeedbackRequest(model="m", event=Event(cell=cell, value=3)).SerializeToString()}
    for name, request in requests.items():
        (folder / name).write_bytes(len(request).to_bytes(5, "big") + request)
    (folder / "json").write_text(json.dumps({"model": "m", "cell": MessageToDict(cell)}))

    def rate(method: str, body: str, flags: list[str], address: str) -> float:
        return h2load(address, method, folder / body, *flags)

    callers = [*GRPC, "-c", "4", "-m", "16"]
    compare("unary Predict, 64 callers", 15, partial(rate, "Predict", "predict", callers), rpc,
            0.85)
    compare("its p99 at 4,000 calls a second", 9, partial(p99, body=folder / "predict"), rpc, 1.3,
            " us")
    compare("durable unary Feedback, 64 callers", 15,
            partial(rate, "Feedback", "feedback", callers), rpc, 0.6)
    compare("HTTP Predict, 64 connections", 7,
            partial(rate, "Predict", "json",
                    ["--h1", "-c", "64", "-H", "content-type: application/json"]),
            http, 0.7)
    if has_release():
        both = [server.address, serve(folder / "old", RELEASE_DIR / "build/bin", running).address]
        for method in ("Predict", "Feedback"):
            compare(f"unary {method} / the release", 15,
                    partial(rate, method, method.lower(), callers), both, 1)
    # h2load does not look at gRPC's status. It drops the calls that are under way when it ends.
    calls = re.findall(r'oteg_calls_total{code="(\w+)".*} (\S+)', fetch(server, "/metrics").text)
    answered = sum(float(count) for code, count in calls if code == "OK")
    assert answered > 0.998 * sum(float(count) for _, count in calls), calls


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        main(Path(scratch), stack)
