"""Keys, roles and TLS."""

import queue
import shutil
import signal
import ssl
import subprocess

import grpc
import pytest

import oteg
from harness import METHODS, fetch, free_port, refused, run, wait_for

ROLES = ["read", "write", "admin"]
ROLE_NEEDED = {
    "Predict": "read", "BatchPredict": "read", "Recommend": "read", "GetModel": "read",
    "ListModels": "read", "ListSnapshots": "read", "SimilarItems": "read", "GetItem": "read",
    "ListItems": "read", "GetUser": "read", "ListAliases": "read",
    "Feedback": "write", "BatchFeedback": "write", "StreamFeedback": "write", "SetItems": "write",
    "SetUsers": "write", "ReportList": "write", "BatchReportLists": "write", "GetResults": "read",
    "CreateModel": "admin", "DeleteModel": "admin", "CreateSnapshot": "admin",
    "RestoreSnapshot": "admin", "ExportModel": "admin", "ImportModel": "admin",
    "ExportTensor": "admin", "ForgetUser": "admin", "ForgetItem": "admin", "ListUsers": "admin",
    "DeleteSnapshot": "admin", "SetAlias": "admin", "DeleteAlias": "admin",
    "ExportUser": "read", "ListPlacements": "read", "EditItems": "write", "MergeUsers": "write",
    "ClearDislikes": "write", "SetPlacements": "admin", "BulkRecommend": "admin",
    "RecommendUsers": "admin", "GetProgress": "write",
}


def outcome(api, name):
    try:
        list(api.stream(name, [{}]))
        return "OK"
    except grpc.RpcError as error:
        return error.code().name


def test_every_rpc_with_every_kind_of_key(start_server, tmp_path):
    assert ROLE_NEEDED.keys() == METHODS.keys(), "add the new RPC to the table"
    (tmp_path / "keys").write_text("# ours\nwrite secret-write\n")
    server = start_server("--read-key", "secret-read", "--api-keys-file", tmp_path / "keys",
                          "--log-level", "debug", env={"OTEG_API_KEY": "secret-admin"})
    for name, needed in ROLE_NEEDED.items():
        for key in (None, "secret-wrong", "secret-admi", "secret-admin2"):
            assert outcome(server.api(key), name) == "UNAUTHENTICATED", (name, key)
        for role in ROLES:
            # An empty request that gets past the keys is refused for its missing model.
            allowed = "OK" if name in ("ListModels", "ListAliases") else "INVALID_ARGUMENT"
            expected = allowed if ROLES.index(role) >= ROLES.index(needed) else "PERMISSION_DENIED"
            assert outcome(server.api(f"secret-{role}"), name) == expected, (name, role)
    assert "refused" in server.log and "secret" not in server.log
    server.cli("health")
    server.cli("model", "list", code=1)
    server.cli("model", "list", env={"OTEG_API_KEY": "secret-read"})


def test_a_public_address_needs_a_key(tmp_path):
    result = run("oteg-server", "--listen", f"0.0.0.0:{free_port()}", "--data-dir", tmp_path,
                 code=2)
    assert "--allow-anonymous" in result.stderr


@pytest.mark.parametrize("mutual", [False, True])
def test_tls(start_server, certificates, mutual):
    server = start_server(
        "--tls-cert", certificates / "server.pem", "--tls-key", certificates / "server.key",
        *(["--tls-client-ca", certificates / "ca.pem"] if mutual else []))

    def check(admitted, ca=None, identity=None):
        flags, tls = ["--retry-for", "0s"], None
        if ca:
            files = [certificates / f"{ca}.pem"]
            files += [certificates / f"{identity}.{kind}" for kind in ("pem", "key") if identity]
            for flag, file in zip(["--tls-ca", "--tls-client-cert", "--tls-client-key"], files):
                flags += [flag, file]
            tls = oteg.Tls(*(file.read_bytes() for file in files))
        server.cli(*flags, "model", "list", code=0 if admitted else 3)
        client = server.client(tls=tls, retry_for=0)
        if admitted:
            assert client.list_models() == []
        else:
            with refused("UNAVAILABLE"):
                client.list_models()

    check(False)
    check(False, "stranger")
    check(not mutual, "ca")
    check(not mutual, "ca", "stranger")
    check(True, "ca", "client")


def reload(server):
    lines = server.log.count("\n")
    server.process.send_signal(signal.SIGHUP)
    wait_for(lambda: server.log.count("\n") > lines)
    return server.log.splitlines()[-1]


