"""Ranking models, over each transport and through each client."""

import asyncio
import datetime
import json
import random
import re
import xml.etree.ElementTree

import pytest

import oteg
from harness import fetch, refused, run

RANKING = oteg.ModelConfig(loss="LOSS_RANKING")
RECOMMEND = "/oteg.v1.PredictionService/Recommend"


def walks(count, seed=1):
    """Clicks on a ring of 40 items, where a user's next item nearly always follows their last."""
    draw, last = random.Random(seed), {}
    for _ in range(count):
        user = f"u{draw.randrange(60)}"
        follows = user in last and draw.random() < 0.9
        last[user] = (last[user] + 1) % 40 if follows else draw.randrange(40)
        yield oteg.Event(user, f"m{last[user]}")


def items_of(reply):
    return [each.item for each in reply.items]


def test_every_transport_and_client_gives_the_same_list(start_either):
    server = start_either("--http-listen", "127.0.0.1:0")
    client = server.client()
    client.create_model("m", RANKING)
    client.load("m", walks(3000))
    options = {"count": 3, "exclude_seen": True, "explain": True}
    reply = client.recommend("m", recent=["m3", "m4"], **options)
    best = reply.items[0]
    assert (best.item, best.reasons.led_by[0].item, reply.unknown_user) == ("m5", "m4", True)

    request = {"model": "m", "recent": [{"item": "m3"}, {"item": "m4"}]} | options
    assert server.api().Recommend(**request) == reply

    async def ask():
        async with oteg.AsyncClient(server.address) as other:
            return await other.recommend("m", recent=["m3", "m4"], **options)

    assert asyncio.run(ask()) == reply
    over_http = json.loads(fetch(server, RECOMMEND, request).text)["items"]
    command = ["recommend", "m", "--recent", "m3,m4", "--exclude-seen", "--explain", "--count", 3]
    for items in (over_http, server.json(*command)["items"]):
        assert [(each["item"], each["value"]) for each in items] == [
            (each.item, each.value) for each in reply.items]
    assert over_http[0]["reasons"]["ledBy"][0] == {"item": "m4"}
    assert re.match(r"m5\t\S+\tgoes with m4", server.cli(*command).stdout)


def test_an_event_with_no_signal_is_a_click_on_every_transport(start_either):
    server = start_either("--http-listen", "127.0.0.1:0")
    client, cell = server.client(), {"user": "ann", "item": "tea"}
    senders = {
        "value": lambda name: client.feedback(name, oteg.Event("ann", "tea", value=1)),
        "python": lambda name: client.feedback(name, oteg.Event("ann", "tea")),
        "grpc": lambda name: server.api().Feedback(model=name, event={"cell": cell}),
        "stream": lambda name: server.api().StreamFeedback(model=name, events=[{"cell": cell}]),
        "http": lambda name: fetch(server, "/oteg.v1.PredictionService/Feedback",
                                   {"model": name, "event": {"cell": cell}}),
        "command": lambda name: server.cli("feedback", name, "ann", "tea"),
    }
    for name, send in senders.items():
        client.create_model(name, RANKING)
        send(name)
        assert client.get_model(name).step == 1
    assert len({client.predict(name, "ann", "tea").value for name in senders}) == 1
    with refused("INVALID_ARGUMENT", "one cell has no gradient"):
        client.feedback("grpc", oteg.Event("ann", "tea", gradient=1))
    client.create_model("ratings")
    assert "--value" in server.cli("feedback", "ratings", "ann", "tea", code=1).stderr


def test_slices_dislikes_backups_and_forgetting(server):
    client = server.client()
    client.create_model(
        "m", oteg.ModelConfig(loss="LOSS_RANKING", d=2, clock={"period": {"seconds": 86400}}))
    morning, evening = (datetime.datetime(2024, 3, 4, hour, tzinfo=datetime.timezone.utc)
                        for hour in (8, 20))
    draw = random.Random(1)
    client.load("m", (oteg.Event(f"u{n}", *draw.choice([("coffee", morning), ("wine", evening)]))
                      for n in range(2000)))
    assert items_of(client.recommend("m", "new", morning)) == ["coffee", "wine"]
    assert items_of(client.recommend("m", "new", evening)) == ["wine", "coffee"]
    client.feedback("m", oteg.Event("ann", "wine", evening, value=-1))
    client.import_model("copy", client.export_model("m"))
    assert items_of(client.recommend("copy", "ann", evening)) == ["coffee"]
    client.forget_user("copy", "ann")
    assert items_of(client.recommend("copy", "ann", evening)) == ["wine", "coffee"]


def test_a_list_at_every_limit_at_once(server):
    client = server.client()
    client.create_model("m", oteg.ModelConfig(loss="LOSS_RANKING", history_length=20_000))
    client.load("m", (oteg.Event("ann", f"m{n}") for n in range(21_500)), batch_size=10_000)
    recent = [f"m{n}" for n in range(1000)]
    reply = client.recommend(
        "m", "ann", count=100_000, recent=recent, exclude_seen=True, explain=True,
        candidates=[f"m{n}" for n in range(100_000)],
        exclude=[f"m{n}" for n in range(22_000, 122_000)])
    assert set(items_of(reply)) == {f"m{n}" for n in [*range(1000, 1500), *range(21_500, 22_000)]}
    with refused("INVALID_ARGUMENT", "recent has 1001 items"):
        client.recommend("m", recent=[*recent, "m0"])


@pytest.mark.parametrize("header", ["user,item\n", ""])
def test_a_click_log_is_evaluated_and_loaded_alike(start_server, tmp_path, header):
    server = start_server("--http-listen", "127.0.0.1:0")
    path = tmp_path / "clicks.csv"
    path.write_text(header + "".join(f"{each.user},{each.item}\n" for each in walks(4000)))
    report = json.loads(run("oteg", "evaluate", path, "--loss", "ranking", "--json", "--plot",
                            tmp_path / "plot.svg").stdout)
    whole = report["ranking"]
    assert report["events"] == 4000 and "rmse" not in report
    assert whole["model"]["ndcg"] > 0.7 > 0.3 > whole["trending"]["ndcg"]
    assert len(xml.etree.ElementTree.parse(tmp_path / "plot.svg").findall(".//{*}polyline")) == 4

    assert server.json("load", "m", path, "--create", "--loss", "ranking")["step"] == 4000
    live = server.client().get_model("m").statistics
    assert live.recent_ranking.model.ndcg == report["recent_ranking"]["model"]["ndcg"]
    assert live.ranking_curve and not live.HasField("recent_loss")
    metrics = fetch(server, "/metrics").text
    for figure in ("ndcg", "hit_rate"):
        for predictor in ("model", "trending"):
            shown = re.search(rf'oteg_model_{figure}{{model="m",predictor="{predictor}"}} (\S+)',
                              metrics)[1]
            expected = getattr(getattr(live.recent_ranking, predictor), figure)
            assert float(shown) == pytest.approx(expected, rel=1e-5)
    assert "trending" in server.cli("model", "show", "m").stdout
    assert server.json("load", "m", path)["step"] == 8000
