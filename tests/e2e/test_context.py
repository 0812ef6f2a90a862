"""Times, types, tags, titles and numbers, over each transport and from files."""

import datetime
import json
import random

import oteg
from harness import fetch, refused, run, state_of, wait_for

RANKING = oteg.ModelConfig(loss="ranking")
NOON = datetime.datetime(2024, 3, 4, 12, tzinfo=datetime.timezone.utc)
STAMP = "2024-03-04T12:00:00Z"
SERVICES = {"SetItems": "Catalog", "SetUsers": "Catalog", "GetItem": "Catalog",
            "GetUser": "Catalog", "Feedback": "Prediction", "Recommend": "Prediction"}


def post(server, method, **request):
    reply = fetch(server, f"/oteg.v1.{SERVICES[method]}Service/{method}", request)
    assert reply.status == 200, reply.text
    return json.loads(reply.text)


def visits(count):
    draw = random.Random(1)
    for at in range(count):
        country = draw.randrange(2)
        yield oteg.Event(f"u{at // 2}", f"m{5 * country + draw.randrange(5)}",
                         time=NOON - datetime.timedelta(minutes=count - at),
                         type=draw.choice(["view", "buy"]), tags=[f"country:{country}"])


def test_every_transport_stores_and_shows_the_same(start_either):
    server = start_either("--http-listen", "127.0.0.1:0")
    client = server.client()
    item = {"item": "tea", "title": "Thé vert", "numbers": {"price": 4.5, "stock": 0}}
    user = {"user": "ann", "tags": ["plan:gold"]}
    event = {"cell": {"user": "ann", "item": "tea"}, "time": STAMP, "type": "buy",
             "tags": ["country:1", "app"], "request_id": "r"}
    for name in ("python", "http", "command"):
        client.create_model(name, RANKING)

    client.set_items("python", [oteg.Item(**item)])
    client.set_users("python", [oteg.User(**user)])
    client.feedback("python", oteg.Event("ann", "tea", request_id="r", time=NOON, type="buy",
                                         tags=event["tags"]))
    post(server, "SetItems", model="http", items=[item])
    post(server, "SetUsers", model="http", users=[user])
    post(server, "Feedback", model="http", event=event)
    server.cli("item", "set", "command", "tea", "--title", "Thé vert",
               "--numbers", "price=4.5,stock=0")
    server.cli("user", "set", "command", "ann", "--tags", "plan:gold")
    server.cli("feedback", "command", "ann", "tea", "--time", STAMP, "--type", "buy",
               "--tags", "country:1,app", "--request-id", "r")
    states = [state_of(client, name) for name in ("python", "http", "command")]
    assert states[0] == states[1] == states[2]

    server.kill()
    client = server.start().client()
    wait_for(lambda: state_of(client, "http") == states[0], 10)
    assert dict(client.get_item("http", "tea").numbers) == item["numbers"]
    assert client.get_user("http", "ann").history[0].time.ToJsonString() == STAMP
    for shown in (post(server, "GetItem", model="http", item="tea")["item"],
                  server.json("item", "show", "http", "tea")):
        assert item.items() <= shown.items()
    for shown in (post(server, "GetUser", model="http", user="ann"),
                  server.json("user", "show", "http", "ann")):
        assert (shown["history"][0]["time"], shown["history"][0]["types"]) == (STAMP, ["buy"])
    assert "plan:gold" in server.cli("user", "list", "http").stdout


def test_a_requests_time_and_tags_reach_the_model_over_every_transport(start_server):
    server = start_server("--http-listen", "127.0.0.1:0")
    client = server.client()
    client.create_model("m", RANKING)
    client.load("m", visits(2000))
    later = NOON + datetime.timedelta(days=1)
    reply = client.recommend("m", count=5, time=later, tags=["country:1"])
    assert {each.item for each in reply.items} == {f"m{n}" for n in range(5, 10)}
    assert reply.items[:] != client.recommend("m", count=5, tags=["country:1"]).items[:]
    for other in (
            post(server, "Recommend", model="m", count=5, time="2024-03-05T14:00:00+02:00",
                 tags=["country:1"]),
            server.json("recommend", "m", "--count", 5, "--time", "2024-03-05T12:00",
                        "--tags", "country:1")):
        assert [each["value"] for each in other["items"]] == [each.value for each in reply.items]


