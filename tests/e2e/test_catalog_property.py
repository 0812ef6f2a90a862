"""Random changes and questions, put both to real servers and to a plain model of a catalogue."""

import collections
import dataclasses
import datetime
import random

import pytest

import oteg
from harness import refused, state_of, wait_for

TAGS = ["a", "b", "c", "d", "é", "rare"]
ITEMS, USERS, HISTORY, MAX_USERS = 60, 9, 7, 6
PAST, FUTURE = (datetime.datetime(year, 1, 1, tzinfo=datetime.timezone.utc)
                for year in (2001, 2901))
SHAPE = {"m": USERS, "n": ITEMS}
KINDS = {
    "ranking": {"loss": "LOSS_RANKING"},
    "ranking-indices": {"loss": "LOSS_RANKING"} | SHAPE,
    "factored": {},
    "exact": {"engine": "ENGINE_EXACT"} | SHAPE,
    "exact-keys": {"engine": "ENGINE_EXACT", "ids": "ID_KIND_KEY"} | SHAPE,
    "projected": {"engine": "ENGINE_PROJECTED", "tau": [20], "beta": [2], "lipschitz": 4,
                  "horizon": 200} | SHAPE,
}


def id_of(message):
    return getattr(message, message.WhichOneof(message.DESCRIPTOR.oneofs[0].name))


def passes(filter, tags):
    tags = set(tags)
    return (tags >= set(filter.all) and not tags & set(filter.none)
            and (not filter.any or bool(tags & set(filter.any))))


class Plain:
    """What a model should hold, in dicts that keep their order."""

    def __init__(self, kind):
        self.ranks = kind.startswith("ranking")
        self.indices = "m" in KINDS[kind] and "ids" not in KINDS[kind]
        self.items = {}
        self.events = collections.Counter()
        self.users = {}  # The idlest first. Each has its seen, passed and disliked items.
        self.established = set()
        self.forgotten = set()

    def name(self, number):
        return number if self.indices else f"#{number}"

    def set_items(self, items, fields):
        for new in items:
            new = dataclasses.replace(new, tags=tuple(dict.fromkeys(new.tags)))
            self.items[new.item] = dataclasses.replace(
                self.items.get(new.item, oteg.Item(new.item)),
                **{field: getattr(new, field) for field in fields})

    def learn(self, event):
        if self.ranks and event.value == 0 and event.item in self.forgotten - set(self.items):
            return
        if event.user not in self.users and len(self.users) == MAX_USERS:
            passers_by = [user for user in self.users if user not in self.established]
            self.forget_user((passers_by or list(self.users))[0])
        seen, passed, disliked = self.users[event.user] = self.users.pop(event.user, ({}, {}, {}))
        self.items.setdefault(event.item, oteg.Item(event.item))
        self.events[event.item] += 1
        into = seen if not self.ranks or event.value > 0 else disliked if event.value else passed
        into[event.item] = into.pop(event.item, 0) + 1
        if len(into) > HISTORY and into is not disliked:
            del into[next(iter(into))]
        if into is not passed:
            (passed if into is seen else seen).pop(event.item, None)
        if into is seen:
            disliked.pop(event.item, None)
        if not self.ranks or seen or disliked:
            self.established.add(event.user)

    def forget_user(self, user):
        self.users.pop(user, None)
        self.established.discard(user)

    def forget_item(self, item):
        self.forgotten |= {item} & set(self.items)
        for held in (self.items, self.events, *sum(self.users.values(), ())):
            held.pop(item, None)

    def eligible(self, filter, candidates, barred):
        among = candidates or (range(ITEMS) if self.indices else self.items)
        items = (self.items.get(item, oteg.Item(item)) for item in set(among) - set(barred))
        return sorted(each.item for each in items if passes(filter, each.tags)
                      and not each.hidden and each.expire_time != PAST)


