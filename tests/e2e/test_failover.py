"""Replicas stay true through kills, pauses, damage and a late start."""

import random
import re
import threading
import time
from pathlib import Path

import pytest

import oteg
from harness import CONFIGS, fetch, refused, state_of, wait_for
from probes import HTTP, MIB, in_background, metric
from writers import Writers


def is_ready(replica):
    return fetch(replica, "/readyz").status == 200


def start_three(cluster, start_server):
    """The replicas, and six retrying clients that prefer them in turn."""
    replicas = [start_server(*cluster.flags, *HTTP, "--snapshot-interval", "2s") for _ in range(3)]
    wait_for(lambda: all(map(is_ready, replicas)))  # A new cluster can outlast a call's deadline.
    addresses = [replica.address for replica in replicas]
    return replicas, [oteg.Client(addresses[n % 3:] + addresses[:n % 3], timeout=2, retry_for=120)
                      for n in range(6)]


def check_agreement(writers, replicas):
    client = oteg.Client([replica.address for replica in replicas], timeout=600, retry_for=120)
    client.create_snapshot("exact")  # The store elects its leader apart from the log.
    writers.check_exactly_once(client)
    for model in CONFIGS:
        assert len({state_of(replica.client(), model) for replica in replicas}) == 1
        assert len({replica.client().export_tensor(model) for replica in replicas}) == 1
    for replica in replicas:
        assert "differs" not in replica.earlier_logs + replica.log


def test_one_process_at_a_time_is_killed_or_paused(own_cluster, start_server, request):
    draw = random.Random(request.config.getoption("fault_seed"))
    faults = request.config.getoption("faults")
    replicas, clients = start_three(own_cluster, start_server)
    with Writers(clients, rest=0 if faults < 50 else 0.1) as writers:
        for _ in range(faults):
            writers.await_progress(20)
            assert [each.process.poll() for each in replicas] == [None] * 3
            victim = draw.choice([*replicas, *own_cluster.nodes, own_cluster.leader()])
            begin, end = draw.choice([(victim.kill, victim.start), (victim.pause, victim.resume)])
            begin()
            time.sleep(0.5 * 10 ** draw.random())
            end()
            if victim in replicas:
                wait_for(lambda: is_ready(victim))
            else:
                own_cluster.await_rejoining(victim)
    check_agreement(writers, replicas)


def test_the_logs_leader_dies_and_then_the_quorum_pauses(own_cluster, start_server):
    replicas, clients = start_three(own_cluster, start_server)
    with Writers(clients) as writers:
        writers.await_progress()
        leader = own_cluster.leader()
        leader.kill()
        writers.await_progress()
        leader.start()
        wait_for(lambda: leader.stream("OTEG_LOG_default").get("cluster", {}).get("leader"))
        writers.await_progress()

        for node in own_cluster.nodes[:2]:
            node.pause()
        wait_for(lambda: not any(metric(each, "oteg_journal_reachable") for each in replicas))
        for node in own_cluster.nodes[:2]:
            node.resume()
        writers.await_progress()
    check_agreement(writers, replicas)


def damage(replica, text, wrong):
    """Changes the text wherever the process has it in memory."""
    replica.pause()
    maps = Path(f"/proc/{replica.process.pid}/maps").read_text()
    with open(f"/proc/{replica.process.pid}/mem", "r+b", buffering=0) as memory:
        for bounds in re.findall(r"^(\w+)-(\w+) rw-p", maps, re.M):
            start, end = (int(bound, 16) for bound in bounds)
            if end - start < 128 * MIB:
                memory.seek(start)
                for found in re.finditer(text.encode(), memory.read(end - start)):
                    memory.seek(start + found.start())
                    memory.write(wrong.encode())
    replica.resume()


def users_on(replica):
    return [each.user for each in replica.client(retry_for=60).list_users("m")]


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("occasion", ["change", "snapshot"])
def test_a_replica_that_diverges_reloads_and_stores_nothing(start_replica, count, occasion):
    interval = "1s" if occasion == "change" else "0"
    replicas = [start_replica(*HTTP, "--snapshot-interval", interval) for _ in range(count)]
    client, odd = replicas[0].client(), replicas[-1]
    user = "a-customer-with-a-long-id"
    client.create_model("m")
    client.feedback("m", oteg.Event(user, "tea", value=1))
    wait_for(lambda: all(users_on(replica) == [user] for replica in replicas))
    client.create_snapshot("m")
    client.feedback("m", oteg.Event(user, "tea", value=1))
    wait_for(lambda: odd.client().get_model("m").step == 2)

    damage(odd, user, user.upper())
    if occasion == "snapshot":
        assert users_on(odd) == [user.upper()]
        with refused("UNAVAILABLE", "differs from another's"):
            odd.api().CreateSnapshot(model="m")
    else:
        client.feedback("m", oteg.Event(user, "tea", value=1))
    wait_for(lambda: metric(odd, "oteg_replica_divergences"))
    assert "model m differs here from the other replicas'" in odd.log
    for replica in [*replicas, start_replica()]:
        wait_for(lambda: users_on(replica) == [user])
        assert state_of(replica.client(retry_for=60), "m") == state_of(client, "m")
    assert count == 2 or metric(replicas[0], "oteg_replica_divergences") == 0


def test_a_replica_that_joins_a_bulk_load_is_not_ready_while_it_is_behind(start_replica):
    loader = start_replica("--snapshot-interval", "0").client(timeout=300)
    loader.create_model("m", oteg.ModelConfig(loss="LOSS_RANKING"))
    draw, done = random.Random(1), threading.Event()

    def clicks():
        while not done.is_set():
            yield oteg.Event(f"u{draw.randrange(5000)}", f"m{draw.randrange(5000)}", value=1)

    load = in_background(loader.load, "m", clicks(), batch_size=500)
    try:
        wait_for(lambda: loader.get_model("m").step > 100_000, 300)
        floor = loader.get_model("m").step
        late = start_replica(*HTTP, "--snapshot-interval", "0")
        wait_for(lambda: loader.get_model("m").step > floor + 20_000 or is_ready(late), 300)
        assert not is_ready(late) or late.client().get_model("m").step >= floor
    finally:
        done.set()
    load.result()
    wait_for(lambda: is_ready(late), 300)
    assert late.client().get_model("m").step > loader.get_model("m").step - 5000
