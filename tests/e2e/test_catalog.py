"""The catalogue and aliases, over each transport and through each client."""

import asyncio
import datetime
import json
import time

import pytest

import oteg
from harness import fetch, refused, wait_for

RANKING = oteg.ModelConfig(loss="LOSS_RANKING")
HTTP = ["--http-listen", "127.0.0.1:0"]


def post(server, method, **request):
    reply = fetch(server, f"/oteg.v1.{method}", request)
    assert reply.status == 200, reply.text
    return json.loads(reply.text)


def names(items):
    return [each["item"] if isinstance(each, dict) else each.item for each in items]


def test_every_call_over_http(start_either):
    server = start_either(*HTTP)
    post(server, "ModelService/CreateModel", model="v1", config={
        "loss": "LOSS_RANKING", "d": 7, "clock": {"period": "604800s"}, "maxUsers": 5})
    post(server, "ModelService/SetAlias", alias="m", model="v1")
    tea = {"item": "tea", "tags": ["hot"], "hidden": False,
           "expireTime": "2901-02-03T04:05:06.789Z"}
    post(server, "CatalogService/SetItems", model="m", items=[
        tea, {"item": "chai", "tags": ["hot"]}, {"item": "jam"}, {"item": "ice", "hidden": True}])
    cell = {"user": "ann", "time": "2024-03-04T09:00:00Z"}
    post(server, "PredictionService/Feedback", model="m", event={"cell": cell | {"item": "tea"}})
    assert post(server, "CatalogService/GetItem", model="m", item="tea")["item"] == tea | {
        "events": "1", "title": "", "numbers": {}, "labels": [], "catalogued": True}
    first = post(server, "CatalogService/ListItems", model="m", pageSize=3)
    rest = post(server, "CatalogService/ListItems", model="m", pageToken=first["nextPageToken"])
    assert (names(first["items"]), names(rest["items"])) == (["tea", "chai", "jam"], ["ice"])
    assert names(post(server, "PredictionService/Recommend", model="m", cell=cell, excludeSeen=True,
                      filter={"all": ["hot"]})["items"]) == ["chai"]
    similar = post(server, "PredictionService/SimilarItems", model="m", item="tea")
    assert names(similar["items"]) == ["chai", "jam"]
    assert post(server, "CatalogService/GetUser", model="m", user="ann")["history"] == [
        {"item": "tea", "reaction": "REACTION_SEEN", "weight": 1, "types": [], "fromList": False,
         "typeTimes": {}}]
    post(server, "CatalogService/SetItems", model="m", items=[{"item": "chai", "hidden": True}],
         fields=["ITEM_FIELD_HIDDEN"])
    assert server.client().get_item("m", "chai").tags == ["hot"]
    post(server, "CatalogService/ForgetItem", model="m", item="tea")
    assert post(server, "CatalogService/ListUsers", model="m")["users"][0]["seen"] == "0"
    assert fetch(server, "/oteg.v1.CatalogService/GetItem",
                 {"model": "m", "item": "tea"}).status == 404
    assert post(server, "ModelService/ListAliases")["aliases"] == [
        {"alias": "m", "model": "v1", "arms": []}]
    assert post(server, "ModelService/DeleteAlias", alias="m") == {}


