"""What NATS really does: credentials that lapse, a store that fills, and snapshots that cost."""

import base64
import binascii
import hashlib
import json
import subprocess

import pytest

import oteg
from harness import ROOT, fetch, free_port, refused, run, state_of, wait_for
from nats_cluster import VERSION, NatsNode
from probes import HTTP, MIB, in_background, metric

needs_2_10 = pytest.mark.skipif(VERSION < (2, 10), reason="this NATS is older than 2.10")


@pytest.fixture
def start_node(tmp_path):
    """Starts one NATS server with a configuration file, which is node.config."""
    nodes = []

    def start(config):
        (tmp_path / "nats.conf").write_text(config)
        nodes.append(NatsNode(tmp_path / "nats", "-c", tmp_path / "nats.conf"))
        nodes[0].config = tmp_path / "nats.conf"
        return nodes[0]

    yield start
    for node in nodes:
        node.kill()


def test_the_ports_open_before_nats_answers(start_server):
    server = start_server("--nats", f"nats://127.0.0.1:{free_port()}", *HTTP)
    assert [fetch(server, path).status for path in ("/healthz", "/readyz")] == [200, 503]
    assert metric(server, "oteg_journal_reachable") == 0


def test_a_refused_token_makes_a_replica_unready_until_it_is_taken_again(start_node, start_server):
    node = start_node("authorization {token: secret}")
    wrong = run("oteg-server", "--listen", f"127.0.0.1:{free_port()}", "--nats", node.url,
                "--nats-token", "secret?", code=1).stderr
    assert "NATS" in wrong and "secret" not in wrong
    replica = start_server("--nats", node.url, *HTTP, env={"OTEG_NATS_TOKEN": "secret"})
    replica.client().create_model("m")
    for token, status in [("rotated", 503), ("secret", 200)]:
        node.kill()
        node.config.write_text(f"authorization {{token: {token}}}")
        node.start()
        wait_for(lambda: fetch(replica, "/readyz").status == status)
    assert replica.client(retry_for=60).feedback("m", oteg.Event("u", "m", value=1)).step == 1


class Nkey:
    """An Ed25519 key as NATS spells it, and the JWTs that it signs."""

    def __init__(self, directory, kind):
        self.file = directory / f"{kind}.der"
        self.seed = hashlib.sha256(kind.encode()).digest()
        self.file.write_bytes(bytes.fromhex("302e020100300506032b657004220420") + self.seed)
        prefix = {"operator": 14, "account": 0, "system": 0, "user": 20}[kind] << 3
        public = self.openssl("pkey", "-inform", "DER", "-in", self.file, "-pubout", "-outform",
                              "DER")
        self.name = self.spell(bytes([prefix]) + public[-32:])
        self.secret = self.spell(bytes([18 << 3 | prefix >> 5, (prefix & 31) << 3]) + self.seed)

    @staticmethod
    def openssl(*arguments):
        return subprocess.run(["openssl", *arguments], check=True, capture_output=True).stdout

    @staticmethod
    def spell(raw):
        checksum = binascii.crc_hqx(raw, 0).to_bytes(2, "little")
        return base64.b32encode(raw + checksum).decode().rstrip("=")

    def sign(self, subject, kind, **claims):
        def text(raw):
            return base64.urlsafe_b64encode(raw).decode().rstrip("=")

        body = {"iss": self.name, "sub": subject.name, "iat": 1, "jti": subject.name,
                "nats": {"type": kind, "version": 2, **claims}}
        signed = ".".join(text(json.dumps(part).encode())
                          for part in ({"typ": "JWT", "alg": "ed25519-nkey"}, body))
        self.file.with_suffix(".txt").write_text(signed)
        return signed + "." + text(self.openssl(
            "pkeyutl", "-sign", "-rawin", "-keyform", "DER", "-inkey", self.file,
            "-in", self.file.with_suffix(".txt")))


