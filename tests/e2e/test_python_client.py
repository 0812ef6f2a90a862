"""The calls of the Python package, blocking and asyncio alike."""

import asyncio
import concurrent.futures
import contextlib
import copy
import inspect
import io
import pickle

import grpc
import numpy as np
import pytest

import oteg
from harness import free_port, refused
from oteg.v1 import model_pb2, prediction_service_pb2

RANKING = oteg.ModelConfig(loss="ranking")


class Awaited:
    """An AsyncClient behind the blocking one's interface."""

    def __init__(self, loop, *arguments, **options):
        async def make():
            return oteg.AsyncClient(*arguments, **options)

        self.loop = loop
        self.client = loop.run_until_complete(make())

    def __getattr__(self, name):
        async def call(*arguments, **options):
            result = getattr(self.client, name)(*arguments, **options)
            return [each async for each in result] if inspect.isasyncgen(result) else await result

        return lambda *arguments, **options: self.loop.run_until_complete(
            call(*arguments, **options))


@pytest.fixture(params=["blocking", "asyncio"])
def connect(request):
    with contextlib.ExitStack() as stack:
        loop = stack.enter_context(contextlib.closing(asyncio.new_event_loop()))

        def connect(*arguments, **options):
            client = (oteg.Client(*arguments, **options) if request.param == "blocking"
                      else Awaited(loop, *arguments, **options))
            stack.callback(client.close)
            return client

        yield connect


def calls_of(client_class):
    return {name: inspect.signature(method) for name, method in vars(client_class).items()
            if not name.startswith("_") and name != "close"}


def test_both_clients_have_the_same_calls_each_with_a_timeout():
    assert calls_of(oteg.AsyncClient) == calls_of(oteg.Client)
    for name, signature in calls_of(oteg.AsyncClient).items():
        method = getattr(oteg.AsyncClient, name)
        assert inspect.iscoroutinefunction(method) or inspect.isasyncgenfunction(method), name
        assert signature.parameters["timeout"].default is None, name


def test_every_call_works(connect, start_server):
    client = connect(start_server("--api-key", "secret").address, api_key="secret")
    called = set()

    def call(name, *arguments, **options):
        called.add(name)
        return getattr(client, name)(*arguments, timeout=60, **options)

    assert call("health") is True
    assert call("create_model", "m", RANKING).config.loss == model_pb2.LOSS_RANKING
    assert call("feedback", "m", oteg.Event("ann", "tea")).step == 1
    assert call("batch_feedback", "m", [oteg.Event("ann", "jam")])[0].step == 2
    assert call("load", "m", [oteg.Event("bob", "tea")] * 5, batch_size=2) == 5
    value = call("predict", "m", "bob", "jam").value
    assert [each.value for each in call("batch_predict", "m", [("bob", "jam")])] == [value]
    assert [each.item for each in call("recommend", "m", "bob", exclude_seen=True).items] == ["jam"]
    assert [each.item for each in call("similar_items", "m", "tea").items] == ["jam"]
    assert [each.item for each in call("get_user", "m", "ann").history] == ["jam", "tea"]
    call("set_users", "m", [oteg.User("ann", ["gold"])])
    assert {each.user: each.tags for each in call("list_users", "m")} == {
        "ann": ["gold"], "bob": []}

    assert call("get_progress", "m", "feed").position == 0
    call("edit_items", "m", [oteg.ItemEdit("tea", add_labels=["in:DE"])])
    call("set_placements", "m", [oteg.Placement("offers", 3)])
    assert [each.count for each in call("list_placements", "m")] == [3]
    assert [each.user for each in call("bulk_recommend", "m", user_tags=["gold"])] == ["ann"]
    assert [each.user for each in call("recommend_users", "m", "jam", exclude_seen=True)] == ["bob"]
    assert call("merge_users", "m", "nobody", "ann") == call("clear_dislikes", "m", "ann")
    assert len(call("export_user", "m", "ann").history) == 2

    # Enough for several pages, and for a backup of several chunks.
    revision = call("set_items", "m", [oteg.Item(f"{n:01000}", ["new"]) for n in range(2500)])
    assert call("get_item", "m", "0" * 1000, min_revision=revision).tags == ["new"]
    assert len({each.item for each in call("list_items", "m")}) == 2502
    backup = call("export_model", "m")
    assert len(backup) > 2 << 20
    assert call("import_model", "copy", backup).step == 7
    with refused("ALREADY_EXISTS"):
        call("import_model", "copy", backup)
    with refused("NOT_FOUND"):
        call("export_model", "absent")
    assert np.load(io.BytesIO(call("export_tensor", "m"))).shape == (2, 2502, 1)

    snapshot = call("create_snapshot", "m")
    assert snapshot.name in [each.name for each in call("list_snapshots", "m")]
    assert call("forget_user", "m", "bob") < call("forget_item", "m", "jam")
    assert call("restore_snapshot", "m", snapshot.name).statistics.users == 2
    shown = oteg.ListReport(call("recommend", "m", placement="home").list_id, None, ["tea"])
    assert call("report_lists", "m", [shown, shown]) == 1
    assert call("get_results", "m").models[0].placements[0].total.lists == 1
    assert call("flush") == oteg.ReportCounts()
    call("set_arms", "live", arms := [oteg.Arm("m", 1), oteg.Arm("copy", 0)])
    assert call("list_arms") == {"live": arms}
    call("set_alias", "live", "copy")
    assert call("list_aliases") == {"live": "copy"}
    assert call("get_model", "live").name == "copy"
    call("delete_alias", "live")
    call("delete_model", "copy")
    assert [each.name for each in call("list_models")] == ["m"]
    assert called | {"delete_snapshot"} == set(calls_of(oteg.Client))


