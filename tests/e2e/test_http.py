"""JSON calls, metrics and probes."""

import contextlib
import json
import re
import socket
import ssl
import subprocess
import urllib.error

import pytest

from harness import CONFIGS, ROOT, fetch, free_port, random_events, run, wait_for

PREDICT = "/oteg.v1.PredictionService/Predict"
CREATE = "/oteg.v1.ModelService/CreateModel"
HTTP = ["--http-listen", "127.0.0.1:0"]


def test_calls_in_json_give_what_grpc_gives(start_server):
    server = start_server(*HTTP)
    assert json.loads(fetch(server, CREATE, {"model": "m"}).text)["state"] == "MODEL_STATE_READY"
    cell = {"user": "zoë", "item": "007"}
    for step in "12":
        learnt = fetch(server, "/oteg.v1.PredictionService/Feedback",
                       {"model": "m", "event": {"cell": cell, "value": 4.25, "request_id": step}})
        assert json.loads(learnt.text)["step"] == step
    assert json.loads(fetch(server, PREDICT, {"model": "m", "cell": cell}).text) == {
        "value": server.client().predict("m", "zoë", "007").value, "step": "2", "revision": "3",
        "unknownUser": False, "unknownItem": False, "model": ""}

    for path, body, status, text in [
        (PREDICT, {"model": 'a"\\\n'}, 400, r'model = "a"\\x0a"'),
        (PREDICT, {"model": "other", "cell": cell}, 404, "no such model"),
        (PREDICT, {"modle": "m"}, 400, "modle"),
        (CREATE, {"model": "m"}, 409, "already exists"),
        ("/oteg.v1.PredictionService/BatchPredict", {"model": "m", "cells": [{}] * 100_001}, 400,
         "at most 100000"),
        ("/oteg.v1.ModelService/ExportModel", {}, 501, "needs gRPC"),
        ("/nothing", None, 404, "calls are POST"),
    ]:
        reply = fetch(server, path, body)
        assert (reply.status, text in json.loads(reply.text)["error"]["message"]) == (status, True)
    assert [fetch(server, path).status for path in ("/healthz", "/readyz")] == [200, 200]


def test_what_proxies_and_probes_send(start_server):
    server = start_server(*HTTP)
    body = {"model": "absent"}
    for headers, status in [({"Content-Length": str(33 << 20)}, 413),
                            ({"Content-Encoding": "br"}, 415),
                            ({"Cookie": "; ".join(f"c{n}=" + "x" * 70 for n in range(200))}, 404),
                            ({"Cookie": "c=" + "x" * 15_500}, 404)]:
        assert fetch(server, PREDICT, body, headers).status == status
    for head in [f"GET http://{server.http}/healthz HTTP/1.1\r\nHost: {server.http}",
                 "GET /healthz HTTP/1.0", "GET /readyz HTTP/1.0", "HEAD /healthz HTTP/1.0"]:
        with socket.create_connection(server.http.split(":"), timeout=30) as connection:
            connection.sendall(f"{head}\r\n\r\n".encode())
            assert b" 200 " in connection.makefile("rb").readline(), head


