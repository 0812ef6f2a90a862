"""Intervals, outliers and changes, over each transport."""

import asyncio
import dataclasses
import json
import random

import pytest

import oteg
from harness import fetch, random_events, refused, run


def test_an_interval_is_the_same_everywhere(start_either):
    server = start_either("--http-listen", "127.0.0.1:0")
    client = server.client()
    server.cli("model", "create", "m", "--shape", "6,5,3")
    client.load("m", random_events(1000, 1))
    reply = client.predict("m", 1, 2, 0, coverage=0.9)
    interval = {"low": reply.interval.low, "high": reply.interval.high}
    assert (interval["low"], interval["high"]) == pytest.approx((-0.9, 0.9), abs=0.25)
    assert client.batch_predict("m", [(1, 2, 0)], coverage=0.9)[0] == reply
    assert not client.predict("m", 1, 2, 0).HasField("interval")
    assert server.json("predict", "m", 1, 2, 0, "--coverage", 0.9)["interval"] == interval
    request = {"model": "m", "cell": {"i": 1, "j": 2, "k": 0}, "coverage": 0.9}
    assert json.loads(fetch(server, "/oteg.v1.PredictionService/Predict", request).text)[
        "interval"] == interval

    async def ask():
        async with oteg.AsyncClient(server.address) as other:
            return await other.predict("m", 1, 2, 0, coverage=0.9)

    assert asyncio.run(ask()) == reply
    server.cli("model", "create", "old", "--learning-rule", 1)
    with refused("INVALID_ARGUMENT", "need learning rule 2"):
        client.predict("old", "u", "m", coverage=0.9)


def test_evaluate_counts_the_values_that_intervals_cover(tmp_path):
    draw = random.Random(1)
    (tmp_path / "r.csv").write_text("user,item,value\n" + "".join(
        f"{draw.randrange(50)},{draw.randrange(50)},{draw.expovariate(1)}\n" for _ in range(8000)))
    plain, counted = (
        json.loads(run("oteg", "evaluate", tmp_path / "r.csv", "--json", *more).stdout)
        for more in ([], ["--coverage", 0.8]))
    assert (counted["rmse"], counted["covered"]) == (plain["rmse"], pytest.approx(0.8, abs=0.015))


def test_an_owner_can_tell_of_outliers_and_of_a_change(start_either):
    server = start_either("--http-listen", "127.0.0.1:0")
    client = server.client()
    server.cli("model", "create", "m", "--shape", "6,5,3")
    client.load("m", [*random_events(1000, 1), oteg.Event(0, 0, 0, 1e12)])
    statistics = client.get_model("m").statistics
    assert (statistics.outliers_tamed, statistics.changes_detected) == (1, 0)
    assert 'oteg_model_outliers_tamed{model="m"} 1' in fetch(server, "/metrics").text
    assert "1 tamed" in server.cli("model", "show", "m").stdout and "changed" not in server.log

    client.load("m", (dataclasses.replace(each, value=each.value + 500)
                      for each in random_events(1000, 2)))
    assert client.predict("m", 0, 0, 0).value == pytest.approx(500, abs=1)
    changes = client.get_model("m").statistics.changes_detected
    assert changes > 0 and "model m has found that its data changed" in server.log
    assert f'oteg_model_changes_detected{{model="m"}} {changes}' in fetch(server, "/metrics").text
