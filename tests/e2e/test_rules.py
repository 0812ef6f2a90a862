"""Rules, baskets, accounts and lists in bulk, through the command, HTTP and both Python clients."""

import asyncio
import csv
import json

import pytest

import oteg
from harness import fetch, refused
from oteg.v1.catalog_service_pb2 import SetPlacementsRequest

TITLE = 'Tea, "green"\n100 g'


@pytest.fixture
def shop(start_server):
    server = start_server("--http-listen", "127.0.0.1:0")
    client = server.client()
    client.create_model("m", oteg.ModelConfig(loss="LOSS_RANKING"))
    client.set_items("m", [oteg.Item(f"i{n}", [f"brand:{n % 3}"], title=TITLE if n == 0 else "",
                                     numbers={"price": n}) for n in range(30)])
    client.load("m", [oteg.Event(f"u{user}", f"i{(user + 2 * n) % 30}", type="buy")
                      for user in range(250) for n in range(4)] + [oteg.Event("u0", "POST")])
    client.set_users("m", [oteg.User(f"u{user}", ["mail"]) for user in (7, 240)])
    return server


def items_in(reply):
    return [each["item"] for each in reply["items"]]


def test_the_command_http_and_python_give_one_list(shop):
    flags = ["--count", 5, "--catalogued", "--where", "price>=0,price<25", "--exclude", "i9",
             "--boost", "brand:1=3,price>20=0.5", "--boost-by", "price^0.5", "--pin", "i0=2",
             "--cap", "brand:=2", "--exclude-type", "buy=30d", "--exclude-shown", "1h"]
    by_flags = shop.json("recommend", "m", "u1", *flags)
    assert (len(items_in(by_flags)), by_flags["items"][1]["title"]) == (5, TITLE)
    assert by_flags["items"][1]["reasons"]["pinned"]
    assert not {"i1", "i3", "i9", "POST"} & {*items_in(by_flags)}

    shop.cli("placement", "set", "m", "home", *flags)
    assert shop.cli("placement", "list", "m").stdout == (
        "home\t--count 5 --catalogued --where 'price>=0,price<25' --exclude i9 --boost brand:1=3 "
        "--boost 'price>20=0.5' --boost-by price^0.5 --pin i0=2 --cap brand:=2 "
        "--exclude-type buy=30d --exclude-shown 1h\n")
    stored = json.loads(fetch(shop, "/oteg.v1.CatalogService/ListPlacements", {"model": "m"}).text)
    rules = {key: value for key, value in stored["placements"][0].items() if key != "name"}
    for request in (rules, {"placement": "home"}):
        reply = fetch(shop, "/oteg.v1.PredictionService/Recommend",
                      {"model": "m", "cell": {"user": "u1"}, **request})
        assert items_in(json.loads(reply.text)) == items_in(by_flags)
    assert [each.item for each in shop.client().recommend("m", "u1", placement="home").items] == (
        items_in(shop.json("recommend", "m", "u1", "--placement", "home"))) == items_in(by_flags)


def test_a_client_does_not_fill_a_page_that_caps_left_short(shop):
    page = shop.client().recommend("m", count=900, rules=[oteg.Cap("brand:", 2)])
    assert (len(page.items), page.capped) == (7, True)
    result = shop.cli("recommend", "m", "--count", 900, "--cap", "brand:=2")
    assert len(result.stdout.splitlines()) == 7 and "caps hold" in result.stderr


def test_placements_go_through_a_file_to_every_arm(shop, tmp_path):
    client, path = shop.client(), tmp_path / "rules.json"
    client.set_placements("m", [oteg.Placement("home", 3, rules=[oteg.Pin("i5", 1)]),
                                oteg.Placement("cart")])
    shop.cli("placement", "export", "m", path)
    for name in "ab":
        client.create_model(name, oteg.ModelConfig(loss="LOSS_RANKING"))
    client.set_arms("live", [oteg.Arm("a", 1), oteg.Arm("b", 0)])
    client.set_placements("live", [oteg.Placement("old")])
    shop.cli("placement", "apply", "live", path)
    assert len(client.list_placements("b")) == 3
    shop.cli("placement", "apply", "live", "-", "--prune", input=path.read_text())
    assert client.list_placements("a") == client.list_placements("b") == client.list_placements("m")

    for text, message in [
            ("", "rules.json: "), ("{}", 'has no "placements"'),
            ('{"placements": [{"name": "x", "pins": []}]}', "pins"),
            ('{"placements": [{"name": "x", "rules": {"caps": [{"family": "b"}]}}]}',
             "placements[0].rules.caps[0].most = 0")]:
        path.write_text(text)
        assert message in shop.cli("placement", "apply", "m", path, "--prune", code=1).stderr
    assert "no stored rules" in shop.cli("placement", "delete", "m", "hoem", code=1).stderr
    assert len(client.list_placements("m")) == 2


@pytest.mark.parametrize("flag, word", [
    ("--where", "price"), ("--where", "price<cheap"), ("--boost", "sale"), ("--boost", "a<=2"),
    ("--boost-by", "price^"), ("--pin", "i1"), ("--cap", "brand:"), ("--exclude-type", "buy=30"),
    ("--exclude-shown", "today")])
def test_a_misspelt_rule_names_its_flag(shop, flag, word):
    assert f'{flag} "{word}": must be' in shop.cli("recommend", "m", flag, word, code=1).stderr


