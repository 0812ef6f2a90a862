"""One model's long work holds up no reader, no other model, no shutdown and no start."""

import random
import signal

import grpc
import pytest

import oteg
from harness import CONFIGS, fetch, random_events, refused, wait_for
from oteg.v1 import prediction_service_pb2
from oteg.v1.model_pb2 import MODEL_STATE_RECOVERING
from probes import HTTP, SANITIZED, cpu_seconds_of, in_background, metric

SLOW = oteg.ModelConfig(m=300, n=300, d=7, engine="ENGINE_EXACT")
# Minutes of work, so that whatever a test sees happen meanwhile did not wait for it.
ENDLESS = oteg.ModelConfig(m=700, n=700, d=7, engine="ENGINE_EXACT")


def client_of(server):
    return server.client(timeout=120)


def slow_events(count):
    draw = random.Random(1)
    return [oteg.Event(draw.randrange(300), draw.randrange(300), draw.randrange(7),
                       value=draw.random()) for _ in range(count)]


def test_a_long_batch_holds_up_nothing_else(start_either):
    server = start_either(*HTTP, "--snapshot-interval", "200ms", "--grace-period", "2s")
    client = server.client(retry_for=0, timeout=600)
    client.create_model("slow", ENDLESS)
    client.create_model("other", oteg.ModelConfig(**CONFIGS["exact"]))
    revision = client.get_model("slow").revision
    batch = in_background(client.batch_feedback, "slow", slow_events(100_000))
    first = wait_for(lambda: client.predict("slow", 0, 0, 0).step)
    wait_for(lambda: client.get_model("slow").step > first)
    assert client.predict("slow", 0, 0, 0).revision == revision
    assert client.recommend("slow", 0, 0, count=1).items
    client.load("other", random_events(5, 1))
    wait_for(lambda: client.get_model("other").latest_snapshot.step == 5)
    assert fetch(server, "/readyz").status == 200
    assert not batch.done()

    server.process.send_signal(signal.SIGTERM)
    assert server.process.wait(30) == 0
    assert batch.exception() is not None

    server.start()
    assert client_of(server).predict("other", 0, 0, 0).step == 5
    assert [model.state for model in client_of(server).list_models()][1] == MODEL_STATE_RECOVERING
    assert [fetch(server, path).status for path in ("/healthz", "/readyz")] == [200, 503]
    with refused("DEADLINE_EXCEEDED"):
        list(server.api().stream("GetModel", [{"model": "slow"}], timeout=0.3))
    server.stop()


def test_calls_wait_for_a_recovery_and_a_long_replay_brings_a_snapshot(start_either):
    server = start_either(*HTTP, "--snapshot-interval", "0")
    client = server.client(retry_for=0, timeout=300)
    client.create_model("m", SLOW)
    count = 4000  # Some seconds of work.
    events = slow_events(count)
    in_background(client.batch_feedback, "m", events)
    wait_for(lambda: client.get_model("m").step)
    server.kill()
    server.start()
    write = in_background(client_of(server).feedback, "m", events[0])
    assert client_of(server).predict("m", 0, 0, 0).step >= count
    assert write.result().step == count + 1
    wait_for(lambda: fetch(server, "/readyz").status == 200)
    # The journal stays under 1% of the size that would call for one.
    for _ in range(20):
        if client_of(server).get_model("m").latest_snapshot.step > 0:
            return
        client_of(server).batch_feedback("m", events)
    pytest.fail("no snapshot was taken")


def test_a_long_batch_predict_lets_writers_in_and_ends_with_its_caller(start_server):
    server = start_server(*HTTP)
    client = server.client()
    client.create_model("m", ENDLESS)
    client.batch_feedback("m", slow_events(600))
    cells = [{"i": event.user, "j": event.item, "k": 0} for event in slow_events(600)]
    endless = server.api().stream("BatchPredict", [{"model": "m", "cells": cells * 166}])
    fewer = cells[:50] if SANITIZED else cells * 3
    shorter = server.api().stream("BatchPredict", [{"model": "m", "cells": fewer}])
    for _ in range(20):
        client.feedback("m", oteg.Event(0, 0, 0, value=1))
    steps = [prediction.step for prediction in next(shorter).predictions]
    assert len(steps) == len(fewer) and len(set(steps)) == 1
    assert not endless.done()
    assert endless.cancel()
    wait_for(lambda: metric(server, 'oteg_calls_total{code="CANCELLED",method="BatchPredict"}'), 20)


