"""Replicas on NATS. The tests that take `server` run on a replica too."""

import shutil

import oteg
from harness import CONFIGS, fetch, free_port, random_events, refused, run, state_of, wait_for
from nats_cluster import NatsNode


def test_without_a_quorum_writes_fail_and_reads_go_on(own_cluster, start_server):
    replica = start_server(*own_cluster.flags, "--http-listen", "127.0.0.1:0")
    client = replica.client(retry_for=0, timeout=10)
    client.create_model("m")
    event = oteg.Event("u", "m", value=4, request_id="in doubt")
    for node in own_cluster.nodes[:2]:
        node.kill()
    with refused("UNAVAILABLE", "NATS"):
        client.feedback("m", event)
    assert client.predict("m", "u", "m").step == 0
    wait_for(lambda: "oteg_journal_reachable 0" in fetch(replica, "/metrics").text)
    assert fetch(replica, "/readyz").status == 200
    for node in own_cluster.nodes[:2]:
        node.start()
    assert replica.client(retry_for=90).feedback("m", event).step == 1


def test_any_replica_takes_any_call(start_replica):
    first, second = start_replica().client(), start_replica().client()
    first.create_model("m")
    event = oteg.Event("ann", "tea", value=5, request_id="r")
    learnt = second.feedback("m", event)
    assert first.predict("m", "ann", "tea", min_revision=learnt.revision).step == 1
    assert first.feedback("m", event).duplicate
    with refused("ALREADY_EXISTS"):
        second.create_model("m")
    snapshot = first.create_snapshot("m")
    assert second.forget_user("m", "ann") > learnt.revision
    assert first.restore_snapshot("m", snapshot.name).statistics.users == 1
    second.import_model("copy", second.export_model("m"))
    first.delete_model("m")
    with refused("NOT_FOUND"):
        second.feedback("m", event)
    assert first.get_model("copy").step == 1


def test_new_and_long_absent_replicas_start_from_the_checkpoint(start_replica, cluster, group):
    client = start_replica("--snapshot-interval", "1s", "--keep-snapshots", "1").client()
    for model, config in CONFIGS.items():
        client.create_model(model, oteg.ModelConfig(**config))
    client.create_model("doomed")
    absent = start_replica()
    absent.pause()
    try:
        client.delete_model("doomed")
        # Batches too large for one message, then more than the absent replica's socket holds.
        client.create_model("wide")
        for batch in range(4):
            client.batch_feedback("wide", [oteg.Event("u" * 1000, "m", value=batch)] * 1000)
        client.load("wide", [oteg.Event("u" * 1000, "m", value=1)] * 20_000, batch_size=400)
        for model in CONFIGS:
            last = client.batch_feedback(model, random_events(200, 1))[0].revision
        wait_for(lambda: cluster.state("LOG", group)["first_seq"] > last)
        client.load("exact", random_events(10, 2))
    finally:
        absent.resume()
    for replica in (start_replica(), absent):
        for model in [*CONFIGS, "wide"]:
            wait_for(lambda: model in [each.name for each in replica.client().list_models()])
            wait_for(lambda: state_of(replica.client(), model) == state_of(client, model))
        assert "doomed" not in [model.name for model in replica.client().list_models()]
        assert "checkpoint at record 0" not in replica.log.split("starting from")[-1]
    wait_for(lambda: cluster.state("STORE", group)["bytes"] < 1_500_000)


def test_a_purge_leaves_no_message_with_the_user(start_replica, cluster, group):
    client = start_replica().client()
    for model in ("m", "other"):
        client.create_model(model)
        client.feedback(model, oteg.Event("ann", "tea", value=5))
        client.create_snapshot(model)
        client.feedback(model, oteg.Event("ann", "tea", value=5))
    revision = client.forget_user("m", "ann", purge=True)
    assert cluster.state("LOG", group)["first_seq"] > revision
    assert [snapshot.revision for snapshot in client.list_snapshots("m")] == [revision]
    # One snapshot of "m", three of "other", and the checkpoint.
    wait_for(lambda: cluster.state("STORE", group)["messages"] == 5)


def test_groups_host_different_models_and_a_backup_moves_one_in(start_server, cluster, tmp_path):
    alone = start_server()
    alone.client().create_model("m", oteg.ModelConfig(**CONFIGS["exact"]))
    alone.client().load("m", random_events(100, 1))
    films, books = (start_server(*cluster.flags, "--nats-group", group)
                    for group in ("films", "books"))
    alone.cli("export", "m", tmp_path / "m.oteg")
    films.cli("import", "m", tmp_path / "m.oteg")
    assert state_of(films.client(), "m") == state_of(alone.client(), "m")
    with refused("NOT_FOUND"):
        books.client().get_model("m")


def test_a_replica_refuses_to_go_on_from_a_log_that_has_gone_back(start_server, tmp_path):
    node = NatsNode(tmp_path / "nats")
    try:
        client = start_server("--nats", node.url).client(retry_for=60)
        client.create_model("m")
        client.load("m", [oteg.Event("u", "m", value=1)] * 2, batch_size=1)
        node.kill()
        shutil.copytree(tmp_path / "nats", tmp_path / "synced")
        node.start()
        client.load("m", [oteg.Event("u", "m", value=1)] * 5, batch_size=1)
        node.kill()
        shutil.rmtree(tmp_path / "nats")
        shutil.move(tmp_path / "synced", tmp_path / "nats")
        node.start()
        for _ in range(2):
            with refused("DATA_LOSS", "NATS has lost acknowledged records"):
                client.feedback("m", oteg.Event("u", "m", value=1))
        assert client.get_model("m").step == 7 and client.export_model("m")
    finally:
        node.kill()


def test_nats_credentials_and_tls(start_server, certificates, tmp_path):
    node = NatsNode(
        tmp_path / "nats", "--user", "oteg", "--pass", "secret", "--tlsverify",
        "--tlscert", certificates / "server.pem", "--tlskey", certificates / "server.key",
        "--tlscacert", certificates / "ca.pem")

    def flags(ca="ca", password="secret"):
        return ["--nats", f"tls://localhost:{node.port}", "--nats-user", "oteg",
                "--nats-password", password, "--nats-tls-ca", certificates / f"{ca}.pem",
                "--nats-tls-cert", certificates / "client.pem",
                "--nats-tls-key", certificates / "client.key"]

    try:
        replica = start_server(*flags())
        assert replica.client().create_model("m").revision == 1
        replica.stop()
        for wrong in (flags(password="secret?"), flags(ca="stranger")):
            log = run("oteg-server", "--listen", f"127.0.0.1:{free_port()}", *wrong, code=1).stderr
            assert "NATS" in log and "secret" not in log
    finally:
        node.kill()