def test_delete_snapshot(connect, local_server):
    client = connect(local_server.address)
    client.create_model("m")
    names = []
    for value in (1, 2):
        client.feedback("m", oteg.Event("ann", "tea", value=value))
        names.append(client.create_snapshot("m").name)
    assert client.delete_snapshot("m", names[0], timeout=60) is None
    assert [each.name for each in client.list_snapshots("m") if each.requested] == names[1:]
    with refused("NOT_FOUND"):
        client.delete_snapshot("m", names[0])


def test_health_needs_one_ready_server(connect, local_server):
    nobody = f"127.0.0.1:{free_port()}"
    assert connect(nobody).health() is False
    assert connect([nobody, local_server.address]).health() is True


def test_a_calls_timeout_bounds_its_attempts_and_its_retries(connect, local_server):
    # Without the call's own timeout, each of these would go on for ever.
    patient = {"timeout": 1e6, "retry_for": float("inf")}
    with refused("UNAVAILABLE"):
        connect(f"127.0.0.1:{free_port()}", **patient).get_model("m", timeout=1)

    client = connect(local_server.address, **patient)
    client.create_model("m")
    local_server.pause()
    try:
        for name in ("get_model", "export_model", "list_items", "delete_model"):
            with refused("DEADLINE_EXCEEDED"):
                list(getattr(client, name)("other", timeout=0.1))
        assert client.health(timeout=0.1) is False
    finally:
        local_server.resume()
    assert connect(local_server.address, timeout=1e-9).get_model("m", timeout=60).name == "m"
    with pytest.raises(ValueError, match="timeout = -1"):
        client.get_model("m", timeout=-1)


def test_a_config_takes_short_names_and_is_still_the_generated_message(local_server):
    config = oteg.ModelConfig(m=2, n=2, loss="absolute", engine="exact", ids="key")
    assert config == oteg.ModelConfig(
        m=2, n=2, loss="LOSS_ABSOLUTE", engine=model_pb2.ENGINE_EXACT, ids="ID_KIND_KEY")
    assert oteg.ModelConfig is model_pb2.ModelConfig
    assert pickle.loads(pickle.dumps(config)) == copy.deepcopy(config) == config
    assert oteg.ModelConfig.FromString(config.SerializeToString()) == config
    made = local_server.client().create_model("m", config).config
    assert isinstance(made, oteg.ModelConfig) and made.engine == model_pb2.ENGINE_EXACT
    with pytest.raises(ValueError, match="loss = 'rank': must be one of squared, .*ranking"):
        oteg.ModelConfig(loss="rank")


