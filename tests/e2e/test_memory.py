"""No call takes a server past its memory limit, and no journal keeps it from starting."""

import io

import grpc
import numpy
import pytest

import oteg
from harness import refused, state_of, wait_for
from oteg.v1.model_pb2 import MODEL_STATE_OUT_OF_MEMORY, MODEL_STATE_READY
from probes import HTTP, MIB, SANITIZED, assert_peak_within, children_of, in_background, metric

LIMIT = ["--max-memory", "64MiB"]
PEAK = 64 + 128
LOSSES = ["LOSS_SQUARED", "LOSS_RANKING"]


def newcomers(count, first=0):
    return [oteg.Event(f"u{n}", f"m{n}", n % 168, value=1) for n in range(first, first + count)]


def fill(client, model, batches):
    """Sends them until one is refused for memory, which must change nothing."""
    for batch in batches:
        before = client.get_model(model)
        try:
            batch()
        except oteg.OtegError as error:
            assert "memory limit" in error.message, error.message
            after = client.get_model(model)
            assert (after.revision, after.statistics) == (before.revision, before.statistics)
            return
    pytest.fail("nothing was refused")


@pytest.mark.parametrize("loss", LOSSES)
def test_a_batch_that_would_not_fit_is_refused_whole(start_either, loss):
    server = start_either(*LIMIT)
    client = server.client()
    client.create_model("m", oteg.ModelConfig(d=168, loss=loss))
    before = state_of(client, "m")
    with refused("RESOURCE_EXHAUSTED", "memory limit"):
        client.batch_feedback("m", newcomers(40_000))
    assert state_of(client, "m") == before
    fill(client, "m", (lambda n=n: client.batch_feedback("m", newcomers(100, 100 * n))
                       for n in range(100)))
    assert 48 * MIB < client.get_model("m").statistics.memory_bytes <= 64 * MIB

    client.feedback("m", oteg.Event("u1", "m2", 0, value=1))
    snapshot = client.create_snapshot("m")
    client.import_model("m", client.export_model("m"), replace=True)
    client.restore_snapshot("m", snapshot.name)
    full = state_of(client, "m")
    assert_peak_within(server, PEAK)
    server.kill()
    assert state_of(server.start().client(), "m") == full
    assert_peak_within(server, PEAK)


@pytest.mark.parametrize("filler", ["request ids", "pairs", "histories", "tags", "keys"])
def test_everything_that_grows_is_in_the_accounts(start_server, filler):
    server = start_server("--max-memory", "4MiB", "--sync", "never")
    client = server.client()
    client.create_model("m", oteg.ModelConfig(**{
        "request ids": {"m": 2, "n": 2, "raw": True, "tau": [1], "learning_rate": 0.1},
        "pairs": {"request_window": 1},
        "histories": {"request_window": 1, "history_length": 2000, "learning_rule": 1},
        "keys": {"m": 100_000, "n": 1, "ids": "ID_KIND_KEY", "engine": "ENGINE_FACTORED"},
        "tags": {"loss": "LOSS_RANKING"}}[filler]))
    api = server.api()

    def send(n):
        if filler == "tags":
            return client.set_items("m",
                                    [oteg.Item(f"m{n}-{k}", [f"{n}-{k}-{t}" for t in range(64)])
                                     for k in range(50)])
        if filler == "keys":
            return client.batch_feedback(
                "m", [oteg.Event(f"{n}-{k}".ljust(1000), "m", value=1) for k in range(500)])
        if filler == "request ids":
            return client.batch_feedback("m", [oteg.Event(0, 0, value=1)] * 20_000)
        return client.batch_feedback("m", [
            oteg.Event(f"u{k % 500}", f"m{(n * 40 + k // 500) % 2000}", value=k % 5)
            for k in range(20_000)])

    fill(client, "m", (lambda n=n: send(n) for n in range(60)))
    assert api.GetModel(model="m").statistics.memory_bytes <= (4 + 16) * MIB
    assert_peak_within(server, 4 + 128)


def test_large_requests_at_once_are_in_the_accounts(start_server):
    server = start_server(*LIMIT, *HTTP)
    client = server.client(retry_for=0)
    client.create_model("m")
    events = [oteg.Event("u" * 200, "m", value=1)] * 40_000
    calls = [in_background(client.batch_feedback, "m", events) for _ in range(5)]
    errors = [call.exception() for call in calls]
    assert all(error is None or "memory limit" in error.message for error in errors)
    assert client.get_model("m").step == 40_000 * errors.count(None) > 0
    assert_peak_within(server, PEAK)
    models = client.get_model("m").statistics.memory_bytes
    wait_for(lambda: metric(server, "oteg_memory_used_bytes") == models)