class Game:
    def __init__(self, kind, seed):
        self.kind, self.plain, self.draw, self.revision = kind, Plain(kind), random.Random(seed), 0
        self.counts = collections.Counter()

    def some_items(self, most):
        return [self.plain.name(self.draw.randrange(ITEMS))
                for _ in range(self.draw.randint(0, most))]

    def some_tags(self, most):
        return self.draw.choices(TAGS, [9, 9, 5, 5, 3, 0.3], k=self.draw.randint(0, most))

    def some_user(self):
        return self.plain.name(self.draw.randrange(USERS))

    def change(self, client):
        draw, plain = self.draw, self.plain
        choice = draw.random()
        if choice < 0.3:
            fields = draw.sample(["tags", "hidden", "expire_time"], draw.randint(1, 3))
            items = [oteg.Item(item, **{field: {
                "tags": self.some_tags(4), "hidden": draw.random() < 0.2,
                "expire_time": draw.choice([None, None, None, PAST, FUTURE])}[field]
                for field in fields}) for item in self.some_items(12)]
            with refused("INVALID_ARGUMENT", f"items[{len(items)}].tags[0]"):
                client.set_items("m", [*items, oteg.Item(plain.name(0), [""])])
            revision = client.set_items("m", items, fields=fields)
            plain.set_items(items, fields)
        elif choice < 0.7:
            events = [oteg.Event(self.some_user(), item, value=draw.choice([1, 1, 1, 1, 0, 0, -1]))
                      for item in [plain.name(0), *self.some_items(15)]]
            revision = client.batch_feedback("m", events)[-1].revision
            for event in events:
                plain.learn(event)
        elif choice < 0.95:
            revision = client.forget_item("m", item := plain.name(draw.randrange(ITEMS)))
            plain.forget_item(item)
        else:
            revision = client.forget_user("m", user := self.some_user())
            plain.forget_user(user)
        self.revision = max(self.revision, revision)

    def pages(self, ask):
        """Every page, each of a size of its own; all but the last must be full."""
        found, token = [], ""
        while True:
            page = ask(count=(count := self.draw.randint(1, 25)), page_token=token)
            found += page.items
            if not (token := page.next_page_token):
                return found
            assert len(page.items) == count
            self.counts["pages turned"] += 1

    def check_lists(self, client):
        draw, plain = self.draw, self.plain
        filter = oteg.Filter(self.some_tags(1), self.some_tags(2), self.some_tags(1))
        options = {"filter": filter if draw.random() < 0.7 else oteg.Filter(),
                   "candidates": self.some_items(50) or None if draw.random() < 0.3 else None,
                   "exclude": self.some_items(5), "min_revision": self.revision}

        def expect(found, barred):
            assert sorted(map(id_of, found)) == plain.eligible(
                options["filter"], options["candidates"], [*barred, *options["exclude"]])
            assert all(each.unknown_item == (not plain.events[id_of(each)]) for each in found)
            self.counts.update(listed=len(found), explored=sum(each.explored for each in found))

        user, exclude_seen = self.some_user(), draw.random() < 0.5
        more = {"exclude_seen": exclude_seen, "explore": draw.choice([0, 0.3, 1])}
        more |= {"recent": self.some_items(3), "explain": True} if plain.ranks else {}
        seen, _, disliked = plain.users.get(user, ({}, {}, {}))
        expect(self.pages(lambda **page: client.recommend("m", user, **options, **more, **page)),
               [*disliked, *([*seen, *more.get("recent", [])] if exclude_seen else [])])
        item = plain.name(draw.randrange(ITEMS))
        if "engine" in KINDS[self.kind]:
            return
        # A ranking model needs tags or an engagement to go by, and a value model any event.
        tags = plain.ranks and item in plain.items and plain.items[item].tags
        if client.similar_items("m", item, **options).unknown_item:
            assert not tags and (plain.ranks or not plain.events[item])
        else:
            assert tags or plain.events[item]
            expect(self.pages(lambda **page: client.similar_items("m", item, **options, **page)),
                   [item])

    def check_holdings(self, client):
        plain, filter = self.plain, oteg.Filter(any=self.some_tags(2))
        listed = list(client.list_items("m", filter=filter, min_revision=self.revision))
        assert sorted((id_of(each), tuple(each.tags), each.hidden, each.expire_time.seconds,
                       each.events) for each in listed) == sorted(
            (each.item, each.tags, each.hidden,
             each.expire_time.timestamp() if each.expire_time else 0, plain.events[each.item])
            for each in plain.items.values() if passes(filter, each.tags))
        assert {id_of(each): (each.seen, each.passed, each.disliked)
                for each in client.list_users("m")} == {
            user: tuple(map(len, held)) for user, held in plain.users.items()}
        if (user := self.some_user()) not in plain.users:
            with refused("NOT_FOUND", "no such user"):
                client.get_user("m", user)
            return
        assert [(each.reaction, id_of(each), each.weight)
                for each in client.get_user("m", user).history] == [
            (reaction, *entry) for reaction, held in enumerate(plain.users[user], 1)
            for entry in reversed(held.items())]

    def play(self, servers, rounds=150):
        clients = [server.client() for server in servers]
        clients[0].create_model("m", oteg.ModelConfig(
            **KINDS[self.kind], history_length=HISTORY, max_users=MAX_USERS))
        for round in range(1, rounds + 1):
            self.change(self.draw.choice(clients))
            self.check_lists(self.draw.choice(clients))
            self.check_holdings(self.draw.choice(clients))
            if round % 50 == 20:
                clients[0].create_snapshot("m")
            if round % 50 == 40:
                clients[0].predict("m", *map(self.plain.name, (0, 0)), min_revision=self.revision)
                before = state_of(clients[0], "m")
                servers[-1].kill()
                clients[-1] = servers[-1].start().client()
                wait_for(lambda: state_of(clients[-1], "m") == before, 10)
        assert len({state_of(client, "m") for client in clients}) == 1
        assert min(self.counts[each] for each in ("listed", "explored", "pages turned")) > 50


@pytest.mark.parametrize("kind", KINDS)
def test_one_server_agrees_with_a_plain_model_across_crashes(local_server, kind):
    Game(kind, kind).play([local_server])


@pytest.mark.parametrize("kind", ["ranking", "factored", "exact"])
def test_replicas_agree_with_a_plain_model_across_crashes(start_replica, kind):
    Game(kind, 1).play([start_replica(), start_replica()])