def test_another_origin_cannot_change_a_keyless_server(start_server):
    server = start_server(*HTTP)
    for headers, status in [
        ({"Origin": "https://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}, 403),
        ({"Content-Type": "text/plain"}, 400),
    ]:
        assert fetch(server, CREATE, {"model": "m"}, headers).status == status

    # A page may choose its body, so the body of a refused request must never be run as one.
    inner = (f"POST {CREATE} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
             'Content-Length: 13\r\n\r\n{"model":"m"}').encode()
    for path in (CREATE, "/" + "x" * 9000):
        with socket.create_connection(server.http.split(":"), timeout=30) as connection:
            connection.sendall(f"POST {path} HTTP/1.1\r\nHost: localhost\r\nOrigin: null\r\n"
                               f"Content-Length: {len(inner)}\r\n\r\n".encode())
            reply = connection.makefile("rb")
            assert reply.readline().startswith(b"HTTP/1.1 4")
            while reply.readline() != b"\r\n":
                pass
            reply.readline()
            with contextlib.suppress(ConnectionError):
                connection.sendall(inner)
                assert reply.read() == b""
    assert server.client().list_models() == []
    assert fetch(server, CREATE, {"model": "m"}, {"Origin": f"http://{server.http}"}).status == 200


def test_keys_and_tls_are_those_of_grpc(start_server, certificates):
    server = start_server(
        *HTTP, "--read-key", "reader", "--api-key", "admin", "--tls-cert",
        certificates / "server.pem", "--tls-key", certificates / "server.key", "--tls-client-ca",
        certificates / "ca.pem")
    tls = ssl.create_default_context(cafile=certificates / "ca.pem")
    with pytest.raises((urllib.error.URLError, ssl.SSLError, ConnectionError)):
        fetch(server, "/healthz", tls=tls)
    tls.load_cert_chain(certificates / "client.pem", certificates / "client.key")
    assert fetch(server, "/healthz", tls=tls).status == 200
    for key, create, metrics in [("wrong", 401, 401), ("reader", 403, 200), ("admin", 200, 200)]:
        headers = {"Authorization": f"Bearer {key}"}
        assert fetch(server, CREATE, {"model": "m"}, headers, tls).status == create
        assert fetch(server, "/metrics", None, headers, tls).status == metrics


def test_the_http_port_is_guarded_like_the_other(start_server, tmp_path):
    flags = ["--listen", f"127.0.0.1:{free_port()}", "--data-dir", tmp_path, "--http-listen"]
    assert "--allow-anonymous" in run("oteg-server", *flags, "0.0.0.0:0", code=2).stderr
    assert "in use" in run("oteg-server", *flags, start_server(*HTTP).http, code=1).stderr


def test_prometheus_scrapes_all_that_the_dashboard_and_the_alerts_use(start_server, tmp_path):
    server = start_server(*HTTP)
    server.api().CreateModel(model="m", config=CONFIGS["exact"])
    server.client().load("m", random_events(42, 1))
    server.api().CreateModel(model="r", config=CONFIGS["ranking"])
    server.client().load("r", random_events(42, 1))
    shown = server.client().recommend("r", slice=0, placement="home")
    server.api().ReportList(model="r", list_id=shown.list_id, items=[{"j": 0}])
    fetch(server, PREDICT, {"model": "absent"})
    text = fetch(server, "/metrics").text
    assert 'oteg_calls_total{code="NOT_FOUND",method="Predict"} 1' in text and "absent" not in text
    check = subprocess.run(["promtool", "check", "metrics"], input=text, text=True,
                           capture_output=True)
    assert (check.returncode, check.stdout + check.stderr) == (0, "")
    for file in ("prometheus/alerts.yml", "grafana/oteg.json"):
        for name in re.findall(r"oteg_\w+", (ROOT / "deploy" / file).read_text()):
            assert f"\n{name}" in text

    (tmp_path / "prometheus.yml").write_text(json.dumps({
        "global": {"scrape_interval": "200ms"},
        "rule_files": [str(ROOT / "deploy/prometheus/alerts.yml")],
        "scrape_configs": [{"job_name": "oteg", "static_configs": [{"targets": [server.http]}]}]}))
    address = f"127.0.0.1:{free_port()}"
    prometheus = subprocess.Popen(
        ["prometheus", f"--config.file={tmp_path}/prometheus.yml", "--log.level=error",
         f"--storage.tsdb.path={tmp_path}/tsdb", f"--web.listen-address={address}"])

    def query(expression):
        return subprocess.run(["promtool", "query", "instant", f"http://{address}", expression],
                              text=True, capture_output=True)

    try:
        wait_for(lambda: "=> 42 " in query('oteg_model_steps{model="m"}').stdout)
        for panel in json.loads((ROOT / "deploy/grafana/oteg.json").read_text())["panels"]:
            assert query(panel["targets"][0]["expr"]).returncode == 0, panel["title"]
    finally:
        prometheus.kill()
        prometheus.wait()
