"""Top-10 quality on MovieLens in time order, beside a most-popular list.

Every tenth rating of 4 or more by a user seen before is a test, made before it is learnt: where
is that movie among the ten best that the user has not yet rated? Start a server, then:

    PYTHONPATH=client/python/src python3 bench/top_k.py ratings.csv [HOST:PORT]
"""

import collections
import csv
import datetime
import math
import random
import sys
import uuid
from collections.abc import Iterable
from itertools import islice

import oteg
from oteg.v1.model_pb2 import LOSS_LOGISTIC, LOSS_SQUARED

UNSEEN_PER_RATING = 4


def main(path: str, server: str = "127.0.0.1:50051") -> None:
    with open(path, newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: int(row["timestamp"]))
    client, draw = oteg.Client(server), random.Random(1)
    models = {name: f"{name}-{uuid.uuid4().hex}" for name in ("ratings", "clicks")}
    for name, model in models.items():
        config = oteg.ModelConfig(d=7, loss=LOSS_LOGISTIC if name == "clicks" else LOSS_SQUARED)
        config.clock.period.FromTimedelta(datetime.timedelta(weeks=1))
        client.create_model(model, config)

    rated: dict[str, set[str]] = collections.defaultdict(set)
    popularity: collections.Counter[str] = collections.Counter()
    movies: list[str] = []
    waiting: dict[str, list[oteg.Event]] = {name: [] for name in models}
    gains: dict[str, list[float]] = collections.defaultdict(list)

    def score(name: str, best: Iterable[str], movie: str) -> None:
        gains[name].append(sum(1 / math.log2(rank + 2)
                               for rank, each in enumerate(islice(best, 10)) if each == movie))

    liked = 0
    for row in rows:
        user, movie, rating = row["userId"], row["movieId"], float(row["rating"])
        time = datetime.datetime.fromtimestamp(int(row["timestamp"]), datetime.timezone.utc)
        if rating >= 4 and rated[user] and (liked := liked + 1) % 10 == 0:
            for name, model in models.items():
                client.load(model, waiting[name])
                waiting[name].clear()
                best = client.recommend(model, user, time, exclude=rated[user]).items
                score(name, (each.item for each in best), movie)
            score("most popular", (each for each, _ in popularity.most_common()
                                   if each not in rated[user]), movie)
        if movie not in popularity:
            movies.append(movie)
        popularity[movie] += 1
        rated[user].add(movie)
        waiting["ratings"].append(oteg.Event(user, movie, time, value=rating))
        # The data has no impressions, so random movies stand for those shown and not clicked.
        unseen = [each for each in draw.choices(movies, k=UNSEEN_PER_RATING)
                  if each not in rated[user]]
        waiting["clicks"] += [oteg.Event(user, each, time, value=float(each == movie))
                              for each in [movie, *unseen]]

    for model in models.values():
        client.delete_model(model)
    for name, values in gains.items():
        print(f"{name:14} recall@10 {sum(gain > 0 for gain in values) / len(values):.4f}  "
              f"NDCG@10 {sum(values) / len(values):.4f}  ({len(values)} tests)")


if __name__ == "__main__":
    main(*sys.argv[1:])
