"""Writes a data directory for each kind of model into a new folder, such as tests/formats/v2.

Run it once, when a format version is introduced. A released version's folder never changes.
Usage: PYTHONPATH=client/python/src python3 tests/e2e/record_format_fixtures.py FOLDER
"""

import dataclasses
import datetime
import json
import shutil
import sys
import tempfile
from pathlib import Path

import oteg
from harness import CONFIGS, Server, holdings_of, random_events


def keyed_events(count, seed):
    return [oteg.Event(f"u{each.user}", f"m{each.item}", "abc"[each.slice],
                       value=round(0.3 * each.value + (each.user * each.item % 3 - 1) / 2, 3),
                       request_id=f"{seed}-{at}")
            for at, each in enumerate(random_events(count, seed))]


def record(config, folder, server):
    client = server.client()
    client.create_model("m", oteg.ModelConfig(
        **config, ids="ID_KIND_KEY", contexts=list("abc"), history_length=4, max_users=5))
    client.set_alias("live", "m")
    client.set_items("m", [oteg.Item(f"m{n}", [f"t{n % 2}", "all"]) for n in range(4)])
    client.load("m", keyed_events(120, 1))
    client.create_snapshot("m")
    client.forget_user("m", "u2")
    client.forget_item("m", "m3")
    expiry = datetime.datetime(2901, 2, 3, tzinfo=datetime.timezone.utc)
    client.set_items("m", [oteg.Item("m1", hidden=True, expire_time=expiry)],
                     fields=["hidden", "expire_time"])
    client.load("m", keyed_events(30, 2), batch_size=10)
    model = client.get_model("m")
    shutil.copytree(server.data_dir, folder / "data", ignore=shutil.ignore_patterns("LOCK"))
    events = keyed_events(40, 3)
    (folder / "expected.json").write_text(json.dumps({
        "step": model.step, "revision": model.revision,
        "learning_rule": model.config.learning_rule, "holdings": holdings_of(client),
        "repeat": dataclasses.asdict(keyed_events(1, 1)[0]),
        "events": [dataclasses.asdict(event) for event in events],
        "predictions": [result.prediction for result in client.batch_feedback("m", events)],
    }) + "\n")


if __name__ == "__main__":
    for engine, config in CONFIGS.items():
        with tempfile.TemporaryDirectory() as scratch:
            server = Server(Path(scratch)).start()
            try:
                record(config, Path(sys.argv[1], engine), server)
            finally:
                server.kill()