def start_with_accounts(start_node, tmp_path, **settings):
    """Also writes the credentials files "good" and "forged"."""
    operator, system, account, user = (
        Nkey(tmp_path, kind) for kind in ("operator", "system", "account", "user"))
    free = dict.fromkeys(["subs", "data", "payload"], -1)
    limits = free | dict.fromkeys(["conn", "imports", "exports"], -1) | {"wildcards": True}
    storage = dict.fromkeys(["mem_storage", "disk_storage", "streams", "consumer"], -1) | settings
    node = start_node(json.dumps({
        "operator": operator.sign(operator, "operator"), "system_account": system.name,
        "resolver": "MEMORY", "resolver_preload": {
            system.name: operator.sign(system, "account", limits=limits),
            account.name: operator.sign(account, "account", limits=limits | storage)}}, indent=1))
    for name, issuer in {"good": account, "forged": user}.items():
        (tmp_path / name).write_text(
            f"-----BEGIN NATS USER JWT-----\n{issuer.sign(user, 'user', **free)}\n"
            "------END NATS USER JWT------\n\n"
            f"-----BEGIN USER NKEY SEED-----\n{user.secret}\n------END USER NKEY SEED------\n")
    return node


def test_an_account_that_requires_max_bytes_is_named(start_node, tmp_path):
    node = start_with_accounts(start_node, tmp_path, max_bytes_required=True)
    assert "max_bytes_required" in run(
        "oteg-server", "--listen", f"127.0.0.1:{free_port()}", "--nats", node.url, "--nats-creds",
        tmp_path / "good", code=1).stderr


@needs_2_10
def test_handshake_first_is_named(start_node, start_server, certificates):
    node = start_node(f"""tls {{cert_file: "{certificates}/server.pem", handshake_first: true,
                               key_file: "{certificates}/server.key"}}""")
    replica = start_server("--nats", f"tls://localhost:{node.port}", "--nats-tls-ca",
                           certificates / "ca.pem")
    wait_for(lambda: "handshake_first" in replica.log)


@needs_2_10
def test_the_shipped_settings_sync_and_keep_their_limit(start_node, start_server, tmp_path):
    shipped = (ROOT / "deploy/kubernetes/replicated/nats.conf").read_text()
    node = start_node(shipped.replace("store_dir: /data", ""))
    client = start_server("--nats", node.url).client(retry_for=60)
    client.create_model("m")
    for step in (1, 2):
        assert client.feedback("m", oteg.Event("u", "m", value=1)).step == step
        config = node.report()["config"]
        assert (config["max_storage"], config["sync_always"]) == (40 << 30, True)
        node.kill()
        node.start()


def test_a_store_over_its_limit_is_named(start_node, start_server):
    node = start_node("")
    replica = start_server("--nats", node.url, "--snapshot-interval", "0")
    replica.client().create_model("m")
    replica.client().load("m", [oteg.Event("u" * 1000, "m", value=1)] * 8000, batch_size=500)
    node.kill()
    node.config.write_text("jetstream {max_file_store: 4MB}")
    node.start()
    wait_for(node.report)

    def refusal():
        with pytest.raises(oteg.OtegError) as caught:
            replica.client(retry_for=0).feedback("m", oteg.Event("u", "m", value=1))
        return caught.value.message

    wait_for(lambda: "max_file_store" in refusal())


def test_a_credentials_file(start_node, start_server, tmp_path):
    node = start_with_accounts(start_node, tmp_path)
    replica = start_server("--nats", node.url, "--nats-creds", tmp_path / "good")
    assert replica.client().create_model("m").revision == 1
    replica.stop()
    for name in ("forged", "missing"):
        assert "NATS" in run("oteg-server", "--listen", f"127.0.0.1:{free_port()}", "--nats",
                             node.url,
                             "--nats-creds", tmp_path / name, code=1).stderr


