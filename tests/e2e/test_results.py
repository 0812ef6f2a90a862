"""Reports, results and experiments, over each transport and through each client."""

import asyncio
import collections
import concurrent.futures
import json
import random
import re
import subprocess
import xml.etree.ElementTree

import pytest

import oteg
from harness import BIN, fetch, refused, state_of, wait_for
from oteg.v1 import results_pb2

RANKING = oteg.ModelConfig(loss="ranking")
HTTP = ("--http-listen", "127.0.0.1:0")


def stock(client, *models):
    draw = random.Random(1)
    events = [oteg.Event(f"u{draw.randrange(50)}", f"m{int(30 * draw.random() ** 2)}",
                         request_id=str(at)) for at in range(500)]
    for model in models:
        client.create_model(model, RANKING)
        client.load(model, events)


def post(server, path, **request):
    reply = fetch(server, f"/oteg.v1.{path}", request)
    assert reply.status == 200, reply.text
    return json.loads(reply.text)


def total_of(client, model):
    return client.get_results(model).models[0].placements[0].total


def test_the_whole_loop_over_every_transport(start_either, tmp_path):
    server = start_either(*HTTP)
    client = server.client()
    stock(client, "m")
    before = state_of(client, "m")
    by_http = post(server, "PredictionService/Recommend", model="m", cell={"user": "ann"},
                   placement="home", count=3)
    by_command = server.json("similar", "m", "m1", "--placement", "home", "--user", "bob")
    by_python = client.recommend("m", "cy", placement="home", count=3)
    assert by_http["model"] == by_command["model"] == by_python.model == "m"
    assert state_of(client, "m") == before

    report = {"model": "m", "user": "ann", "list_id": by_http["listId"],
              "items": [{"item": "m1"}, {"item": "m2"}]}
    assert [post(server, "PredictionService/ReportList", **report)["duplicate"],
            server.api().ReportList(**report).duplicate] == [False, True]
    post(server, "PredictionService/Feedback", model="m", event={
        "cell": {"user": "ann", "item": "m2"}, "list_id": by_http["listId"], "amount": 2.5})
    server.cli("feedback", "m", "bob", "m3", "--list-id", by_command["list_id"])
    server.cli("shown", "m", by_command["list_id"], "m3,m4", "m5", "--user", "bob")
    server.cli("feedback", "m", "bob", "m3", "--amount", "10")
    client.report("m", by_python, "cy")
    client.report_event("m", oteg.Event("cy", "m29", list_id=by_python.list_id))
    assert client.flush() == oteg.ReportCounts(sent=2)

    expected = {"lists": 3, "impressions": 8, "clicks": 2, "unreported_clicks": 1, "purchases": 2,
                "amount": 12.5, "click_through_rate": 0.25}
    total = total_of(client, "m")
    assert {name: getattr(total, name) for name in expected} == expected
    assert [each.clicks for each in total.places] == [1, 1, 0]
    shown = server.json("report", "m", "--by", "hour")["models"][0]["placements"][0]
    assert expected.items() <= shown["total"].items()
    assert post(server, "ModelService/GetResults", model="m")["models"][0]["placements"][0][
        "total"]["amount"] == 12.5
    text = server.cli("report", "m", "--plot", tmp_path / "plot.svg").stdout
    assert re.search(r"since \S+ +3 +2 +25.00% +2 +12.50", text) and "in the usual order" in text
    assert len(xml.etree.ElementTree.parse(tmp_path / "plot.svg").findall(".//{*}polyline")) == 1
    metrics = fetch(server, "/metrics").text
    labels = 'best_sellers="false",model="m",'
    assert f'oteg_placement_amount{{{labels}placement="home"}} 12.5' in metrics
    assert f'oteg_placement_clicks{{{labels}place="2",placement="home"}} 1' in metrics
    assert "in lists" in server.cli("user", "show", "m", "bob").stdout


