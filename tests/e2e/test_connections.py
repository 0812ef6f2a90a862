"""What gRPC and HTTP clients really do: idle, ping, compress, dawdle, and come through proxies."""

import contextlib
import gzip
import json
import queue
import resource
import signal
import socket
import time

import grpc
import pytest
from google.protobuf import descriptor_pb2, empty_pb2

from harness import METHODS, fetch, free_port, wait_for
from oteg.v1.prediction_service_pb2 import BatchFeedbackRequest
from probes import HTTP, MIB, assert_peak_within, metric, raw_call, status_of

PREDICT = "/oteg.v1.PredictionService/Predict"
CELL = {"user": "u", "item": "m"}
HEALTH = "/grpc.health.v1.Health/"
SERVING, NOT_SERVING = b"\x08\x01", b"\x08\x02"


def connect(server):
    return socket.create_connection(server.http.split(":"), timeout=30)


def post_head(length, path=PREDICT):
    return (f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
            f"Content-Length: {length}\r\n\r\n").encode()


def is_closed(connection):
    with contextlib.suppress(ConnectionError):
        return connection.recv(1) == b""
    return True


def frame(kind, flags, stream, payload=b""):
    head = len(payload).to_bytes(3, "big") + bytes([kind, flags]) + stream.to_bytes(4, "big")
    return head + payload


def open_streams(server, path, count):
    """HTTP/2 streams that send only their headers. gRPC's client needs a thread each."""
    fields = {":method": "POST", ":scheme": "http", ":path": path, ":authority": "localhost",
              "content-type": "application/grpc", "te": "trailers"}
    block = b"".join(b"\0" + bytes([len(name)]) + name.encode() + bytes([len(value)])
                     + value.encode()
                     for name, value in fields.items())
    connection = socket.create_connection(server.address.split(":"), timeout=30)
    connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(4, 0, 0) + frame(4, 1, 0)
                       + b"".join(frame(1, 4, 2 * n + 1, block) for n in range(count))
                       + frame(6, 0, 0, b"all sent"))
    received = b""
    while b"all sent" not in received:
        received += connection.recv(65536) or pytest.fail("the connection was closed")
    return connection


def test_idle_streams_and_connections_take_no_thread_and_starve_no_one(start_server):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    server = start_server(*HTTP)
    server.api().CreateModel(model="m")

    def probe():
        server.api().Predict(model="m", cell=CELL)
        assert fetch(server, PREDICT, {"model": "m", "cell": CELL}).status == 200
        assert [fetch(server, path).status for path in ("/healthz", "/readyz")] == [200, 200]
        server.cli("health")

    probe()
    threads = status_of(server, "Threads")
    with contextlib.ExitStack() as idle:
        for _ in range(4):
            idle.enter_context(open_streams(server, "/oteg.v1.PredictionService/StreamFeedback",
                                            2500))
        for _ in range(5000):
            connection = idle.enter_context(connect(server))
            connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert b" 200 " in connection.recv(1000)
        probe()
        assert status_of(server, "Threads") <= threads
        print(f"{threads} threads, {status_of(server, 'VmRSS') >> 10} MiB")
    # They were all open until now.
    ended = 'oteg_call_duration_seconds_count{method="StreamFeedback"}'
    wait_for(lambda: metric(server, ended) == 10_000)


def test_over_the_connection_limit_the_longest_idle_one_goes(start_server):
    server = start_server(*HTTP, "--max-http-connections", "20")
    with contextlib.ExitStack() as idle:
        connections = [idle.enter_context(connect(server)) for _ in range(30)]
        assert fetch(server, "/healthz").status == 200
        assert is_closed(connections[0])
        connections[-1].sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert b" 200 " in connections[-1].recv(1000)


@pytest.mark.parametrize("start", [post_head(1000), post_head(1000)[:-4] + b"\r\nX-Slow: "])
def test_a_request_that_dribbles_is_cut_off(start_server, start):
    server = start_server(*HTTP, "--http-request-time", "300ms")
    with connect(server) as connection, pytest.raises(ConnectionError):
        connection.sendall(start)
        for _ in range(600):
            connection.sendall(b" ")
            time.sleep(0.05)


def test_a_slow_upload_does_not_delay_sigterm(start_server):
    server = start_server(*HTTP, "--grace-period", "10m", "--http-request-time", "10m")
    with connect(server) as connection:
        connection.sendall(post_head(1000) + b"{")
        assert fetch(server, "/healthz").status == 200
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0


def test_compressed_calls_work_and_a_bomb_is_bounded(start_server):
    server = start_server(*HTTP, "--api-key", "secret")
    server.client(api_key="secret").create_model("m")
    key = [("authorization", "Bearer secret")]
    batch = BatchFeedbackRequest(model="m", events=[{"cell": CELL, "value": 1}] * 5000)
    channel = grpc.insecure_channel(server.address, [("grpc.max_send_message_length", -1)])
    for compression in (grpc.Compression.Gzip, grpc.Compression.Deflate):
        assert raw_call(channel, "/oteg.v1.PredictionService/BatchFeedback",
                        batch.SerializeToString(), metadata=key, compression=compression)[0] == "OK"
    assert server.client(api_key="secret").get_model("m").step == 10_000

    bomb = {"request": bytes(400 * MIB), "compression": grpc.Compression.Gzip}
    assert raw_call(channel, PREDICT, **bomb)[0] == "UNAUTHENTICATED"
    assert raw_call(channel, HEALTH + "Check", **bomb)[0] == "RESOURCE_EXHAUSTED"
    assert_peak_within(server, 64)
    assert raw_call(channel, PREDICT, metadata=key, **bomb) == (
        "RESOURCE_EXHAUSTED", "the request is over 32.0 MiB once decompressed")
    for body, status in [(json.dumps({"model": "m", "cell": CELL}).encode(), 200),
                         (bytes(40 * MIB), 413)]:
        with connect(server) as connection:
            packed = gzip.compress(body, 1)
            connection.sendall(post_head(len(packed))[:-2] + b"Content-Encoding: gzip\r\n"
                               b"Authorization: Bearer secret\r\n\r\n" + packed)
            assert f" {status} ".encode() in connection.recv(1000)
    assert_peak_within(server, 160)


