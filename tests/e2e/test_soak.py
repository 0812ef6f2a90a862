"""Every RPC on every kind of model, with kills and too little memory. `--kills` sets its length.

Each model has one thread, so its history is a sequence. A second server, which is never killed and
has room, is given just the calls that took effect, and the two must then agree bit for bit.
"""

import collections
import concurrent.futures
import random
import threading
import time

import grpc

from harness import CONFIGS, METHODS, wait_for
from oteg.v1.model_service_pb2 import ImportModelRequest
from probes import assert_peak_within

IN_DOUBT = {"UNAVAILABLE", "CANCELLED", "DEADLINE_EXCEEDED"}
KINDS = CONFIGS | {
    "wide": {"d": 100, "history_length": 5},
    "wide-ranking": {"d": 100, "loss": "LOSS_RANKING", "max_users": 2000},
    "rule-1": {"d": 100, "learning_rule": 1},
}


class Player:
    def __init__(self, name, server, twin, counts):
        self.name, self.server, self.twin, self.counts = name, server, twin.api(), counts
        self.draw = random.Random(name)
        self.api = server.api()
        self.sent = 0
        self.backups = {}  # The twin's, by the name of the snapshot.
        self.keyed = "m" not in KINDS[name]
        self.ranks = "loss" in KINDS[name]

    def attempt(self, method, *requests):
        try:
            replies = list(self.api.stream(method, requests))
            self.counts[method, "OK"] += 1
            return "OK", replies
        except grpc.RpcError as error:
            code = error.code().name
            self.counts[method, code] += 1
            if code in IN_DOUBT:
                time.sleep(0.01)
                self.api = self.server.api()  # A new channel has no backoff to wait out.
            return code, error.details()

    def insist(self, method, *requests, may_fail=()):
        """Repeats a call until its outcome is known. None if it was refused."""
        code, replies = wait_for(
            lambda: (outcome := self.attempt(method, *requests))[0] not in IN_DOUBT and outcome,
            120)
        assert code == "OK" or code in may_fail or "memory" in replies, (method, code, replies)
        return replies if code == "OK" else None

    def both(self, method, **request):
        """For a call that may be repeated. One that is refused for memory was never stored."""
        request["model"] = self.name
        replies = self.insist(method, request)
        return replies and (replies[0], list(self.twin.stream(method, [request]))[0])

    def user(self):
        pick = self.draw.randrange
        return {"user": f"u{pick(3000)}"} if self.keyed else {"i": pick(6)}

    def two_users(self):
        visitor = self.user()
        return {"visitor": visitor, "account": wait_for(
            lambda: (account := self.user()) != visitor and account)}

    def item(self):
        pick = self.draw.randrange
        return {"item": f"m{pick(40)}"} if self.keyed else {"j": pick(5)}

    def cell(self):
        return self.user() | self.item() | {"k": self.draw.randrange(3)}

    def event(self):
        self.sent += 1
        return {"cell": self.cell(), "value": self.draw.uniform(-1, 1),
                "request_id": str(self.sent), "type": self.draw.choice(["", "view", "buy"]),
                "time": f"2024-03-{1 + self.sent // 500 % 28:02}T0{self.draw.randrange(3)}:00:00Z"}

    def learn(self):
        method = self.draw.choice(["Feedback", "BatchFeedback", "StreamFeedback"])
        events = [self.event() for _ in range(self.draw.choice([3, 60] if self.keyed else [3]))]
        if method == "Feedback":
            pairs = [self.both(method, event=events[0])]
        else:
            replies = self.both(method, events=events)
            pairs = zip(*(reply.results for reply in replies)) if replies else []
        for ours, twins in filter(None, pairs):
            assert (ours.step, ours.prediction) == (twins.step, twins.prediction)
            self.counts["events"] += 1

    def show(self):
        user, name = self.user(), {"model": self.name}
        replies = self.insist("Recommend", name | {"cell": user | {"k": 0}, "placement": "home"})
        if not replies:
            return
        about, item = {"list_id": replies[0].list_id}, self.item()
        report = about | user | {"items": [self.item(), item]}
        moves = [lambda: self.both("ReportList", **report),
                 lambda: self.both("BatchReportLists", reports=[report, report]),
                 lambda: self.both("Feedback", event=self.event() | about | {
                     "cell": user | item | {"k": 0}, "amount": 2.5})]
        for move in self.draw.sample(moves, 2):
            move()

    def edit(self):
        self.draw.choice([
            lambda: self.both("SetItems",
                              items=[self.item() | {"tags": [str(self.draw.random())]}]),
            lambda: self.both("SetUsers", users=[self.user() | {"tags": [str(self.sent % 3)]}]),
            lambda: self.both("EditItems", edits=[self.item() | {"set_numbers": {"n": self.sent}}]),
            lambda: self.both("SetPlacements", placements=[{"name": "home", "count": 3}]),
            lambda: self.ranks and self.both("MergeUsers", **self.two_users()),
            lambda: self.ranks and self.both("ClearDislikes", **self.user()),
            lambda: self.both("ForgetItem", **self.item()),
            lambda: self.both("ForgetUser", purge=self.draw.random() < 0.3, **self.user()),
        ])()

    def read(self):
        method, request = self.draw.choice([
            ("Predict", {"cell": self.cell()}), ("BatchPredict", {"cells": [self.cell()] * 2}),
            ("Recommend", {"cell": self.user() | {"k": 0}}), ("SimilarItems", self.item()),
            ("GetItem", self.item()), ("GetUser", self.user()), ("ListItems", {}),
            ("ListUsers", {}), ("GetResults", {}), ("ListPlacements", {}), ("GetProgress", {}),
            ("ExportUser", self.user()), ("RecommendUsers", {"cell": self.item() | {"k": 0}}),
            ("BulkRecommend", {"list": {"cell": {"k": 0}}, "page_size": 3}),
            ("GetModel", {}), ("ListSnapshots", {}), ("ExportTensor", {})])
        if method == "Predict":
            ours, twins = self.both(method, **request)
            assert (ours.step, ours.value) == (twins.step, twins.value)
        else:
            # Not repeated: a large tensor takes longer than the server lives.
            code, said = self.attempt(method, request | {"model": self.name})
            assert code in IN_DOUBT | {"OK", "NOT_FOUND", "INVALID_ARGUMENT"} or "memory" in said

    def twins_backup(self):
        return b"".join(each.data
                        for each in self.twin.stream("ExportModel", [{"model": self.name}]))

    def upload(self, backup):
        return [{"model": self.name, "replace": True}] + [
            ImportModelRequest(data=backup[at:at + (1 << 20)])
            for at in range(0, len(backup), 1 << 20)]

    def compare(self):
        if chunks := self.insist("ExportModel", {"model": self.name}, may_fail=["ABORTED"]):
            assert b"".join(each.data for each in chunks)[48:] == self.twins_backup()[48:]
            self.counts["comparisons"] += 1

    def snapshot(self):
        name = self.insist("CreateSnapshot", {"model": self.name})[0].name
        self.backups = dict(list(self.backups.items())[-2:]) | {name: self.twins_backup()}

    def go_back(self):
        if not self.backups:
            return
        name, backup = self.draw.choice(list(self.backups.items()))
        request = {"model": self.name, "snapshot": name}
        method, requests = self.draw.choice([
            ("DeleteSnapshot", [request]), ("RestoreSnapshot", [request]),
            ("ImportModel", self.upload(backup))])
        doubts = self.doubts(method)
        done = self.insist(method, *requests, may_fail=["NOT_FOUND", "FAILED_PRECONDITION"])
        if method == "DeleteSnapshot":
            return
        if not done and self.doubts(method) > doubts:
            # An attempt whose answer was lost may have been made, before a later one was refused.
            chunks = wait_for(lambda: self.insist("ExportModel", {"model": self.name}))
            done = b"".join(each.data for each in chunks)[48:] == backup[48:]
        if done:
            list(self.twin.stream("ImportModel", self.upload(backup)))

    def doubts(self, method):
        return sum(self.counts[method, code] for code in IN_DOUBT)

    def rename(self):
        alias = {"alias": f"to-{self.name}"}
        self.insist("SetAlias", alias | {"model": self.name})
        assert self.insist("GetModel", {"model": alias["alias"]})[0].name == self.name
        assert alias["alias"] in [each.alias for each in self.insist("ListAliases", {})[0].aliases]
        self.insist("DeleteAlias", alias, may_fail=["NOT_FOUND"])

    def begin(self):
        request = {"model": self.name, "config": KINDS[self.name]}
        wait_for(lambda: self.insist("CreateModel", request, may_fail=["ALREADY_EXISTS"])
                 or self.insist("GetModel", {"model": self.name}, may_fail=["NOT_FOUND"]), 600)
        self.twin.CreateModel(**request)
        self.backups = {}

    def start_again(self):
        self.compare()
        self.insist("DeleteModel", {"model": self.name}, may_fail=["NOT_FOUND"])
        self.twin.DeleteModel(model=self.name)
        self.insist("ListModels", {})
        self.begin()

    def play(self, done):
        moves = {self.learn: 40, self.read: 25, self.edit: 12, self.show: 10, self.compare: 3,
                 self.snapshot: 4, self.go_back: 5, self.rename: 2, self.start_again: 1}
        self.begin()
        while not done.is_set():
            self.draw.choices(list(moves), list(moves.values()))[0]()
        self.compare()
        # Another player may be waiting for room to begin again.
        self.insist("DeleteModel", {"model": self.name}, may_fail=["NOT_FOUND"])


