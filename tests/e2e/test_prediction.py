"""PredictionService, through plain gRPC."""

import io
import json
import math

import numpy as np
import pytest

from harness import CONFIGS, ROOT, random_events, refused, state_of

CELL = {"i": 0, "j": 0, "k": 0}


@pytest.mark.parametrize("name", ["even-depth", "odd-depth", "matrix", "schedule"])
def test_the_vectors_are_reproduced(server, name):
    vector = json.loads((ROOT / "tests/vectors" / f"{name}.json").read_text())
    api = server.api()
    api.CreateModel(model="m", config=vector["config"])
    for number, step in enumerate(vector["steps"]):
        cell = {axis: step[axis] for axis in "ijk"}
        predicted = api.Predict(model="m", cell=cell)
        assert abs(predicted.value - step["prediction"]) < 1e-8
        signal = "gradient" if number % 2 else "value"
        reply = api.Feedback(model="m", event={"cell": cell, signal: step[signal]})
        assert (predicted.step, reply.step, reply.prediction) == (
            number, number + 1, predicted.value)


@pytest.mark.parametrize("m, n, tau", [(4, 3, [9, 5, 7, 5]), (2, 5, [9, 4, 4]), (1, 1, [3])])
def test_the_exported_embedding_is_the_papers_iterate(server, m, n, tau):
    d, p = len(tau), m + n
    api, client = server.api(), server.client()
    api.CreateModel(
        model="m", config={"m": m, "n": n, "d": d, "raw": True, "tau": tau, "horizon": 50})
    cells = list(np.ndindex(m, n, d))
    draw = np.random.default_rng(1)
    api.BatchFeedback(model="m", events=[
        {"cell": dict(zip("ijk", cell)), "value": draw.uniform(-1, 1)} for cell in cells])

    faces = np.load(io.BytesIO(client.export_tensor("m", embedding=True))).transpose(2, 0, 1)
    assert faces.shape == (d, 2 * p, 2 * p) and faces.dtype == np.complex128
    assert np.array_equal(faces, faces.conj().transpose(0, 2, 1))
    assert np.linalg.eigvalsh(faces).min() > 0
    assert np.trace(faces, axis1=1, axis2=2).sum() == pytest.approx(sum(tau), rel=1e-10)
    predicted = [each.value for each in client.batch_predict("m", cells)]
    assert max(map(abs, predicted)) > 0.01
    embedded = np.fft.ifft(faces[:, :m, m:p] - faces[:, p:p + m, p + m:], axis=0)
    assert np.abs(embedded.transpose(1, 2, 0).ravel() - predicted).max() < 1e-10
    assert np.abs(np.load(io.BytesIO(client.export_tensor("m"))).ravel() - predicted).max() < 1e-10


@pytest.mark.parametrize("engine", CONFIGS)
def test_a_restart_snapshots_and_reads_change_no_bit(server, engine):
    events = random_events(2000, 1)
    client = server.client()
    for name in ("straight", "resumed"):
        server.api().CreateModel(model=name, config=CONFIGS[engine])
    expected = [result.prediction for result in client.batch_feedback("straight", events)]
    found = []
    for start in range(0, 2000, 250):
        if start == 1000:
            server.restart()
        if start == 1500:
            server.kill()
            server.start()
        if start % 500 == 250:
            client.create_snapshot("resumed")
        client.recommend("resumed", 1, 1)
        client.export_tensor("resumed")
        found += [each.prediction
                  for each in client.batch_feedback("resumed", events[start:start + 250])]
    assert found == expected
    assert client.export_tensor("resumed", embedding=True) == client.export_tensor(
        "straight", embedding=True)


