"""ModelService: snapshots, backups and limits."""

import oteg
from harness import CONFIGS, random_events, refused, state_of, wait_for
from oteg.v1.model_service_pb2 import ImportModelRequest


def test_the_timer_snapshots_changed_models_only_and_keeps_a_few(start_either):
    server = start_either("--snapshot-interval", "20ms", "--keep-snapshots", "2")
    client = server.client()
    idle = client.create_model("idle").latest_snapshot
    server.api().CreateModel(model="m", config=CONFIGS["exact"])
    for step, event in enumerate(random_events(4, 1), 1):
        client.feedback("m", event)
        wait_for(lambda: client.get_model("m").latest_snapshot.step == step)
    assert [snapshot.step for snapshot in client.list_snapshots("m")] == [4, 3]
    assert client.list_snapshots("idle") == [idle]


def test_a_snapshot_can_be_exported_and_restored(server):
    client = server.client()
    server.api().CreateModel(model="m", config=CONFIGS["exact"])
    client.load("m", random_events(50, 1))
    snapshot, cube = client.create_snapshot("m"), client.export_tensor("m")
    client.load("m", random_events(50, 2))
    assert client.export_tensor("m") != cube == client.export_tensor("m", snapshot=snapshot.name)
    with refused("NOT_FOUND", 'snapshot = "../r1"'):
        client.restore_snapshot("m", "../r1")
    client.restore_snapshot("m", snapshot.name)
    server.kill()
    server.start()
    assert client.export_tensor("m") == cube


def test_a_large_backup_goes_through_a_default_client(server):
    api, client = server.api(), server.client()
    api.CreateModel(model="m", config={"d": 24})
    client.load("m", (oteg.Event(f"u{n}", f"m{n % 50}", n % 24, value=n % 5) for n in range(4000)))
    chunks = [chunk.data for chunk in api.stream("ExportModel", [{"model": "m"}])]
    assert sum(map(len, chunks)) > 4 << 20
    requests = [ImportModelRequest(model="copy", data=chunk) for chunk in chunks]
    assert next(api.stream("ImportModel", requests)).step == 4000
    server.kill()
    server.start()
    assert state_of(client, "copy") == state_of(client, "m")


def test_a_failed_import_keeps_the_old_model(server):
    client = server.client()
    server.api().CreateModel(model="m", config=CONFIGS["factored"])
    early = client.export_model("m")
    client.load("m", random_events(50, 1))
    before = state_of(client, "m")
    with refused("ALREADY_EXISTS"):
        client.import_model("m", early)
    for damaged in (early[:-1], early[:60] + b"x" + early[61:], b"", b"user,item\n"):
        with refused("INVALID_ARGUMENT", "not a sound backup"):
            client.import_model("m", damaged, replace=True)
    assert state_of(client, "m") == before
    assert client.import_model("m", early, replace=True).step == 0


def test_a_revision_never_decreases_for_a_name(server):
    client = server.client()
    client.create_model("m")
    last = client.feedback("m", oteg.Event("u", "m", value=1)).revision
    client.delete_model("m")
    server.restart()
    with refused("NOT_FOUND"):
        client.get_model("m")
    assert client.create_model("m").revision > last


def test_lists_are_paged(server):
    api = server.api()
    for name in "cab":
        api.CreateModel(model=name)
    first = api.ListModels(page_size=2)
    rest = api.ListModels(page_size=2, page_token=first.next_page_token)
    assert [model.name for model in [*first.models, *rest.models]] == ["a", "b", "c"]
    assert not rest.next_page_token


def test_limits_refuse_clearly(start_either):
    client = start_either("--max-models", "2", "--max-memory", "1MiB").client()
    client.create_model("m")
    with refused("RESOURCE_EXHAUSTED", "needs"):
        client.create_model("big", oteg.ModelConfig(m=200, n=200, d=4))
    client.create_model("wide", oteg.ModelConfig(m=10**6, n=10**6))
    with refused("RESOURCE_EXHAUSTED", "the limit of 2 models"):
        client.create_model("third")
    with refused("RESOURCE_EXHAUSTED", "an export is at most 1.0 GiB"):
        client.export_tensor("wide")
    with refused("INVALID_ARGUMENT", "must be 1 to 1024 bytes"):
        client.predict("m", "u" * 1025, "m")
    with refused("RESOURCE_EXHAUSTED", "memory limit"):
        client.load("m", (oteg.Event(f"u{n}", "m", value=1) for n in range(50_000)))
    assert not client.feedback("m", oteg.Event("u1", "m", value=1)).duplicate
