"""Real NATS servers on loopback, with JetStream."""

import contextlib
import json
import os
import signal
import subprocess
import urllib.request

from harness import free_port, pause, wait_for

NATS = os.environ.get("OTEG_TEST_NATS", "/usr/sbin/nats-server")
VERSION = tuple(map(int, subprocess.check_output([NATS, "-v"]).split(b" v")[-1].split(b".")[:2]))


class NatsNode:
    def __init__(self, directory, *flags):
        self.port, self.monitor = free_port(), free_port()
        self.url = f"nats://127.0.0.1:{self.port}"
        self.command = [NATS, "-js", "-sd", directory, "-n", directory.name,
                        "-a", "127.0.0.1", "-p", self.port, "-m", self.monitor,
                        "-l", directory.with_suffix(".log"), *flags]
        self.name = directory.name
        self.start()

    def start(self):
        self.process = subprocess.Popen(map(str, self.command))

    def kill(self):
        self.process.kill()
        self.process.wait()

    def pause(self):
        pause(self.process)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    def report(self):
        """The node's /jsz page; empty while it does not answer."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(f"http://127.0.0.1:{self.monitor}/jsz?streams=1", timeout=2) as page:
                return json.load(page)
        except OSError:
            return {}

    def stream(self, name):
        streams = [stream for account in self.report().get("account_details", [])
                   for stream in account.get("stream_detail", [])]
        return next((stream for stream in streams if stream["name"] == name), {})


class NatsCluster:
    def __init__(self, directory, *flags):
        routes = [f"nats://127.0.0.1:{free_port()}" for _ in range(3)]
        # A node's own route is listed too. NATS takes their number for the cluster's size, and with
        # two, a pair can elect a leader and leave the third out for good.
        self.nodes = [
            NatsNode(directory / f"nats{number}", "--cluster_name", "test", "--cluster", route,
                     "--routes", ",".join(routes), *flags)
            for number, route in enumerate(routes)]
        self.flags = ["--nats", ",".join(node.url for node in self.nodes)]

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for node in self.nodes:
            node.kill()

    def leader(self, group="default"):
        """The node that leads the group's log."""
        def leads(node):
            return node.stream(f"OTEG_LOG_{group}").get("cluster", {}).get("leader") == node.name
        return wait_for(lambda: next(filter(leads, self.nodes), None))

    def await_rejoining(self, node, group="default"):
        """2.10.27 now and then leaves a node out of its streams until it is started once more."""
        def has_rejoined():
            streams = [each.stream(f"OTEG_LOG_{group}").get("cluster", {}) for each in self.nodes]
            return node.report() and any(
                stream.get("leader") == each.name and stream.get("replicas")
                and all(other["current"] for other in stream["replicas"])
                for each, stream in zip(self.nodes, streams))

        for _ in range(3):
            with contextlib.suppress(AssertionError):
                return wait_for(has_rejoined, 20)
            print(f"{node.name} did not rejoin")
            node.kill()
            node.start()
        raise AssertionError("NATS did not recover")

    def state(self, stream="LOG", group="default"):
        return self.leader(group).stream(f"OTEG_{stream}_{group}")["state"]