def test_bad_input_is_named_and_changes_nothing(server):
    api = server.api()
    api.CreateModel(model="m", config=CONFIGS["exact"])
    before = state_of(server.client(), "m"), api.GetModel(model="m").revision
    good = {"cell": CELL, "value": 1}
    for event, text in [
        ({"cell": CELL | {"i": 6}, "value": 1}, "cell.i = 6: must be from 0 to 5"),
        ({"cell": {"i": 0, "k": 0}, "value": 1}, "cell.j is missing"),
        ({"cell": CELL, "gradient": "NaN"}, "gradient = nan: must be finite"),
        ({"cell": CELL, "value": "-Infinity"}, "value = -inf: must be finite"),
        ({"cell": CELL}, "gradient and value are both missing"),
    ]:
        with refused("INVALID_ARGUMENT", f"event.{text}"):
            api.Feedback(model="m", event=event)
        with refused("INVALID_ARGUMENT", f"events[1].{text}"):
            api.BatchFeedback(model="m", events=[good, event])
    with refused("INVALID_ARGUMENT", "cells[1].k = -1"):
        api.BatchPredict(model="m", cells=[CELL, CELL | {"k": -1}])
    with refused("INVALID_ARGUMENT", "cells has 100001 entries: at most 100000"):
        api.BatchPredict(model="m", cells=[{}] * 100_001)
    with refused("NOT_FOUND", 'model = "other"'):
        api.Predict(model="other", cell=CELL)
    with refused("INVALID_ARGUMENT", 'model = "../x"'):
        api.CreateModel(model="../x")
    with refused("INVALID_ARGUMENT", "config.tau[1] = 2: must equal tau[2] = 3"):
        api.CreateModel(model="n", config=CONFIGS["exact"] | {"tau": [1, 2, 3]})
    with refused("RESOURCE_EXHAUSTED", "shape = 9000000 x 9000000 x 3"):
        api.CreateModel(model="n", config=CONFIGS["exact"] | {"m": 9_000_000, "n": 9_000_000})
    with refused("ALREADY_EXISTS", 'model = "m"'):
        api.CreateModel(model="m")
    assert (state_of(server.client(), "m"), api.GetModel(model="m").revision) == before
    assert [model.name for model in api.ListModels().models] == ["m"]


def test_a_refused_batch_ends_a_stream_and_earlier_batches_stand(server):
    api = server.api()
    api.CreateModel(model="m", config=CONFIGS["exact"])
    good = {"model": "m", "events": [{"cell": CELL, "value": 1}] * 2}
    replies = api.stream("StreamFeedback", [good, good, {"model": "m", "events": [{}]}, good])
    assert [next(replies).results[-1].step for _ in range(2)] == [2, 4]
    with refused("INVALID_ARGUMENT", "cell.i is missing"):
        next(replies)
    assert api.GetModel(model="m").step == 4


def test_a_request_id_holds_across_a_crash_and_goes_back_with_a_restore(server):
    server.api().CreateModel(model="m", config=CONFIGS["factored"])
    empty = server.api().CreateSnapshot(model="m")
    server.api().Feedback(model="m", event={"cell": CELL, "value": 4})
    event = {"cell": CELL, "value": 1, "request_id": "r"}
    first = server.api().Feedback(model="m", event=event)
    server.kill()
    api = server.start().api()
    again = api.Feedback(model="m", event=event)
    assert (again.duplicate, again.step, again.prediction) == (True, 2, first.prediction)
    with refused("ALREADY_EXISTS", 'request_id = "r"'):
        api.Feedback(model="m", event=event | {"value": 2})
    restored = api.RestoreSnapshot(model="m", snapshot=empty.name)
    assert restored.step == 0 and restored.revision > first.revision
    assert not api.Feedback(model="m", event=event).duplicate


def test_keys_times_and_recommendations(server):
    api = server.api()
    model = api.CreateModel(
        model="m", config={"d": 7, "clock": {"period": "604800s", "time_zone": "Asia/Tokyo"}})
    assert model.config.engine == 3
    monday = {"user": "ann", "time": "2024-03-03T15:00:00Z"}
    assert not api.Recommend(model="m", cell=monday).items
    api.BatchFeedback(model="m", events=[
        {"cell": monday | {"item": item}, "value": value}
        for item, value in [("007", 5), ("7", 1), ("🙂", 3)] * 20])

    best = api.Recommend(model="m", cell=monday, exclude=[{"item": "🙂"}]).items
    assert [each.item for each in best] == ["007", "7"]
    by_index = api.Predict(model="m", cell={"user": "ann", "item": "007", "k": 0})
    assert best[0].value == by_index.value
    api.ForgetUser(model="m", user="ann")
    forgotten = api.Predict(model="m", cell=monday | {"item": "007"})
    assert forgotten.unknown_user and not forgotten.unknown_item and math.isfinite(forgotten.value)
    assert api.GetModel(model="m").statistics.users == 0
