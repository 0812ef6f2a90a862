"""Concurrent, retrying writers, and the check that each of their events was learnt once."""

import concurrent.futures
import dataclasses
import itertools
import threading

import oteg
from harness import CONFIGS, random_events, state_of, wait_for


class Writers:
    """Sends batches to a model of each engine, from a thread for each client, while entered."""

    def __init__(self, clients, rest=0):
        self.clients = clients
        self.rest = rest  # Seconds between one writer's batches.
        self.acknowledged = []  # (model, event, result)
        self.done = threading.Event()
        for model, config in CONFIGS.items():
            clients[0].create_model(model, oteg.ModelConfig(**config))

    def __enter__(self):
        self.pool = concurrent.futures.ThreadPoolExecutor(len(self.clients))
        self.threads = [self.pool.submit(self.write, *each) for each in enumerate(self.clients)]
        return self

    def __exit__(self, *error):
        self.done.set()
        self.pool.shutdown()
        for thread in self.threads:
            thread.result()

    def write(self, writer, client):
        for batch in itertools.count():
            if self.done.wait(self.rest):
                return
            model = list(CONFIGS)[batch % len(CONFIGS)]
            events = [dataclasses.replace(event, request_id=f"{writer}-{batch}-{at}")
                      for at, event in enumerate(random_events(1 + batch % 4, f"{writer}-{batch}"))]
            results = client.batch_feedback(model, events)
            self.acknowledged.extend([(model, *pair) for pair in zip(events, results)])

    def await_progress(self, events=100):
        goal = len(self.acknowledged) + events
        wait_for(lambda: len(self.acknowledged) >= goal or any(t.done() for t in self.threads))

    def check_exactly_once(self, client):
        """Each model must equal a clean replay of the acknowledged events, bit for bit."""
        retried = sum(result.duplicate for _, _, result in self.acknowledged)
        print(f"{len(self.acknowledged)} events acknowledged, {retried} of them as duplicates")
        for model, config in CONFIGS.items():
            played = sorted(((result, event) for name, event, result in self.acknowledged
                             if name == model), key=lambda each: each[0].step)
            assert len(played) > 10
            assert [result.step for result, _ in played] == list(range(1, len(played) + 1))
            client.create_model(f"replay-{model}", oteg.ModelConfig(**config))
            replayed = []
            for start in range(0, len(played), 1000):
                replayed += client.batch_feedback(
                    f"replay-{model}", [event for _, event in played[start:start + 1000]])
            assert [each.prediction for each in replayed] == [
                result.prediction for result, _ in played]
            assert state_of(client, f"replay-{model}") == state_of(client, model)