def test_replicas_learn_alike(start_replica):
    one, other = start_replica().client(), start_replica().client()
    one.create_model("m", RANKING)
    one.set_items("m", [oteg.Item(f"m{n}", title=f"Tea {n % 3}", numbers={"price": n})
                        for n in range(10)])
    other.set_users("m", [oteg.User(f"u{n}", [f"plan:{n % 3}"]) for n in range(100)])
    events = list(visits(500))
    one.load("m", events[200:])
    one.create_snapshot("m")
    other.load("m", events[:200])
    late = start_replica().client()
    wait_for(lambda: state_of(one, "m") == state_of(other, "m") == state_of(late, "m"), 10)


def test_an_event_far_ahead_of_the_clock_is_refused_before_it_is_journalled(server):
    client = server.client()
    revision = client.create_model("m", RANKING).revision
    now = datetime.datetime.now(datetime.timezone.utc)
    soon, ahead = (oteg.Event("ann", "tea", time=now + datetime.timedelta(minutes=minutes))
                   for minutes in (50, 70))
    with refused("INVALID_ARGUMENT", "events[1].time"):
        client.batch_feedback("m", [soon, ahead])
    assert client.get_model("m").revision == revision
    assert client.feedback("m", soon).step == 1


def test_files_give_their_fields_with_no_flag(local_server, tmp_path):
    client, events = local_server.client(), list(visits(300))
    files = {
        "items": "sku,name,price\n" + "".join(f'm{n},"Tea, no. {n}",${n}.50\n' for n in range(10)),
        "users": "user_id,country,plan,email\nu1,DE,gold,a@example.com\nu2,FR,,b@example.com\n",
        "events": "timestamp,user_id,item_id,event_type,country\n" + "".join(
            f"{each.time:%Y-%m-%d %H:%M},{each.user},{each.item},{each.type},{each.tags[0][-1]}\n"
            for each in events)}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for name in ("loaded", "sent"):
        client.create_model(name, RANKING)
    local_server.cli("item", "load", "loaded", tmp_path / "items")
    local_server.cli("user", "load", "loaded", tmp_path / "users")
    local_server.cli("load", "loaded", tmp_path / "events", "--tags", "country")
    client.set_items("sent", [oteg.Item(f"m{n}", title=f"Tea, no. {n}", numbers={"price": n + 0.5})
                              for n in range(10)])
    client.set_users("sent", [oteg.User("u1", ["country:DE", "plan:gold"]),
                              oteg.User("u2", ["country:FR"])])
    client.load("sent", events)
    for read in (lambda name: list(client.list_items(name)),
                 lambda name: list(client.list_users(name)),
                 lambda name: client.get_user(name, "u9").history[:],
                 lambda name: client.recommend(name, "u1", tags=["country:1"]).items[:]):
        assert read("loaded") == read("sent")

    client.create_model("bare", RANKING)
    client.load("bare", events)
    report = json.loads(run("oteg", "evaluate", tmp_path / "events", "--loss", "ranking",
                            "--tags", "country", "--json").stdout)
    assert (report["recent_ranking"]["model"]["ndcg"]
            == client.get_model("bare").statistics.recent_ranking.model.ndcg)


def test_a_log_that_loaded_without_its_times_and_types_still_loads(local_server):
    rows = [f"u{n},m{n},{1_700_000_000 + n},type{n}" for n in range(40)] + ["u,m,soon,type1"]
    result = local_server.cli("load", "m", "-", "--create", "--loss", "ranking",
                              input="user,item,timestamp,event_type\n" + "\n".join(rows))
    assert "without their times: on line 42" in result.stderr
    assert "without their types: on line 34" in result.stderr
    assert local_server.client().get_model("m").step == 41
