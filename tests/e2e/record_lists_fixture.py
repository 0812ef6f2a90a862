"""Writes a ranking model whose items have evicted neighbours, and the lists that it gives.

Usage: OTEG_BUILD_DIR=BUILD_OF_THAT_RELEASE PYTHONPATH=client/python/src \
           python3 tests/e2e/record_lists_fixture.py FOLDER
"""

import collections
import contextlib
import json
import random
import shutil
import sys
import tempfile
from pathlib import Path

import oteg
from harness import Server
from nats_cluster import NatsNode

USERS, ITEMS, MOST_NEIGHBOURS, LINKED_ITEMS = 150, 500, 256, 12


def clicks(count, seed):
    draw, last = random.Random(seed), {}
    for _ in range(count):
        user = draw.randrange(USERS)
        follows = user in last and draw.random() < 0.4
        last[user] = (last[user] + 7) % ITEMS if follows else int(ITEMS ** draw.random()) - 1
        yield oteg.Event(f"u{user}", f"m{last[user]}", value=draw.choice([1] * 16 + [5, 0, 0, -1]))


def lists_of(client):
    replies = [client.recommend("m"), client.recommend("m", recent=["m3", "m40"]),
               client.recommend("m", "u1", filter=oteg.Filter(all=["t3"])),
               *(client.recommend("m", f"u{n}", exclude_seen=n % 2 == 0) for n in range(40)),
               *(client.similar_items("m", f"m{n}") for n in range(10))]
    return [{each.item: round(each.value, 5) for each in reply.items} for reply in replies]


def most_neighbours_in(events):
    histories, neighbours = collections.defaultdict(list), collections.defaultdict(set)
    for event in (each for each in events if each.value > 0):
        for other in histories[event.user][-LINKED_ITEMS:]:
            neighbours[event.item].add(other)
            neighbours[other].add(event.item)
        histories[event.user].append(event.item)
    return max(map(len, neighbours.values()))


def record(folder, scratch, running):
    node = NatsNode(scratch / "nats")
    running.callback(node.kill)
    events, lists = list(clicks(4000, 1)), []
    assert most_neighbours_in(events) > 1.2 * MOST_NEIGHBOURS
    for name, flags in {"alone": [], "replica": ["--nats", node.url]}.items():
        server = Server(scratch / name, *flags).start()
        running.callback(server.kill)
        client = server.client()
        client.create_model("m", oteg.ModelConfig(loss="ranking"))
        client.set_items("m", [oteg.Item(f"m{n}", [f"t{n % 7}"]) for n in range(0, ITEMS, 2)])
        client.load("m", events[:-100])
        client.create_snapshot("m")
        client.load("m", events[-100:])
        lists.append(lists_of(client))
    assert lists[0] == lists[1]
    for name, source in {"data": scratch / "alone/data", "store": scratch / "nats"}.items():
        shutil.copytree(source, scratch / name,
                        ignore=shutil.ignore_patterns("LOCK", "OTEG_RESERVE_*"))
        shutil.make_archive(folder / name, "xztar", scratch / name)
    (folder / "lists.json").write_text(json.dumps(lists[0]) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory, contextlib.ExitStack() as stack:
        record(Path(sys.argv[1]).resolve(), Path(directory), stack)