def test_a_file_of_stock_changes_nothing_else(shop, tmp_path):
    (tmp_path / "stock.csv").write_text("sku,_stock,markets\ni1,5,DE|FR\ni2,0,DE\ni3,,\n")
    shop.cli("item", "edit", "m", "i3", "--set-numbers", "_stock=1", "--add-tags", "new")
    shop.cli("item", "load", "m", tmp_path / "stock.csv", "--numbers", "_stock", "--labels",
             "markets")
    found = shop.json("item", "list", "m", "--where", "_stock>=0", "--all-tags", "DE")["items"]
    assert [(each["tags"], each["labels"], each["numbers"]) for each in found] == [
        (["brand:1"], ["DE", "FR"], {"price": 1, "_stock": 5}),
        (["brand:2"], ["DE"], {"price": 2, "_stock": 0})]
    third = shop.client().get_item("m", "i3")
    assert (third.tags, third.numbers) == (["brand:0", "new"], {"price": 3})


def test_lists_in_bulk_are_the_single_ones(shop, tmp_path):
    client = shop.client()
    options = {"count": 3, "exclude_seen": True, "with_titles": True}
    lists = list(client.bulk_recommend("m", **options))
    assert [each.user for each in lists] == [f"u{user}" for user in range(250)]
    assert all(each.items == client.recommend("m", each.user, **options).items for each in lists)

    for name in ("lists.csv", "lists.jsonl"):
        shop.cli("recommend-all", "m", tmp_path / name, "--count", 3, "--exclude-seen")
    expected = [(each.user, item.item, item.title) for each in lists for item in each.items]
    with open(tmp_path / "lists.csv", newline="") as file:
        assert [(row["user"], row["item"], row["title"])
                for row in csv.DictReader(file)] == expected
    assert [(each["user"], item["item"], item.get("title", ""))
            for each in map(json.loads, (tmp_path / "lists.jsonl").read_text().splitlines())
            for item in each["items"]] == expected
    assert TITLE in {title for *_, title in expected}

    reply = fetch(shop, "/oteg.v1.PredictionService/BulkRecommend",
                  {"model": "m", "userTags": ["mail"], "list": {"placement": "mail"}})
    first, second = json.loads(reply.text)["lists"]
    assert (first["user"], second["user"]) == ("u7", "u240")
    client.report_lists("m", [oteg.ListReport(first["listId"], "u7", items_in(first))])
    with refused("INVALID_ARGUMENT", "list.rules.pins[0].place"):
        list(client.bulk_recommend("m", rules=[oteg.Pin("i1", 0)]))


def test_the_largest_lists_in_bulk_and_the_largest_audience_fit_a_default_client(local_server):
    client = local_server.client()
    client.create_model("m", oteg.ModelConfig(loss="LOSS_RANKING"))
    items, users = ([f"{n:01024}" for n in range(count)] for count in (500, 5000))
    client.set_items("m", [oteg.Item(item, title="t" * 1024) for item in items])
    client.set_users("m", [oteg.User(user, ["mail"] if n < 9 else [])
                           for n, user in enumerate(users)])
    api, found, token = local_server.api(), [], None
    while token != "":
        page = api.BulkRecommend(model="m", user_tags=["mail"], page_token=token or "",
                                 list={"count": 500, "with_titles": True})
        found += [(each.user, len(each.items)) for each in page.lists]
        token = page.next_page_token
    assert found == [(user, 500) for user in users[:9]]
    assert api.RecommendUsers(model="m", cell={"item": items[0]}, count=5000).next_page_token
    assert [each.user for each in client.recommend_users("m", items[0], count=5000)] == users
    assert len(local_server.json("audience", "m", items[0], "--count", 5000)["users"]) == 5000


def test_an_audience_leaves_out_whom_it_should(shop):
    client = shop.client()
    client.feedback("m", oteg.Event("u1", "i8", value=-1))
    everyone = [each.user for each in client.recommend_users("m", "i8", count=999)]
    assert len(everyone) == 249 and "u1" not in everyone
    unseen = [each.user for each in client.recommend_users("m", "i8", count=999, exclude_seen=True)]
    assert unseen == [user for user in everyone if int(user[1:]) % 30 not in (2, 4, 6, 8)]
    assert {int(user[1:]) % 30 for user in unseen[:5]} == {0}
    assert {each.user for each in client.recommend_users("m", "i8", user_tags=["mail"])} == {
        "u7", "u240"}
    with refused("NOT_FOUND", "no such item"):
        client.recommend_users("m", "i99")


def test_the_asyncio_client_has_the_same_calls(shop):
    async def play():
        async with oteg.AsyncClient(shop.address) as client:
            await client.edit_items("m", [oteg.ItemEdit("i1", add_labels=["sale"])])
            await client.set_placements("m", [oteg.Placement("sale", filter=oteg.Filter(["sale"]))])
            await client.feedback("m", oteg.Event(41, "i1", value=-1))
            await client.merge_users("m", 41, "u7")
            assert (await client.export_user("m", "u7")).user.disliked == 1
            await client.clear_dislikes("m", "u7")
            return [[item.item for item in each.items] async for each in client.bulk_recommend(
                "m", user_tags=["mail"], placement="sale")]

    assert asyncio.run(play()) == [["i1"], ["i1"]]


def test_rules_with_millions_of_entries_are_refused_before_they_are_built(shop):
    request = SetPlacementsRequest(model="m")
    request.placements.add().rules.boosts.add().filter.all.extend([""] * 1_100_000)
    with refused("INVALID_ARGUMENT", "placements has too many tags or other entries"):
        list(shop.api().stream("SetPlacements", [request]))