def test_every_call_of_the_asyncio_client(local_server):
    async def session():
        async with oteg.AsyncClient(local_server.address) as client:
            await client.create_model("v1", RANKING)
            await client.set_alias("m", "v1")
            await client.set_items("m", (oteg.Item(f"m{n}", [f"t{n % 2}"]) for n in range(2500)))
            await client.load("m", (oteg.Event("ann", f"m{n}") for n in range(1200)))
            await client.forget_item("m", "m0")
            even = oteg.Filter(all=["t0"])
            assert len([each async for each in client.list_items("m", filter=even)]) == 1249
            assert names((await client.get_user("m", "ann")).history) == [
                f"m{n}" for n in range(1199, 0, -1)]
            assert [each.seen async for each in client.list_users("m")] == [1199]
            assert (await client.get_item("m", "m1")).tags == ["t1"]
            best = (await client.similar_items("m", "m500", filter=even, count=1)).items[0]
            assert abs(int(best.item[1:]) - 500) in range(2, 13, 2)
            page = await client.recommend("m", "ann", explore=0.5, explore_seed=3)
            assert sum(each.explored for each in page.items) == 5
            assert await client.list_aliases() == {"m": "v1"}
            await client.delete_alias("m")
            with pytest.raises(TypeError, match="not one"):
                await client.set_items("v1", [oteg.Item("a", "hot")])

    asyncio.run(session())


def test_every_command(server, tmp_path):
    (tmp_path / "movies.csv").write_text(
        'movieId,title,genres\n1,"Tea, The (1995)",Comedy|Drama\n2,Jam,Drama\n'
        "3,Ice,(no genres listed)\n" + "".join(f"{n},Film,War\n" for n in range(4, 2600)))
    server.cli("model", "create", "v1", "--loss", "ranking", "--max-users", 2)
    server.cli("alias", "set", "m", "v1")
    loaded = server.cli("item", "load", "m", tmp_path / "movies.csv")
    assert "item = movieId, tags = genres, title = title" in loaded.stderr
    assert len(server.json("item", "list", "m")["items"]) == 2599
    assert names(server.json("item", "list", "m", "--no-tags", "War,Comedy")["items"]) == ["2", "3"]
    for user in ("ann", "bob", "cy"):
        server.cli("feedback", "m", user, "1")
    assert sorted(each["user"] for each in server.json("user", "list", "m")["users"]) == [
        "bob", "cy"]
    assert server.cli("user", "show", "m", "bob").stdout.split("\n")[1] == "  1\tseen\t1"
    assert names(server.json("similar", "m", "1", "--count", 1)["items"]) == ["2"]

    drama = ["recommend", "m", "bob", "--any-tags", "Drama,Noir", "--count", 1]
    first = server.json(*drama)
    second = server.json(*drama, "--page-token", first["next_page_token"])
    assert (sorted(names(first["items"] + second["items"])), second["next_page_token"]) == (
        ["1", "2"], "")
    assert "tagged Drama" in server.cli(*drama, "--explain", "--exclude-seen").stdout
    assert server.cli("recommend", "m", "bob", "--explore", 0.3).stdout.count("explored") == 3

    server.cli("item", "set", "m", "2", "--hide", "--expire", "2901-01-02")
    server.cli("item", "load", "m", tmp_path / "movies.csv")
    assert server.json("item", "show", "m", "2") == {
        "item": "2", "tags": ["Drama"], "hidden": True, "events": 0,
        "expire_time": "2901-01-02T00:00:00Z", "title": "Jam", "numbers": {}, "labels": [],
        "catalogued": True}
    server.cli("item", "set", "m", "2", "--show", "--expire", "never", "--tags", "")
    assert server.cli("item", "show", "m", "2").stdout == "2\t\t0 events\tJam\n"
    server.cli("item", "set", "m", "\x1b[2J", "--tags", "\x1b[2J,b")
    assert "\x1b" not in server.cli("item", "list", "m", "--all-tags", "b").stdout
    server.cli("item", "forget", "m", "2")
    assert "no such item" in server.cli("item", "show", "m", "2", code=1).stderr
    assert server.cli("alias", "list").stdout == "m\tv1\n"
    assert "alias" in server.cli("model", "delete", "v1", code=1).stderr
    server.cli("alias", "delete", "m")
    server.cli("model", "delete", "v1")


