"""Writes a data directory for each engine into a new folder, such as tests/formats/v2.

Run it once, when a format version is introduced. A released version's folder never changes.
Usage: PYTHONPATH=client/python/src python3 tests/e2e/record_format_fixtures.py FOLDER
"""

import dataclasses
import json
import shutil
import sys
import tempfile
from pathlib import Path

import oteg
from harness import CONFIGS, Server, random_events


def keyed_events(count, seed):
    return [oteg.Event(f"u{each.user}", f"m{each.item}", "abc"[each.slice],
                       value=round(0.3 * each.value + (each.user * each.item % 3 - 1) / 2, 3),
                       request_id=f"{seed}-{at}")
            for at, each in enumerate(random_events(count, seed))]


def record(config, folder, server):
    client = server.client()
    client.create_model("m", oteg.ModelConfig(**config, ids="ID_KIND_KEY", contexts=list("abc")))
    client.load("m", keyed_events(120, 1))
    client.create_snapshot("m")
    client.forget_user("m", "u2")
    client.load("m", keyed_events(30, 2), batch_size=10)
    model = client.get_model("m")
    shutil.copytree(server.data_dir, folder / "data", ignore=shutil.ignore_patterns("LOCK"))
    events = keyed_events(40, 3)
    (folder / "expected.json").write_text(json.dumps({
        "step": model.step, "revision": model.revision,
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