def test_strangers_cannot_make_the_server_hold_their_requests(start_server):
    server = start_server(*HTTP, "--api-key", "secret")
    channel = grpc.insecure_channel(server.address)
    calls = [channel.unary_unary(PREDICT).future(bytes(30 * MIB)) for _ in range(10)]
    assert {call.code().name for call in calls} == {"UNAUTHENTICATED"}
    assert_peak_within(server, 64)
    # The reads that need no key are ended, but for two.
    with open_streams(server, HEALTH + "Check", 50) as connection:
        frames, ended = connection.makefile("rb"), set()
        while len(ended) < 48:
            head = frames.read(9)
            frames.read(int.from_bytes(head[:3], "big"))
            if head[3] in (1, 3):
                ended.add(head[5:])
        server.cli("health")


def test_a_client_may_ping_an_idle_connection(start_server):
    server = start_server()
    with open_streams(server, PREDICT, 0) as connection:
        for ping in range(5):
            time.sleep(1.1)
            connection.sendall(frame(6, 0, 0, b"ping %3d" % ping))
            received = b""
            while b"ping %3d" % ping not in received:
                received += connection.recv(1000) or pytest.fail("closed")
            assert b"too_many_pings" not in received


def test_an_old_connection_is_asked_to_reconnect_and_no_call_fails(start_server):
    server = start_server("--max-connection-age", "200ms")
    with open_streams(server, PREDICT, 0) as connection:
        received = b""
        while frame(7, 0, 0)[3:] not in received:
            received += connection.recv(1000) or pytest.fail("closed with no GOAWAY")
    api = server.api()
    api.CreateModel(model="m")
    for step in range(1, 100):
        assert api.Feedback(model="m", event={"cell": CELL, "value": 1}).step == step
        time.sleep(0.01)


def text_field(number, text):
    return bytes([number << 3 | 2, len(text)]) + text.encode()


def payloads(message, number):
    """The values of a field of bytes, in a message whose type Python has no class for."""
    parsed = empty_pb2.Empty.FromString(message)
    return [field.data for field in parsed.UnknownFields() if field.field_number == number]


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_every_service_that_it_lists(start_server, version):
    server = start_server("--api-key", "secret")
    requests = queue.Queue()
    replies = grpc.insecure_channel(server.address).stream_stream(
        f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo"
    )(iter(requests.get, None))

    def ask(number, text, answer):
        requests.put(text_field(number, text))
        return payloads(next(replies), answer)

    services = [payloads(each, 1)[0].decode() for each in payloads(ask(7, "", 6)[0], 1)]
    assert {"grpc.health.v1.Health", "grpc.reflection.v1.ServerReflection"} < set(services)
    methods = set()
    for service in services:
        files = [descriptor_pb2.FileDescriptorProto.FromString(each)
                 for each in payloads(ask(4, service, 4)[0], 1)]
        assert {name for file in files for name in file.dependency} <= {file.name for file in files}
        methods |= {method.name for method in files[0].service[0].method}
    assert methods == {*METHODS, "Check", "Watch", "ServerReflectionInfo"}
    assert ask(4, "no.Such", 7) and ask(3, "oteg/v1/model.proto", 4)
    requests.put(None)
    assert list(replies) == []


def test_health_follows_its_protocol(start_server):
    server = start_server()
    channel = grpc.insecure_channel(server.address)
    for service in ("", "oteg.v1.ModelService"):
        assert raw_call(channel, HEALTH + "Check", text_field(1, service)) == ("OK", SERVING)
    assert raw_call(channel, HEALTH + "Check", text_field(1, "other"))[0] == "NOT_FOUND"
    assert raw_call(channel, "/oteg.v1.ModelService/Other")[0] == "UNIMPLEMENTED"
    assert next(channel.unary_stream(HEALTH + "Watch")(text_field(1, "other"))) == b"\x08\x03"
    watch = channel.unary_stream(HEALTH + "Watch")(b"", timeout=60)
    assert next(watch) == SERVING
    server.stop()
    assert next(watch) == NOT_SERVING


def test_proxies_and_percent_signs(start_server):
    server = start_server(*HTTP, "--api-key", "k%41y")
    create = "/oteg.v1.ModelService/CreateModel"
    proxied = {"Origin": "https://oteg.shop.example", "Host": "oteg:8080"}
    assert fetch(server, create, {"model": "m"}, proxied
                 | {"Authorization": "Bearer kAy"}).status == 401
    assert fetch(server, create, {"model": "m"}, proxied
                 | {"Authorization": "Bearer k%41y"}).status == 200
    nowhere = f"http://127.0.0.1:{free_port()}"
    server.cli("health", "--retry-for", "0s",
               env=dict.fromkeys(["http_proxy", "https_proxy", "grpc_proxy"], nowhere)
               | {"no_proxy": "", "no_grpc_proxy": ""})