def test_an_item_expires_by_the_servers_clock_with_no_write(local_server):
    client = local_server.client()
    client.create_model("m")
    soon = time.time() + 1.5
    client.set_items("m", [oteg.Item("tea"), oteg.Item(
        "sale", expire_time=datetime.datetime.fromtimestamp(soon, datetime.timezone.utc))])
    both = ["sale", "tea"]
    wait_for(lambda: names(client.recommend("m", "ann", candidates=both).items) == ["tea"])
    assert time.time() >= soon


def test_tags_at_every_limit_at_once(start_either):
    server = start_either(*HTTP)
    client, api = server.client(), server.api()
    client.create_model("m", RANKING)
    tags = [f"{n:0128}" for n in range(300)]
    items = [oteg.Item(f"{n:01024}", tags[n % 200:][:64]) for n in range(3000)]
    client.set_items("m", items)
    client.load("m", (oteg.Event(f"u{n % 5}", each.item) for n, each in enumerate(items[:300])))
    page = api.ListItems(model="m", page_size=1000)
    assert 100 < len(page.items) < 1000 and len(list(client.list_items("m"))) == 3000
    filter = oteg.Filter(tags[7:71], tags[:64], tags[200:264])
    found = client.recommend("m", "u1", filter=filter, count=100, explore=0.5, explain=True).items
    assert sorted(names(found)) == [each.item for each in items[7::200]]

    client.create_model("wide")
    most = [oteg.Item(str(n), [f"t{n % 1000 + at}" for at in range(10)]) for n in range(100_000)]
    with refused("INVALID_ARGUMENT", "1000001 tags in all"):
        client.set_items("wide", [oteg.Item("0", list("abcdefghijk")), *most[1:]])
    client.set_items("wide", most)
    assert len(client.recommend("wide", "u", count=5000, filter=oteg.Filter(["t0"])).items) == 100
    empties = {"model": "m", "items": [{"item": "a", "tags": [""] * 1_300_000}]}
    with refused("INVALID_ARGUMENT", "too many tags"):
        api.SetItems(**empties)
    assert "too many tags" in fetch(server, "/oteg.v1.CatalogService/SetItems", empties).text
    with refused("INVALID_ARGUMENT", "fields has 0"):
        api.SetItems(model="m", fields=[0])


def test_an_alias_moves_in_one_step_and_outlasts_a_crash(server):
    client = server.client()
    for model in ("v1", "v2"):
        client.create_model(model)
        client.set_items(model, [oteg.Item(model)])
    client.set_alias("live", "v1")
    for _ in range(5):
        revision = client.feedback("live", oteg.Event("ann", "v1", value=1)).revision
    assert client.forget_user("live", "ann") > revision
    client.set_alias("live", "v2")
    assert names(client.recommend("live", "ann", min_revision=revision).items) == ["v2"]
    server.kill()
    client = server.start().client()
    assert client.get_model("live").name == "v2"
    assert list(server.api().stream("StreamFeedback", [{"model": "live", "events": [
        {"cell": {"user": "ann", "item": "v2"}, "value": 1}]}]))[0].results[0].step == 1
    with refused("FAILED_PRECONDITION", "its alias"):
        client.delete_model("v2")
    with refused("ALREADY_EXISTS", "an alias has that name"):
        client.create_model("live")
    client.delete_model("v1")


def test_aliases_reach_every_replica_and_the_checkpoint(start_replica, cluster, group):
    first = start_replica("--snapshot-interval", "1s").client()
    second = start_replica().client()
    for model in ("v1", "v2"):
        first.create_model(model)
    first.set_alias("live", "v1")
    assert second.feedback("live", oteg.Event("ann", "tea", value=1)).step == 1
    second.set_alias("live", "v2")
    revision = second.feedback("live", oteg.Event("ann", "jam", value=1)).revision
    assert names(first.recommend("live", "ann", min_revision=revision).items) == ["jam"]
    wait_for(lambda: cluster.state("LOG", group)["first_seq"] > revision)
    assert start_replica().client().list_aliases() == {"live": "v2"}