@pytest.mark.skipif(SANITIZED, reason="AddressSanitizer cannot start under such a limit")
@pytest.mark.parametrize("flags", [[], ["--max-memory", "20GiB"]])
def test_under_an_address_limit_the_server_stays_up_and_starts_again(start_either, flags):
    limited = ["prlimit", f"--as={1400 * MIB}"]
    server = start_either(*flags)
    server.stop()
    client = server.start(wrapper=limited).client(retry_for=0)
    client.create_model("small")
    client.create_model("m", oteg.ModelConfig(d=168))
    with pytest.raises(oteg.OtegError) as caught:
        client.batch_feedback("m", newcomers(40_000))
    # A limit that is set too high lets it into the journal, and then no half of it is served.
    assert caught.value.code.name == ("UNAVAILABLE" if flags else "RESOURCE_EXHAUSTED")
    for step in (1, 2):
        assert server.client().feedback("small", oteg.Event("u", "m", value=1)).step == step
        model = server.client().get_model("m")
        assert (model.state, model.step) == (
            MODEL_STATE_OUT_OF_MEMORY if flags else MODEL_STATE_READY, 0)
        server.kill()
        server.start(wrapper=limited if step == 1 else ())
    assert server.client().get_model("m").step == (40_000 if flags else 0)
    server.kill()


@pytest.mark.parametrize("kind", ["TENSOR_KIND_PREDICTIONS", "TENSOR_KIND_EMBEDDING"])
def test_a_tensor_is_streamed_and_ends_when_its_caller_does(start_server, kind):
    server = start_server(*LIMIT, *HTTP)
    client = server.client()
    ids = 2000 if kind.endswith("PREDICTIONS") else 500
    client.create_model("m", oteg.ModelConfig(d=10))
    client.batch_feedback("m", [oteg.Event(f"u{n}", f"m{n}", 0, value=n % 5) for n in range(ids)])
    request = {"model": "m", "kind": kind}
    size = 0
    for chunk in server.api().stream("ExportTensor", [request]):
        size += len(chunk.data)
    assert size == chunk.total_bytes > 300e6
    assert_peak_within(server, PEAK)

    call = server.api().stream("ExportTensor", [request])
    next(call)
    assert client.feedback("m", oteg.Event("u0", "m0", 0, value=1)).step == ids + 1
    call.cancel()
    wait_for(lambda: metric(server, 'oteg_calls_total{code="CANCELLED",method="ExportTensor"}'))


def test_a_tensor_that_has_no_room_to_be_computed_is_refused(start_server):
    server = start_server(*LIMIT)
    client = server.client()
    client.create_model("m", oteg.ModelConfig(m=1500, n=40, d=4, engine="ENGINE_EXACT"))
    with refused("RESOURCE_EXHAUSTED", "computing this tensor needs"):
        list(server.api().stream("ExportTensor", [{"model": "m", "kind": "TENSOR_KIND_EMBEDDING"}]))
    assert numpy.load(io.BytesIO(client.export_tensor("m"))).shape == (1500, 40, 4)
    assert_peak_within(server, PEAK)


def test_a_stalled_export_holds_up_no_writer_and_no_more_memory_than_there_is(start_server):
    server = start_server("--max-memory", "100MiB")
    client = server.client()
    client.create_model("m", oteg.ModelConfig(d=168))
    client.batch_feedback("m", newcomers(3200))
    before = client.export_model("m")
    for touched, outcome in [(10, "whole"), (3200, "ABORTED")]:
        call = server.api().stream("ExportModel", [{"model": "m"}])
        chunks = [next(call).data]
        client.batch_feedback("m", newcomers(touched))
        if outcome == "whole":
            assert b"".join(chunks + [chunk.data for chunk in call])[48:] == before[48:]
            continue
        wait_for(lambda: not children_of(server))
        with pytest.raises(grpc.RpcError) as caught:
            list(call)
        assert caught.value.code().name == outcome


def test_a_replica_that_is_short_says_so_and_catches_up_when_it_has_room(start_replica):
    roomy, short = start_replica(), start_replica("--max-memory", "16MiB", *HTTP)
    client, other = roomy.client(), short.client(retry_for=0)
    for model in ("a", "b"):
        client.create_model(model, oteg.ModelConfig(d=168))
        revision = client.batch_feedback(model, newcomers(1500))[0].revision
        wait_for(lambda: other.get_model(model).revision == revision or model == "b")
    wait_for(lambda: other.get_model("b").state == MODEL_STATE_OUT_OF_MEMORY)
    with refused("UNAVAILABLE", "memory limit"):
        other.predict("b", "u1", "m1", 0)
    client.batch_feedback("b", newcomers(10))
    assert other.predict("a", "u1", "m1", 0).step == 1500
    assert metric(short, 'oteg_model_ready{model="b"}') == 0

    client.delete_model("a")
    wait_for(lambda: other.get_model("b").state == MODEL_STATE_READY)
    assert state_of(other, "b") == state_of(client, "b")
    assert_peak_within(short, 16 + 128)


def test_replicas_do_not_each_admit_what_fits_only_once(start_replica):
    replicas = [start_replica(*LIMIT) for _ in range(3)]
    clients = [replica.client(retry_for=0) for replica in replicas]
    clients[0].create_model("m", oteg.ModelConfig(d=168))
    calls = [in_background(client.batch_feedback, "m", newcomers(1500, 1500 * n))
             for n, client in enumerate(clients)]
    assert [call.exception() is None for call in calls].count(True) == 1
    for client in clients:
        wait_for(lambda: client.get_model("m").step == 1500)
