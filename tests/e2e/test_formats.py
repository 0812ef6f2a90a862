"""What each release has stored, in tests/formats, opens whole and goes on learning."""

import json
import shutil

import pytest
from google.protobuf.json_format import MessageToDict

import oteg
from harness import CONFIGS, ROOT, holdings_of, results_of, state_of
from nats_cluster import NatsNode
from oteg.v1.model_pb2 import ENGINE_FACTORED, LOSS_RANKING
from record_lists_fixture import clicks, lists_of

FORMATS = ROOT / "tests/formats"
WITH_BACKUPS = [f"{version}/{kind}" for version in ("v2", "v3") for kind in CONFIGS]


def recorded_in(name):
    return json.loads((FORMATS / name / "expected.json").read_text()) | {"format": int(name[1])}


def assert_learns_on(client, recorded):
    model = client.get_model("m")
    assert model.step == recorded["step"]
    assert model.config.learning_rule == recorded.get("learning_rule", 1)
    if "holdings" in recorded:
        holdings = holdings_of(client)
        # Format 2 did not have this field. An item with tags counts as catalogued.
        for item in holdings[1:] if recorded["format"] == 2 else ():
            assert item.pop("catalogued", False) == ("tags" in item)
        assert holdings == recorded["holdings"]
    assert [*map(MessageToDict, client.list_placements("m"))] == recorded.get("placements", [])
    for name, position in recorded.get("bookmarks", {}).items():
        assert client.get_progress("m", name).position == position > 0
    assert client.feedback("m", oteg.Event(**recorded["repeat"])).duplicate
    results = client.batch_feedback("m", [oteg.Event(**each) for each in recorded["events"]])
    if model.config.loss == LOSS_RANKING and recorded["format"] == 2:
        # It is migrated, and learns on by today's rules. migration_test.cc checks its predictions.
        assert results[-1].step == model.step + len(results)
        return
    has_floats = model.config.engine == ENGINE_FACTORED or model.config.learning_rule == 2
    assert [each.prediction for each in results] == pytest.approx(
        recorded["predictions"], abs=1e-4 if has_floats else 1e-6)


def assert_recovered(client, recorded):
    model = client.get_model("m")
    assert model.revision == recorded["revision"]
    assert model.latest_snapshot.step < model.step
    requested = [each.name for each in client.list_snapshots("m") if each.requested]
    assert requested == recorded.get("requested", [])
    if "results" in recorded:
        assert results_of(client, "trial") == recorded["results"]
    assert_learns_on(client, recorded)


@pytest.mark.parametrize("name", ["v1/exact", "v1/factored", "v1/projected", *WITH_BACKUPS])
def test_a_data_directory(start_server, tmp_path, name):
    shutil.copytree(FORMATS / name / "data", tmp_path / "server0/data")
    assert_recovered(start_server().client(), recorded_in(name))


@pytest.mark.parametrize("name", WITH_BACKUPS)
def test_a_backup(local_server, name):
    client, recorded = local_server.client(), recorded_in(name)
    client.import_model("m", (FORMATS / name / "backup.oteg").read_bytes())
    # A backup has no aliases, and its revisions start afresh.
    for alias in recorded["holdings"][0]:
        client.set_alias(alias, "m")
    if "results" in recorded:
        assert results_of(client, "m")["models"] == recorded["results"]["models"]
    for held in recorded["holdings"]:
        if "revision" in held:
            held["revision"] = "1"
    assert_learns_on(client, recorded)


@pytest.mark.parametrize("name", ["v1/nats", "v2/nats", "v3/nats"])
def test_a_group_in_nats(start_server, tmp_path, name):
    shutil.unpack_archive(FORMATS / name / "store.tar.gz", tmp_path / "nats")
    node = NatsNode(tmp_path / "nats")
    try:
        replica = start_server("--nats", node.url)
        client = replica.client()
        assert_recovered(client, recorded_in(name))
        assert [model.name for model in client.list_models()] == ["m"]
        replica.stop()
    finally:
        node.kill()


@pytest.mark.parametrize("stored", ["data", "store"])
def test_a_migrated_ranking_model_gives_the_same_lists(start_server, tmp_path, stored):
    shutil.unpack_archive(FORMATS / f"v2-lists/{stored}.tar.xz",
                          tmp_path / ("server0/data" if stored == "data" else "nats"))
    node = NatsNode(tmp_path / "nats")
    try:
        server = start_server(*([] if stored == "data" else ["--nats", node.url]))
        client = server.client()
        recorded = json.loads((FORMATS / "v2-lists/lists.json").read_text())
        for _ in range(2):
            for now, then in zip(lists_of(client), recorded, strict=True):
                assert list(now) == list(then) and now == pytest.approx(then, abs=1e-3)
            client.create_snapshot("m")
            server.restart()

        # Its first change brings in today's rules, which hardly move its lists.
        client.set_users("m", [oteg.User("new", ["country:DE"])])
        kept = [len(now.keys() & then.keys()) for now, then in zip(lists_of(client), recorded)]
        assert min(kept) >= 8 and sum(kept) >= 9.8 * len(kept)

        # Then it learns from the new fields, and its mixed journal replays.
        client.load("m", (oteg.Event(f"v{at}", f"m{300 + at % 5}", tags=["country:DE"])
                          if at % 24 == 0 else event for at, event in enumerate(clicks(6000, 2))))
        assert "m300" in [each.item for each in client.recommend("m", "new").items[:5]]
        assert "m300" not in [each.item for each in client.recommend("m", "other").items[:5]]
        before = state_of(client, "m")
        server.kill()
        assert state_of(server.start().client(), "m") == before
        server.stop()
    finally:
        node.kill()


def test_the_record_of_a_load(local_server, tmp_path):
    shutil.copytree(FORMATS / "v2/load", tmp_path / "state")
    rows = (tmp_path / "state/rows.csv").read_text()
    local_server.cli("load", "m", "-", "--create", input=rows)
    resume = {"input": rows + "cy,jam,1\n", "env": {"XDG_STATE_HOME": str(tmp_path / "state")}}
    assert local_server.json("load", "m", "-", "--resume", **resume)["step"] == 4

    [record] = (tmp_path / "state/oteg").iterdir()
    record.write_text(json.dumps(json.loads(record.read_text()) | {"version": 3}))
    assert "newer" in local_server.cli("load", "m", "-", "--resume", code=1, **resume).stderr


def test_the_record_of_a_sorted_load(local_server, tmp_path):
    shutil.copytree(FORMATS / "v3/load", tmp_path / "state")
    local_server.cli("import", "m", tmp_path / "state/backup.oteg")
    rows = (tmp_path / "state/rows.csv").read_text() + "cy,jam,1,0\n"
    assert local_server.json("load", "m", "-", "--resume", "--order", "time", input=rows,
                             env={"XDG_STATE_HOME": str(tmp_path / "state")})["step"] == 4