def test_a_foreign_id_is_refused_but_one_from_before_an_alias_moved_is_not(start_server, tmp_path):
    (tmp_path / "keys").write_text("admin secret\nwrite narrow old,new\n")
    server = start_server("--api-keys-file", tmp_path / "keys")
    client, narrow = server.client(api_key="secret"), server.client(api_key="narrow")
    stock(client, "old", "new")
    client.set_alias("shop", "old")
    direct, aliased = (narrow.recommend(name, "ann", placement="home") for name in ("old", "shop"))
    client.set_alias("shop", "new")
    with refused("INVALID_ARGUMENT", 'another model than "shop"'):
        narrow.report_lists("shop", [oteg.ListReport(direct.list_id, "ann", ["m1"])])
    with refused("INVALID_ARGUMENT", "events[1].list_id"):
        narrow.batch_feedback("new", [oteg.Event("ann", "m1"),
                                      oteg.Event("ann", "m1", list_id=direct.list_id)])
    narrow.report_lists("shop", [oteg.ListReport(aliased.list_id, "ann", ["m1"])])
    narrow.feedback("shop", oteg.Event("ann", "m1", list_id=aliased.list_id))
    # The new model has learnt from the list, and takes no credit for it.
    assert client.get_user("new", "ann").history[0].from_list
    assert total_of(client, "new").lists == 0

    client.set_arms("shop", [oteg.Arm("old", 0.5), oteg.Arm("new", 0.5)])
    with refused("PERMISSION_DENIED", "for the alias itself"):
        narrow.recommend("shop", "ann")


def test_every_call_through_an_alias_with_arms(server):
    client = server.client()
    stock(client, "a", "b", "shadow")
    server.cli("alias", "set", "shop", "a", "b", "a:best-sellers=20%", "shadow=0")
    arms = [oteg.Arm("a", 0.4), oteg.Arm("b", 0.4), oteg.Arm("a", 0.2, True), oteg.Arm("shadow", 0)]
    assert client.list_arms() == {"shop": arms} and client.list_aliases() == {"shop": "a"}
    assert "a=40 b=40 a:best-sellers=20 shadow=0" in server.cli("alias", "list").stdout

    client.set_items("shop", [oteg.Item("m1", hidden=True)])
    client.set_users("shop", [oteg.User("u1", ["gold"])])
    client.forget_item("shop", "m2")
    client.forget_user("shop", "u2", purge=True)
    server.cli("load", "shop", "-", input="user,item\nu3,m3\nu4,m4\n")
    assert state_of(client, "a") == state_of(client, "b") == state_of(client, "shadow")
    assert len(client.list_snapshots("shadow")) == 1

    client.feedback("b", oteg.Event("u9", "m9"))
    users = [f"u{n}" for n in range(50)]
    lists = [client.recommend("shop", user) for user in users]
    predictions = [client.predict("shop", user, "m9") for user in users]
    assert [each.model for each in lists] == [each.model for each in predictions] == [
        client.similar_items("shop", "m3", user=user).model for user in users]
    assert [each.value for each in client.batch_predict("shop", [(user, "m9") for user in users])
            ] == [each.value for each in predictions]
    kinds = collections.Counter(
        (reply.model, reply.items[:] == client.recommend(reply.model, user).items[:])
        for user, reply in zip(users, lists))
    assert kinds.keys() == {("a", True), ("b", True), ("a", False)}
    assert sum(each.best_sellers for each in lists) == kinds["a", False]


def test_a_load_through_an_alias_fills_the_arm_that_lacks_its_rows(local_server, tmp_path):
    (tmp_path / "log.csv").write_text("user,item,request_id\nann,tea,r1\nbob,jam,r2\n")
    local_server.cli("load", "a", tmp_path / "log.csv", "--create", "--loss", "ranking")
    local_server.cli("model", "create", "b", "--loss", "ranking")
    local_server.cli("alias", "set", "shop", "a=100", "b=0")
    local_server.cli("load", "shop", tmp_path / "log.csv")
    assert [each.step for each in local_server.client().list_models()] == [2, 2]


def shop_until(client, visitor, visits):
    """Returns what it did, by the model that answered. Arm b's lists are clicked twice as often."""
    draw, tally = random.Random(visitor), collections.defaultdict(collections.Counter)
    for _ in range(visits):
        user = f"{visitor}-{draw.randrange(150)}"
        reply = client.recommend("shop", user, placement="home", count=5)
        items, counts = [each.item for each in reply.items], tally[reply.model]
        clicked = [item for item in items if draw.random() < {"a": 0.15, "b": 0.3}[reply.model]]
        calls = [
            lambda: client.report_lists("shop", [oteg.ListReport(reply.list_id, user, items)]),
            lambda: client.batch_feedback(
                "shop", [oteg.Event(user, item, list_id=reply.list_id) for item in clicked])]
        for call in draw.sample(calls, 2) + draw.sample(calls, draw.randrange(2)):
            call()
        counts.update(lists=1, clicks=len(clicked))
        if clicked:
            client.feedback("shop", oteg.Event(user, clicked[0], amount=1.25))
            counts.update(purchases=1, amount=1.25)
    return tally