def test_a_ranking_models_long_read_holds_up_no_one_and_ends_with_its_caller(start_server):
    server = start_server(*HTTP)
    client = server.client(timeout=120)
    client.create_model("m", oteg.ModelConfig(loss="LOSS_RANKING", history_length=4096))
    client.load("m", [oteg.Event(f"u{n % 2}", f"m{n // 2}", value=1) for n in range(8000)])
    cells = [{"user": f"u{n % 2}", "item": f"m{n % 4000}"} for n in range(100_000)]
    idle = cpu_seconds_of(server)
    endless = server.api().stream("BatchPredict", [{"model": "m", "cells": cells}])
    wait_for(lambda: cpu_seconds_of(server) > idle + 0.2)
    for _ in range(20):
        client.feedback("m", oteg.Event("ann", "m0", value=1))
        assert client.recommend("m", "bob", count=1).items
    assert endless.cancel()
    wait_for(lambda: metric(server, 'oteg_calls_total{code="CANCELLED",method="BatchPredict"}'), 20)


def test_a_slow_recommend_gives_predicts_values_from_one_state(start_server):
    client = start_server().client()
    client.create_model("m", SLOW)
    client.batch_feedback("m", slow_events(1000))
    reply = client.recommend("m", 1, 0, count=300)
    assert (len(reply.items), reply.step) == (300, 1000)
    assert [item.value for item in reply.items[::50]] == [
        client.predict("m", 1, item.j, 0).value for item in reply.items[::50]]


@pytest.mark.parametrize("loss", ["LOSS_SQUARED", "LOSS_RANKING"])
def test_the_longest_list_comes_in_pages_that_any_client_takes(start_server, loss):
    server = start_server()
    client = server.client()
    client.create_model("m", oteg.ModelConfig(loss=loss))
    names = [f"{n:060}" for n in range(100_000)]
    for first in range(0, len(names), 20_000):
        client.set_items("m", [oteg.Item(name) for name in names[first:first + 20_000]])
    client.feedback("m", oteg.Event("ann", names[0], value=1))
    for method, about in [("Recommend", {"cell": {"user": "ann"}}),
                          ("SimilarItems", {"item": names[0]})]:
        found, token = [], ""
        while token or not found:
            page = getattr(server.api(), method)(
                model="m", count=100_000 - len(found), page_token=token, **about)
            found += [item.item for item in page.items]
            token = page.next_page_token
        assert len(found) == len(set(found))
        assert len(found) >= 99_999 or (method, loss) == ("SimilarItems", "LOSS_RANKING")
    assert len(server.json("recommend", "m", "ann", "--count", 100_000)["items"]) == 100_000


def test_the_largest_replies_fit_a_default_client(start_server):
    server = start_server()
    server.api().CreateModel(model="m", config={"m": 2, "n": 2})
    server.client().load("m", [oteg.Event(0, 0, value=n % 3) for n in range(200)])
    request = prediction_service_pb2.BatchPredictRequest(model="m", coverage=0.9)
    for _ in range(50_000):
        request.cells.add(i=1, j=1)
    assert len(next(server.api().stream("BatchPredict", [request])).predictions) == 50_000
    request.cells.add(i=1, j=1)
    with pytest.raises(grpc.RpcError, match="at most 50000"):
        next(server.api().stream("BatchPredict", [request]))


def test_requested_snapshots_outlive_timed_ones_until_deleted_or_purged(start_either):
    server = start_either("--snapshot-interval", "50ms", "--keep-requested-snapshots", "2")
    client = server.client()
    client.create_model("m", oteg.ModelConfig(**CONFIGS["exact"]))

    def requested():
        return [each.step for each in client.list_snapshots("m") if each.requested]

    names = {}
    for step in range(1, 9):
        client.load("m", random_events(1, step))
        if step <= 3:
            names[step] = client.create_snapshot("m").name
        wait_for(lambda: client.get_model("m").latest_snapshot.step == step)
    server.kill()
    server.start()
    assert requested() == [3, 2] and len(client.list_snapshots("m")) == 5
    assert client.restore_snapshot("m", names[2]).step == 2
    server.cli("snapshot", "delete", "m", names[3])
    assert requested() == [2]
    with refused("NOT_FOUND", "no such snapshot"):
        server.api().DeleteSnapshot(model="m", snapshot=names[3])
    newest = client.create_snapshot("m")
    server.api().DeleteSnapshot(model="m", snapshot=newest.name)
    with refused("FAILED_PRECONDITION", "is the newest"):
        server.api().DeleteSnapshot(model="m", snapshot=newest.name)
    client.forget_user("m", 0, purge=True)
    assert requested() == [] and len(client.list_snapshots("m")) == 1
