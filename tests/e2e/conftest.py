import functools
import os
import signal
import subprocess
import uuid

import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

from harness import Server
from nats_cluster import NatsCluster


def pytest_addoption(parser):
    parser.addoption("--kills", type=int, default=8, help="how often the crash tests kill a server")
    parser.addoption("--faults", type=int, default=8, help="how many the failover test makes")
    parser.addoption("--fault-seed", type=int, default=1, help="which ones it makes")


def pytest_configure():
    """A background job ignores these, and so would our children. A handler is not inherited."""
    for number in (signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.fixture
def start_server(tmp_path):
    """Starts servers. Each must still exit cleanly when the test ends."""
    servers = []

    def start(*flags, wait=True, **options):
        servers.append(Server(tmp_path / f"server{len(servers)}", *flags, **options))
        return servers[-1].start(wait)

    yield start
    try:
        for server in servers:
            if server.process.poll() is None:
                server.stop()
    finally:
        for server in servers:
            server.kill()


@pytest.fixture
def local_server(start_server):
    return start_server()


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    with NatsCluster(tmp_path_factory.mktemp("nats")) as shared:
        yield shared


@pytest.fixture
def own_cluster(tmp_path):
    with NatsCluster(tmp_path) as own:
        yield own


@pytest.fixture
def group():
    return uuid.uuid4().hex


@pytest.fixture
def start_replica(cluster, group, start_server):
    return functools.partial(start_server, *cluster.flags, "--nats-group", group)


@pytest.fixture(params=["local", "nats"])
def start_either(request):
    """Runs a test on each kind of journal."""
    return request.getfixturevalue("start_server" if request.param == "local" else "start_replica")


@pytest.fixture
def server(start_either):
    return start_either()


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    """A folder of NAME.pem and NAME.key: "ca" signed "server" and "client", but not "stranger"."""
    folder = tmp_path_factory.mktemp("tls")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE",
              "-addext", "subjectAltName=IP:127.0.0.1,DNS:localhost"]
    authority = ["-addext", "keyUsage=keyCertSign"]  # Python 3.13 insists on it.
    extras = {"ca": authority, "server": signed, "client": signed, "stranger": []}
    for name, extra in extras.items():
        subprocess.run(
            ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
             "-nodes", "-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem",
             *extra], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def browser():
    options = webdriver.ChromeOptions()
    for flag in ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
                 "--disable-background-networking", "--disable-component-update", "--disable-sync",
                 "--disable-dev-shm-usage", "--no-proxy-server", "--window-size=1200,800"]:
        options.add_argument(flag)
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(service=Service("/usr/bin/chromedriver"), options=options) as driver:
        yield driver