@pytest.mark.parametrize("replicated", [False, True])
def test_an_experiment_equals_an_independent_tally_across_kills(request, replicated):
    start = request.getfixturevalue("start_replica" if replicated else "start_server")
    servers = [start("--snapshot-interval", "300ms") for _ in range(2 if replicated else 1)]
    client = oteg.Client([each.address for each in servers], retry_for=120)
    stock(client, "a", "b", "shadow")
    client.set_arms("shop", [oteg.Arm("a", 0.5), oteg.Arm("b", 0.5), oteg.Arm("shadow", 0)])
    for each in servers:
        each.client().get_results("shop")
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        shoppers = [pool.submit(shop_until, client, visitor, 200) for visitor in range(4)]
        for kill in range(request.config.getoption("kills")):
            goal = client.get_model("shop").step + 100
            wait_for(lambda: client.get_model("shop").step > goal or shoppers[0].done())
            servers[kill % len(servers)].kill()
            servers[kill % len(servers)].start()
        tallies = [shopper.result() for shopper in shoppers]

    for server in servers:
        results = server.client().get_results("shop")
        for arm, model in zip(results.experiment.arms, results.models):
            expected = sum((tally[model.model] for tally in tallies), collections.Counter())
            for found in (arm, model.placements[0].total):
                assert {name: getattr(found, name) for name in expected} == expected
        assert not results.models[2].placements[0].periods
        assert results.experiment.click_winner == 1
        assert results.experiment.arms[1].click_lift.low < 1 < (
            results.experiment.arms[1].click_lift.high)
        assert len({server.client().get_model(name).step for name in ("a", "b", "shadow")}) == 1
    assert len({state_of(server.client(), "shadow") for server in servers}) == 1
    assert "On clicks, the winner is b" in servers[0].cli("report", "shop").stdout


def test_a_fallback_is_said_in_the_results_the_metrics_and_the_log(start_server):
    server = start_server(*HTTP, "--sync", "never")
    client = server.client()
    stock(client, "m")
    for liked in ["m25"] * 300 + ["m0"] * 300:
        user = f"v{random.random()}"
        reply = client.recommend("m", user, placement="home", candidates=["m0", "m25"])
        client.report_lists("m", [oteg.ListReport(reply.list_id, user, ["m0", "m25"])])
        client.feedback("m", oteg.Event(user, liked, list_id=reply.list_id))
        ordering = client.get_results("m").models[0].placements[0].ordering
        if ordering == results_pb2.ORDERING_FALLBACK:
            break
    assert liked == "m0" and "back in the usual order" in server.cli("report", "m").stdout
    assert re.search(r"oteg_placement_fallback{.*} 1", fetch(server, "/metrics").text)
    assert "model m is back in the usual order at home" in server.log


@pytest.mark.parametrize("kind", ["blocking", "asyncio"])
def test_reporting_waits_for_no_server_and_is_bounded(local_server, kind):
    stock(local_server.client(), "m")
    replies = [local_server.client().recommend("m", "ann", placement="home") for _ in range(3)]

    async def shop():
        client = (oteg.Client if kind == "blocking" else oteg.AsyncClient)(
            local_server.address, report_queue_size=22)

        async def finish(call):
            return await call if asyncio.iscoroutine(call) else call

        local_server.kill()
        client.report_event("m", oteg.Event("ann", "m1", list_id="malformed"))
        client.report_event("m", oteg.Event("ann", "m1", list_id=replies[0].list_id))
        for reply in replies * 20:
            client.report("m", reply, "ann", items=[f"m{n}" for n in range(10)])
        counts = await finish(client.flush(0.1))
        assert counts.sent == 0 and 4 <= counts.waiting <= 8
        with pytest.raises(ValueError, match="placement"):
            client.report("m", type(replies[0])(), "ann")
        local_server.start()
        assert await finish(client.flush()) == oteg.ReportCounts(
            sent=counts.waiting - 1, dropped=62 - counts.waiting, refused=1)
        client.report("m", replies[2], "ann")
        await finish(client.close())

    asyncio.run(shop())
    total = total_of(local_server.client(), "m")
    assert (total.lists, total.clicks) == (3, 1)


def test_the_cpp_client_reports_in_the_background(local_server):
    stock(local_server.client(), "m")
    program = subprocess.Popen([BIN / "reporting_client", local_server.address], text=True,
                               stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    with program:
        assert program.stdout.readline() == "listed\n"
        local_server.kill()
        print(file=program.stdin, flush=True)
        waiting, dropped = map(int, program.stdout.readline().split())
        assert 4 <= waiting <= 8 and waiting + dropped == 62
        local_server.start()
        assert program.stdout.readline().split()[:3] == [str(waiting - 1), "1", "event.list_id"]
    assert program.returncode == 0
    total = total_of(local_server.client(), "m")
    assert (total.lists, total.clicks) == (3, 1)