def test_soak(start_either, start_server, request):
    server = start_either("--max-memory", "6MiB", "--snapshot-interval", "200ms")
    twin = start_server("--sync", "never", "--snapshot-interval", "0")
    kills, draw, done = request.config.getoption("kills"), random.Random(1), threading.Event()
    tallies = [collections.Counter() for _ in KINDS]

    def total():
        return sum(map(collections.Counter, map(dict, tallies)), collections.Counter())

    def answered():
        return sum(count for key, count in total().items() if key[1] == "OK")

    with concurrent.futures.ThreadPoolExecutor(len(KINDS)) as pool:
        games = [pool.submit(Player(name, server, twin, counts).play, done)
                 for name, counts in zip(KINDS, tallies)]

        def wait_until(condition):
            wait_for(lambda: condition() or any(game.done() for game in games), 240)

        try:
            for kill in range(kills):
                goal = answered() + draw.randrange(5, 40)
                wait_until(lambda: answered() >= goal)
                if any(game.done() for game in games):
                    break
                assert_peak_within(server, 6 + 128, quietly=True)
                server.kill()
                server.start()
            wait_until(lambda: all(total()[name, "OK"] for name in METHODS)
                       and any(key[1] == "RESOURCE_EXHAUSTED" for key in total()))
        finally:
            done.set()
        for game in games:
            game.result()
    counts = total()
    print(f"{kills} kills, {answered()} calls answered, {counts['events']} events acknowledged, "
          f"{sum(n for key, n in counts.items() if key[1] == 'RESOURCE_EXHAUSTED')} refusals for "
          f"memory, {counts['comparisons']} comparisons")