def test_integers_are_keys_to_a_model_with_keys(connect, local_server):
    def fresh():
        return connect(local_server.address)

    fresh().create_model("m", oteg.ModelConfig(loss="ranking", d=2))
    for client in (fresh, lambda same=fresh(): same):
        client().feedback("m", oteg.Event(7, np.int64(-1), 1))
        client().batch_feedback("m", [oteg.Event("7", np.uint8(2), 0), oteg.Event(8, "tea", 0)])
        client().set_items("m", [oteg.Item(3, ["new"]), oteg.Item(np.uint64(2**64 - 1))])
        assert {each.item for each in client().list_items("m")} == {
            "-1", "2", "3", "tea", str(2**64 - 1)}
        assert client().predict("m", 7, 2, 1) == client().predict("m", "7", "2", 1)
        assert not client().batch_predict("m", [(np.int32(7), -1, 0)])[0].unknown_item
        best = client().recommend("m", 7, 0, candidates=np.array([2, 3]), exclude=[3], recent=[-1])
        assert [each.item for each in best.items] == ["2"]
        assert not client().similar_items("m", 2).unknown_item
        assert client().get_item("m", 3).tags == ["new"]
        assert client().get_user("m", 7).user.user == "7"
        client().forget_item("m", 3)
        client().forget_user("m", 8)
        assert [each.user for each in client().list_users("m")] == ["7"]
    assert fresh().get_model("m").step == 6


def test_integers_stay_indices_even_when_a_name_changes_its_kind(connect, local_server):
    client = connect(local_server.address)
    client.create_model("keys")
    client.create_model("indices", oteg.ModelConfig(m=3, n=3))
    for model in ("keys", "indices", "keys", "indices"):
        client.set_alias("live", model)
        client.feedback("live", oteg.Event(1, np.int16(2), value=1))
        user, = client.list_users("live")
        assert (user.i, user.user) == ((0, "1") if model == "keys" else (1, ""))
    with refused("INVALID_ARGUMENT", "integer indices"):
        client.predict("live", "1", "2")
    with refused("INVALID_ARGUMENT", "must be from 0 to 2"):
        client.predict("live", 1, 3)
    with pytest.raises(TypeError):
        client.predict("keys", 1.0, 2)


@contextlib.contextmanager
def short_pages(server, most):
    """A relay to `server` that ends every list after `most` items. Gives its address."""
    def relay(name):
        def handle(request, context):
            request.count = min(request.count or 10, most)
            return next(server.api().stream(name, [request])).SerializeToString()

        return grpc.unary_unary_rpc_method_handler(
            handle, getattr(prediction_service_pb2, f"{name}Request").FromString)

    front = grpc.server(concurrent.futures.ThreadPoolExecutor(1), [
        grpc.method_handlers_generic_handler(
            "oteg.v1.PredictionService",
            {name: relay(name) for name in ("Recommend", "SimilarItems")})])
    port = front.add_insecure_port("127.0.0.1:0")
    front.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        front.stop(0).wait()


@pytest.mark.parametrize("name, subject", [("recommend", "ann"), ("similar_items", "item0")])
def test_a_list_that_the_server_ends_early_is_completed(connect, local_server, name, subject):
    local_server.client().create_model("m", RANKING)
    local_server.client().load("m", [oteg.Event("ann", f"item{n}") for n in range(20)])
    whole = getattr(local_server.client(), name)
    with short_pages(local_server, 3) as address:
        joined = getattr(connect(address), name)
        for count in (0, 2, 3, 8, 50):
            got, expected = joined("m", subject, count=count), whole("m", subject, count=count)
            assert (got.items, got.revision) == (expected.items, expected.revision)
            assert bool(got.next_page_token) == (count < 20)
        token = joined("m", subject, count=7).next_page_token
        rest = joined("m", subject, count=5, page_token=token)
        assert rest.items[:] == whole("m", subject, count=12).items[7:]


def test_lists_longer_than_one_reply_come_whole(local_server):
    client = local_server.client()
    client.create_model("m", RANKING)
    client.load("m", [oteg.Event(f"user{n % 50}", f"{n:01000}") for n in range(5000)])
    for options in ({"count": 4500}, {"count": 1000, "explain": True}):
        items = client.recommend("m", "user0", **options).items
        assert len({each.item for each in items}) == len(items) == options["count"]
