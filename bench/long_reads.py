"""How long another's Recommend waits beside a read at the limits, while clicks go on."""

import contextlib
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import grpc
import oteg
from harness import Server
from oteg.v1 import prediction_service_pb2 as wire
from oteg.v1.model_pb2 import ID_KIND_INDEX, LOSS_RANKING, LOSS_SQUARED, Loss

ITEMS, HISTORY, SECONDS, TARGET_MS = 300_000, 20_000, 3, 100
TAGS = [f"t{number}" for number in range(64)]


def stock(client: oteg.Client, model: str, loss: Loss.ValueType) -> None:
    """User 0 has the longest history that there can be."""
    client.create_model(model, oteg.ModelConfig(
        loss=loss, ids=ID_KIND_INDEX, history_length=HISTORY))
    for first in range(0, ITEMS, 50_000):
        client.set_items(model, [oteg.Item(item, [TAGS[item % 64], TAGS[item % 61], "all"])
                                 for item in range(first, first + 50_000)])
    client.load(model, (oteg.Event(at % 2 * (at % 5000), at, value=1) for at in range(2 * HISTORY)))


def longest_wait(server: Server, model: str, read: Callable[[], object]) -> float:
    """In milliseconds. The read is made again and again."""
    end = time.monotonic() + SECONDS
    client = server.client()

    def repeat(work: Callable[[], object]) -> None:
        while time.monotonic() < end:
            work()
            time.sleep(0.005)

    waits = []

    def recommend() -> None:
        start = time.perf_counter()
        client.recommend(model, 1, candidates=range(100))
        waits.append(1000 * (time.perf_counter() - start))

    threads = [threading.Thread(target=repeat, args=[work]) for work in (
        read, recommend, lambda: client.feedback(model, oteg.Event(3, 3, value=1)))]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return max(waits)


def main(server: Server) -> None:
    for model, loss in (("ranking", LOSS_RANKING), ("values", LOSS_SQUARED)):
        stock(server.client(timeout=600), model, loss)
        user = wire.Cell(i=0)
        reads: dict[str, tuple[str, Any]] = {
            "100,000 cells": ("BatchPredict", wire.BatchPredictRequest(
                model=model, cells=[wire.Cell(i=0, j=item) for item in range(100_000)])),
            "a list of 100,000": ("Recommend", wire.RecommendRequest(
                model=model, cell=user, count=100_000)),
            "64 tags that match nothing": ("Recommend", wire.RecommendRequest(
                model=model, cell=user, filter=wire.TagFilter(any=TAGS, none=["all"]))),
            "100,000 similar items": ("SimilarItems", wire.SimilarItemsRequest(
                model=model, j=0, count=100_000)),
        }
        channel = grpc.insecure_channel(server.address)
        for name, (method, request) in reads.items():
            call = channel.unary_unary(f"/oteg.v1.PredictionService/{method}")
            serialised = request.SerializeToString()

            def read() -> None:
                try:
                    call(serialised, timeout=SECONDS)
                except grpc.RpcError as error:
                    assert error.code() == grpc.StatusCode.DEADLINE_EXCEEDED, error

            ours, alone = (longest_wait(server, model, each) for each in (read, lambda: None))
            print(f"longest Recommend beside {name}, {model}: {ours:.0f} ms vs {alone:.0f} ms  "
                  f"target <= {TARGET_MS} ms  {'met' if ours <= TARGET_MS else 'SHORT'}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as running:
        started = Server(Path(scratch), "--snapshot-interval", "0").start()
        running.callback(started.kill)
        main(started)
