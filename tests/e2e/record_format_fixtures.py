"""Writes one of everything that oteg stores into a new folder, such as tests/formats/v3.

Run it once, when a format version is introduced. A released version's folder never changes.
Usage: PYTHONPATH=client/python/src python3 tests/e2e/record_format_fixtures.py FOLDER
"""

import contextlib
import dataclasses
import datetime
import json
import shutil
import sys
import tempfile
from pathlib import Path

import oteg
from google.protobuf.json_format import MessageToDict
from harness import CONFIGS, Server, holdings_of, random_events, results_of, wait_for
from nats_cluster import NatsNode
from oteg.v1.model_pb2 import LOSS_RANKING


def keyed_events(count, seed):
    return [oteg.Event(f"u{each.user}", f"m{each.item}", "abc"[each.slice],
                       value=round(0.3 * each.value + (each.user * each.item % 3 - 1) / 2, 3),
                       request_id=f"{seed}-{at}")
            for at, each in enumerate(random_events(count, seed))]


def show_lists(client, count, day):
    """Through an experiment, with every field that an event can have."""
    for at in range(count):
        user, time = f"u{at % 4}", datetime.datetime(2024, 3, day, at, tzinfo=datetime.timezone.utc)
        reply = client.recommend("trial", user, "a", count=3, placement="home", time=time)
        items = [each.item for each in reply.items] or ["m0"]
        if at > 0:
            client.report_lists("trial", [oteg.ListReport(reply.list_id, user, items, time)])
        client.feedback("trial", oteg.Event(
            user, items[at % len(items)], "a", value=1, time=time, type="buy",
            tags=["device:mobile"], list_id=reply.list_id, amount=2.5,
            bookmark=(f"day-{day}", at + 1)))


def placement(name, ranks):
    """With every kind of rule."""
    cheap = oteg.Filter(["all"], ["t0"], ["x"], [oteg.Range("price", above=0, at_most=9)], True)
    month = datetime.timedelta(days=30)
    exclusions = [oteg.Exclusion(["buy"], month), oteg.Exclusion(shown=True)] if ranks else []
    return oteg.Placement(name, 3, cheap, ["m9"], [
        oteg.Boost(cheap, 2, "price", 0.5), oteg.Pin("m2", 2), oteg.Cap("t", 1), *exclusions])


def begin(client, config):
    client.create_model("m", oteg.ModelConfig(
        **config, ids="ID_KIND_KEY", contexts=list("abc"), history_length=4, max_users=5))
    client.set_alias("live", "m")
    client.set_arms("trial", [oteg.Arm("m", 0.5), oteg.Arm("m", 0.5, "loss" in config)])
    client.set_items("m", [oteg.Item(f"m{n}", [f"t{n % 2}", "all"], title=f"Tea {n}",
                                     numbers={"price": n}, labels=["in:DE"]) for n in range(4)])
    client.set_placements("m", [placement("offers", "loss" in config), oteg.Placement("old")])
    client.load("m", keyed_events(120, 1))
    client.set_users("m", [oteg.User("u1", ["plan:gold"])])
    show_lists(client, 20, 1)
    client.create_snapshot("m")


def end(client, folder, keep):
    """Makes changes that no snapshot holds, calls `keep`, and records what is to come of it."""
    client.forget_user("m", "u2")
    client.forget_item("m", "m3")
    expiry = datetime.datetime(2901, 2, 3, tzinfo=datetime.timezone.utc)
    client.set_items("m", [oteg.Item("m1", hidden=True, expire_time=expiry)],
                     fields=["hidden", "expire_time"])
    client.load("m", keyed_events(30, 2), batch_size=10)
    client.set_users("m", [oteg.User("u3", ["plan:free"])])
    show_lists(client, 4, 2)
    client.edit_items("m", [oteg.ItemEdit("m0", ["new"], ["t0"], ["in:FR"], ["in:DE"],
                                          {"_stock": 3}, ["price"])])
    ranks = client.get_model("m").config.loss == LOSS_RANKING
    client.set_placements("m", [placement("sale", ranks)], remove=["old"])
    if ranks:
        client.merge_users("m", "u1", "u3")
        client.clear_dislikes("m", "u3")
    model = client.get_model("m")
    keep()
    events = keyed_events(40, 3)
    (folder / "expected.json").write_text(json.dumps({
        "step": model.step, "revision": model.revision,
        "learning_rule": model.config.learning_rule, "holdings": holdings_of(client),
        "results": results_of(client, "trial"),
        "placements": [MessageToDict(each) for each in client.list_placements("m")],
        "bookmarks": {name: client.get_progress("m", name).position for name in ("day-1", "day-2")},
        "requested": [each.name for each in client.list_snapshots("m") if each.requested],
        "repeat": dataclasses.asdict(keyed_events(1, 1)[0]),
        "events": [dataclasses.asdict(event) for event in events],
        "predictions": [result.prediction for result in client.batch_feedback("m", events)],
    }) + "\n")


def record_directory(config, folder, scratch, running):
    server = Server(scratch).start()
    running.callback(server.kill)
    client = server.client()
    begin(client, config)

    def keep():
        shutil.copytree(server.data_dir, folder / "data", ignore=shutil.ignore_patterns("LOCK"))
        (folder / "backup.oteg").write_bytes(client.export_model("m"))

    end(client, folder, keep)


def record_group(config, folder, scratch, running):
    """A NATS node's store, with a checkpoint, and records of the kinds that another model makes."""
    node = NatsNode(scratch / "nats")
    running.callback(node.kill)
    server = Server(scratch, "--nats", node.url, "--snapshot-interval", "1h").start()
    running.callback(server.kill)
    client = server.client()
    client.create_model("other")
    client.feedback("other", oteg.Event("ann", "tea", value=1))
    server.restart()  # This takes a timed snapshot.
    begin(client, config)
    client.forget_user("other", "ann", purge=True)
    early = client.create_snapshot("other").name
    client.restore_snapshot("other", early)
    client.delete_snapshot("other", early)
    client.delete_model("other")
    wait_for(lambda: node.stream("OTEG_RESERVE_default"))

    def keep():
        # The reserve is only padding, which a replica makes again.
        shutil.copytree(scratch / "nats", scratch / "kept",
                        ignore=shutil.ignore_patterns("OTEG_RESERVE_*"))
        shutil.make_archive(folder / "store", "gztar", scratch / "kept")

    end(client, folder, keep)


def record_load(folder, scratch, running):
    """The record of a load from a pipe that ended after three rows, and the model that it made."""
    server = Server(scratch).start()
    running.callback(server.kill)
    folder.mkdir()
    rows = "user,item,rating,time\nann,tea,4,3\nbob,tea,2,1\nann,jam,5,2\n"
    server.cli("load", "m", "-", "--create", "--order", "time", input=rows,
               env={"XDG_STATE_HOME": str(folder)})
    server.cli("export", "m", folder / "backup.oteg")
    (folder / "rows.csv").write_text(rows)


if __name__ == "__main__":
    root = Path(sys.argv[1]).resolve()
    for record, *arguments in [
            *((record_directory, config, root / kind) for kind, config in CONFIGS.items()),
            (record_group, CONFIGS["ranking"], root / "nats"), (record_load, root / "load")]:
        with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as running:
            record(*arguments, Path(scratch), running)
