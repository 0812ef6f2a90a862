"""Real servers on loopback, and plain gRPC calls to them."""

import contextlib
import json
import os
import random
import re
import signal
import socket
import subprocess
import time
import types
import urllib.error
import urllib.request
from pathlib import Path

import grpc
import pytest
from google.protobuf import json_format, symbol_database

import oteg
from oteg.v1 import catalog_service_pb2, model_service_pb2, prediction_service_pb2

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("OTEG_BUILD_DIR", "build")
BIN = BUILD / "bin"
# A developer's own OTEG_* settings must not reach the programs under test.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("OTEG_")}
ENVIRONMENT["XDG_STATE_HOME"] = str(BUILD / "state")
METHODS = {
    method.name: method
    for module in (catalog_service_pb2, model_service_pb2, prediction_service_pb2)
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
}
CONFIGS = {
    "exact": {"m": 6, "n": 5, "d": 3, "engine": "ENGINE_EXACT"},
    "factored": {"m": 6, "n": 5, "d": 3, "engine": "ENGINE_FACTORED"},
    "projected": {"m": 6, "n": 5, "d": 3, "engine": "ENGINE_PROJECTED", "tau": [20], "beta": [2],
                  "lipschitz": 4, "horizon": 200},
    "ranking": {"m": 6, "n": 5, "d": 3, "loss": "LOSS_RANKING"},
}


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.01)
    return result


def free_port():
    """One below the ephemeral range, so that no outgoing connection takes it meanwhile."""
    while True:
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", random.SystemRandom().randrange(10_000, 32_000)))
            return probe.getsockname()[1]


def pause(process):
    """Returns once every thread of it has stopped."""
    process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)


def random_events(count, seed):
    """To a ranking model, about half of these are dislikes."""
    draw = random.Random(seed)
    return [oteg.Event(draw.randrange(6), draw.randrange(5), draw.randrange(3),
                       value=draw.uniform(-1, 1)) for _ in range(count)]


def state_of(client, model):
    """Every stored bit of the model; the header holds the time of the export."""
    return client.export_model(model)[48:]


def holdings_of(client):
    """The aliases, and the items and users of the model "m", as JSON values."""
    users = [client.get_user("m", each.user) for each in client.list_users("m")]
    return [client.list_aliases(), *map(json_format.MessageToDict, client.list_items("m")),
            *map(json_format.MessageToDict, users)]


def results_of(client, name):
    return json_format.MessageToDict(client.get_results(name))


def run(program, *arguments, code=0, env={}, **options):
    result = subprocess.run(
        [BIN / program, *map(str, arguments)], capture_output=True, text=True, timeout=300,
        env=ENVIRONMENT | env, **options)
    assert result.returncode == code, result.stdout + result.stderr
    return result


def fetch(server, path, body=None, headers={}, tls=None):
    """A GET, or a POST of `body` as JSON."""
    request = urllib.request.Request(
        f"{'https' if tls else 'http'}://{server.http}{path}",
        None if body is None else json.dumps(body).encode(),
        {"Content-Type": "application/json"} | headers)
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls))
    try:
        response = opener.open(request, timeout=60)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return types.SimpleNamespace(status=response.status, text=response.read().decode())


@contextlib.contextmanager
def refused(code, text=""):
    with pytest.raises((grpc.RpcError, oteg.OtegError)) as caught:
        yield
    error = caught.value
    if isinstance(error, grpc.RpcError):
        error = oteg.OtegError(error.code(), error.details())
    assert (error.code.name, text in error.message) == (code, True), error.message


class Api:
    """Any RPC by name, on a default channel, from dicts in protobuf's JSON mapping."""

    def __init__(self, address, key=None):
        self.channel = grpc.insecure_channel(address, [("grpc.use_local_subchannel_pool", 1)])
        self.metadata = [("authorization", f"Bearer {key}")] if key else []

    def stream(self, name, requests, timeout=120):
        method = METHODS[name]
        request, response = (symbol_database.Default().GetSymbol(kind.full_name)
                             for kind in (method.input_type, method.output_type))
        call = self.channel.stream_stream(
            f"/{method.containing_service.full_name}/{name}", request.SerializeToString,
            response.FromString)
        messages = (each if isinstance(each, request) else json_format.ParseDict(each, request())
                    for each in requests)
        return call(messages, timeout=timeout, metadata=self.metadata)

    def __getattr__(self, name):
        return lambda **request: list(self.stream(name, [request]))[0]


class Server:
    def __init__(self, directory, *flags, env={}):
        self.directory = directory
        self.data_dir = directory / "data"
        self.address = f"127.0.0.1:{free_port()}"
        self.flags = list(flags)
        self.env = env
        self.process = None
        self.earlier_logs = ""
        directory.mkdir(exist_ok=True)

    @property
    def log(self):
        return (self.directory / "log").read_text()

    def start(self, wait=True, programs=BIN, wrapper=()):
        """`wrapper` is a command such as prlimit. A preexec_fn forks, and gRPC can hang in that."""
        if self.process:
            self.earlier_logs += self.log
        with open(self.directory / "log", "w") as log:
            self.process = subprocess.Popen(
                [*wrapper, programs / "oteg-server", "--listen", self.address, "--data-dir",
                 self.data_dir, *self.flags], stderr=log, env=ENVIRONMENT | self.env)
        if wait:
            wait_for(lambda: "serving gRPC" in self.log or self.process.poll() is not None)
            assert self.process.poll() is None, self.log
        return self

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(60) == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()

    def pause(self):
        pause(self.process)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    def restart(self):
        self.stop()
        self.start()

    @property
    def http(self):
        return re.search(r"serving HTTP on ([\d.:]+)", self.log)[1]

    def api(self, key=None):
        return Api(self.address, key)

    def client(self, **options):
        return oteg.Client(self.address, **options)

    def cli(self, *arguments, **options):
        return run("oteg", "--server", self.address, *arguments, **options)

    def json(self, *arguments, **options):
        return json.loads(self.cli(*arguments, "--json", **options).stdout)