def test_a_full_store_still_lets_a_model_be_deleted(start_node, start_server):
    node = start_node("jetstream {max_file_store: 12MB}")
    client = start_server("--nats", node.url, "--snapshot-interval", "2s").client(retry_for=0)
    for model in ("hog", "other"):
        client.create_model(model)
    wait_for(lambda: node.stream("OTEG_RESERVE_default").get("state", {}).get("messages") == 4)
    for size in (100, 1):
        with refused("RESOURCE_EXHAUSTED", "NATS"):
            for n in range(2000):
                client.batch_feedback("hog",
                                      [oteg.Event(f"{size}-{n}-{k}".ljust(1000), "m", value=1)
                                       for k in range(size)])
    client.delete_model("hog")
    wait_for(lambda: node.report()["storage"] < 4 * MIB)
    assert client.feedback("other", oteg.Event("u", "m", value=1)).step == 1


def test_a_large_model_is_snapshotted_by_one_replica_once_the_log_has_paid_for_it(
        start_node, start_server):
    node = start_node("")
    replicas = [start_server("--nats", node.url, "--snapshot-interval", "100ms") for _ in range(3)]
    client = replicas[0].client()
    for model in ("large", "small"):
        client.create_model(model, oteg.ModelConfig(d=168))
    client.batch_feedback("large", [oteg.Event(f"u{n}", "m", 0, value=1) for n in range(800)])
    for step in (1, 2, 3):
        client.feedback("small", oteg.Event("u", "m", 0, value=1))
        wait_for(lambda: client.get_model("small").latest_snapshot.step == step)
    assert client.get_model("large").latest_snapshot.step == 0

    def pieces():
        return node.stream("OTEG_STORE_default")["state"]["last_seq"]

    before = pieces()
    padded = [oteg.Event("u" * 1000, "m", 0, value=1)] * 300
    for _ in range(20):
        client.batch_feedback("large", padded)
    snapshot = wait_for(lambda: (each := client.get_model("large").latest_snapshot).step and each)
    for replica in replicas:
        wait_for(lambda: replica.client().get_model("large").latest_snapshot.step)
    assert snapshot.size_bytes < 4 * 20 * 300 * 1050
    assert pieces() - before < 1.5 * snapshot.size_bytes / (MIB / 2)


def test_a_model_that_falls_far_behind_holds_up_no_other_and_catches_up(start_node, start_server):
    node = start_node("")
    writer = start_server("--nats", node.url, "--snapshot-interval", "0")
    client = writer.client(timeout=300)
    client.create_model("slow", oteg.ModelConfig(m=300, n=300, d=7, engine="ENGINE_EXACT",
                                                 ids="ID_KIND_KEY"))
    client.create_model("other")
    client.batch_feedback("slow", [oteg.Event(f"u{n % 300}", f"m{n % 299}", n % 7, value=n % 5)
                                   for n in range(3000)])
    # These 30 MiB reach a new replica while it is still replaying that batch.
    for n in range(200):
        client.set_items("slow", [oteg.Item("m0", [f"{n}-{t}".ljust(120) for t in range(64)])] * 20)
    client.feedback("other", oteg.Event("u", "m", value=1))
    late = start_server("--nats", node.url, "--snapshot-interval", "0").client(timeout=300)
    slow = in_background(state_of, late, "slow")
    assert late.get_model("other").step == 1
    assert slow.result() == state_of(client, "slow")


def test_trimmed_snapshots_give_their_room_back(start_node, start_server):
    node = start_node("jetstream {max_file_store: 24MB}")
    client = start_server("--nats", node.url, "--snapshot-interval", "2s").client(retry_for=0)
    client.create_model("m", oteg.ModelConfig(d=168))
    client.batch_feedback("m", [oteg.Event(f"u{n}", "m", 0, value=1) for n in range(800)])
    client.delete_snapshot("m", client.create_snapshot("m").name)
    assert node.report()["storage"] > 8 * MIB
    client.delete_model("m")
    wait_for(lambda: node.report()["storage"] < 3 * MIB)