def test_sighup_reloads_the_keys_and_a_bad_file_changes_nothing(start_server, tmp_path):
    keys = tmp_path / "keys"
    keys.write_text("admin stays\nadmin goes\n")
    server = start_server("--api-keys-file", keys)
    server.api("stays").CreateModel(model="m")
    batch = {"model": "m", "events": [{"cell": {"user": "u", "item": "m"}, "value": 1}]}
    requests = {key: queue.Queue() for key in ("stays", "goes")}
    streams = {key: server.api(key).stream("StreamFeedback", iter(queued.get, None))
               for key, queued in requests.items()}

    def send(key):
        requests[key].put(batch)
        return next(streams[key]).results[0].step

    assert [send("stays"), send("goes")] == [1, 2]
    keys.write_text("admin stays\nread comes\n")
    assert "reloaded the keys" in reload(server)
    for bad in ("", "root secret\n", "admin secret not/a/model\n"):
        keys.write_text(bad)
        assert "kept the old keys" in reload(server)
    assert send("stays") == 3 and "secret" not in server.log
    with refused("UNAUTHENTICATED"):
        send("goes")
    assert outcome(server.api("comes"), "ListModels") == "OK"
    for queued in requests.values():
        queued.put(None)


def test_sighup_with_nothing_to_reload_does_no_harm(local_server):
    wait_for(lambda: "ready" in local_server.log)
    assert "no keys file or certificate" in reload(local_server)
    local_server.cli("health")


def test_sighup_reloads_the_certificate_on_both_ports(start_server, certificates, tmp_path):
    subprocess.run(
        ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=renewed",
         "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "new.key", "-out", "new.pem"],
        cwd=tmp_path, check=True, capture_output=True)
    for kind in ("pem", "key"):
        shutil.copy(certificates / f"server.{kind}", tmp_path / f"live.{kind}")
    server = start_server("--http-listen", "127.0.0.1:0", "--tls-cert", tmp_path / "live.pem",
                          "--tls-key", tmp_path / "live.key")

    def connect(authority):
        assert fetch(server, "/healthz",
                     tls=ssl.create_default_context(cafile=authority)).status == 200
        client = server.client(tls=oteg.Tls(authority.read_bytes()), retry_for=0)
        client.list_models()
        return client

    connected = connect(certificates / "ca.pem")
    shutil.copy(tmp_path / "new.pem", tmp_path / "live.pem")
    assert "kept the old TLS certificate" in reload(server)
    connect(certificates / "ca.pem")
    shutil.copy(tmp_path / "new.key", tmp_path / "live.key")
    assert "reloaded the TLS certificate" in reload(server)
    connect(tmp_path / "new.pem")
    assert connected.list_models() == []


def test_a_key_can_be_limited_to_some_models(start_server, tmp_path):
    (tmp_path / "keys").write_text("admin all\nadmin ours shop,team-*\nread front live\n")
    server = start_server("--api-keys-file", tmp_path / "keys", "--http-listen", "127.0.0.1:0")
    admin, ours, front = (server.api(key) for key in ("all", "ours", "front"))
    for model in ("shop", "bank"):
        admin.CreateModel(model=model)
    for alias, model in {"live": "shop", "vault": "bank"}.items():
        admin.SetAlias(alias=alias, model=model)

    for name, method in METHODS.items():
        takes_model = "model" in method.input_type.fields_by_name
        for model in ("bank", "vault", "absent") if takes_model else ():
            with refused("PERMISSION_DENIED", "limited to other models"):
                list(ours.stream(name, [{"model": model}]))
    for request in ({"alias": "team-spy", "model": "bank"}, {"alias": "vault", "model": "shop"}):
        with refused("PERMISSION_DENIED"):
            ours.SetAlias(**request)
    with refused("PERMISSION_DENIED"):
        ours.DeleteAlias(alias="live")
    with refused("PERMISSION_DENIED"):
        ours.DeleteModel(model="live")
    ours.CreateModel(model="team-a")
    assert ours.GetModel(model="live").name == front.GetModel(model="live").name == "shop"
    assert [model.name for model in ours.ListModels().models] == ["shop", "team-a"]
    assert [each.alias for each in ours.ListAliases().aliases] == ["live"]
    with refused("PERMISSION_DENIED"):
        front.GetModel(model="shop")
    admin.SetAlias(alias="live", model="bank")
    assert front.GetModel(model="live").name == "bank"
    headers = {"Authorization": "Bearer ours"}
    assert fetch(server, "/oteg.v1.ModelService/GetModel", {"model": "live"}, headers).status == 403
    assert fetch(server, "/metrics", None, headers).status == 403
