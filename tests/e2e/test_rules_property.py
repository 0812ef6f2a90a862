"""Random mixes of rules, with paging and changes between pages, put both to real servers and to a
plain model of the rules."""

import collections
import datetime
import math
import random

import pytest

import oteg
from harness import state_of, wait_for

ITEMS = [f"#{number}" for number in range(45)]
USERS = ["ann", "bob", "cy", "di"]
MARKS = ["brand:a", "brand:b", "brand:c", "brand:d", "size:s", "size:m", "sale", "new"]
NUMBERS, TYPES, PLACEMENTS = ["price", "_stock"], ["view", "buy"], ["home", "cart"]
START = datetime.datetime(2020, 1, 1, tzinfo=datetime.timezone.utc)
HOUR = datetime.timedelta(hours=1)


class Held:
    def __init__(self):
        self.tags, self.labels, self.numbers = set(), set(), {}
        self.hidden = self.catalogued = False

    @property
    def marks(self):
        return self.tags | self.labels

    def passes(self, filter):
        def within(each):
            value = self.numbers.get(each.name)
            return value is not None and not any([
                each.at_least is not None and value < each.at_least,
                each.above is not None and value <= each.above,
                each.at_most is not None and value > each.at_most,
                each.below is not None and value >= each.below])

        return (self.marks >= set(filter.all) and not self.marks & set(filter.none)
                and (not filter.any or self.marks & set(filter.any))
                and all(map(within, filter.numbers)) and (self.catalogued or not filter.catalogued))

    def boost(self, rules):
        product = 1
        for boost in only(oteg.Boost, rules):
            if self.passes(boost.filter):
                product *= boost.factor
                product *= max(1e-6, self.numbers.get(boost.number, 1)) ** boost.power
        return product


def only(kind, rules):
    return [rule for rule in rules if isinstance(rule, kind)]


def has_room(item, page, items, caps):
    return all(sum(mark in items[other].marks for other in page) < cap.most
               for cap in caps for mark in items[item].marks if mark.startswith(cap.family))


class Shop:
    """What a model should hold, and the page that the rules should make of its plain scores."""

    def __init__(self):
        self.items = collections.defaultdict(Held)
        self.placements = {}
        # By user. A deed is an item with a type of event, or with "shown", and has its last time.
        self.deeds = collections.defaultdict(dict)
        self.dislikes = collections.defaultdict(dict)

    def learn(self, user, item, value, type, time):
        self.items[item]
        if value < 0:
            self.dislikes[user][item] = time
        else:
            self.deeds[user][item, type] = time
        self.settle(user)

    def settle(self, user):
        deeds = self.deeds[user]
        for item, time in list(self.dislikes[user].items()):
            if any(deeds.get((item, type), time) > time for type in TYPES):
                del self.dislikes[user][item]
            else:
                for type in TYPES:
                    deeds.pop((item, type), None)

    def merge(self, visitor, account):
        for table in (self.deeds, self.dislikes):
            for key, time in table.pop(visitor, {}).items():
                table[account][key] = max(time, table[account].get(key, time))
        self.settle(account)

    def is_excluded(self, user, item, exclusion, now):
        times = (self.deeds[user].get((item, type))
                 for type in (["shown"] if exclusion.shown else exclusion.types or TYPES))
        return any(time and (not exclusion.within or time > now - exclusion.within)
                   for time in times)

    def page(self, user, ask, count, given, scores, boosted, now):
        """Its items, with what put each there; whether more are left; and all that are eligible."""
        stored = self.placements.get(ask["placement"], oteg.Placement(""))
        rules = [*ask["rules"], *stored.rules]
        count = count or stored.count or 10
        barred = {*given, *ask["exclude"], *stored.exclude, *ask["basket"], *self.dislikes[user]}
        eligible = {item for item, held in self.items.items()
                    if item not in barred and item in (ask["candidates"] or ITEMS)
                    and not held.hidden and held.passes(ask["filter"])
                    and held.passes(stored.filter) and not any(
                        self.is_excluded(user, item, each, now)
                        for each in only(oteg.Exclusion, rules))}
        places = {}
        for pin in only(oteg.Pin, rules):
            if pin.place not in places and pin.item not in places.values():
                places[pin.place] = pin.item
        pins = [(place, item) for place, item in sorted(places.items()) if item in eligible]
        due = [pin for pin in pins if pin[0] <= len(given) + count][:count]

        order = sorted(eligible - {item for _, item in pins}, key=lambda item: (
            -boosted(scores[item], self.items[item].boost(rules)), item))
        page = []
        for item in order:
            if len(page) < count - len(due) and has_room(
                    item, page + [item for _, item in due], self.items, only(oteg.Cap, rules)):
                page.append(item)
        reasons = {item: (False, order.index(item) >= count - len(due)) for item in page}
        if len(page) == len(order):
            due = pins[:count - len(page)]
        at = -1
        for place, item in due:
            at = min(max(place - 1 - len(given), at + 1), len(page))
            page.insert(at, item)
            reasons[item] = (True, False)
        return ([(item, *reasons[item], self.items[item].boost(rules)) for item in page],
                len(page) < len(eligible), eligible, rules, count)


class Game:
    def __init__(self, seed, ranks):
        self.draw, self.ranks, self.shop = random.Random(seed), ranks, Shop()
        self.now, self.revision, self.counts = START, 0, collections.Counter()

    def some(self, things, most):
        return self.draw.sample(things, self.draw.randint(0, most))

    def maybe(self, chance, value, otherwise=None):
        return value if self.draw.random() < chance else otherwise

    def some_filter(self, chance):
        draw = self.draw
        low, high = draw.choice(["at_least", "above"]), draw.choice(["at_most", "below"])
        numbers = oteg.Range(draw.choice(NUMBERS), **{
            low: self.maybe(0.5, draw.randint(0, 2)), high: self.maybe(0.5, draw.randint(6, 9))})
        return oteg.Filter(*(self.maybe(chance, value, default) for value, default in [
            (self.some(MARKS, 1), ()), (draw.sample(MARKS, 4), ()), (self.some(MARKS, 2), ()),
            ([numbers], ()), (True, False)]))

    def some_rules(self):
        draw = self.draw
        boosts = [oteg.Boost(oteg.Filter(any=draw.sample(MARKS, 2)), draw.choice([0.01, 2, 50])),
                  oteg.Boost(oteg.Filter(numbers=[oteg.Range("price", above=4)]), 7),
                  oteg.Boost(self.some_filter(0.3), 1.5, draw.choice(NUMBERS),
                             draw.choice([-1, 2]))]
        pins = [*map(oteg.Pin, draw.sample(ITEMS, 4), draw.sample(range(1, 30), 4))]
        caps = [oteg.Cap(family, draw.randint(1, 3)) for family in ("brand:", "size:", "s")]
        exclusions = [oteg.Exclusion(self.some(TYPES, 2),
                                     self.maybe(0.8, draw.randint(1, 30) * HOUR)),
                      oteg.Exclusion(within=draw.randint(1, 9) * HOUR, shown=True)]
        return [*self.some(boosts, 2), *self.some(pins, 4), *self.some(caps, 2),
                *self.some(exclusions, 2 * self.ranks)]

    def tick(self):
        self.now += datetime.timedelta(minutes=self.draw.randint(1, 9))
        return self.now

    def edit(self, client):
        edits = [oteg.ItemEdit(
            item, *(self.some(MARKS, most) for most in (1, 3, 2, 3)),
            {name: self.draw.randint(0, 9) for name in self.some(NUMBERS, 2)},
            self.maybe(0.1, NUMBERS, ())) for item in self.draw.choices(ITEMS[:40], k=8)]
        for edit in edits:
            adds = edit.add_tags or edit.add_labels or edit.set_numbers
            if not adds and edit.item not in self.shop.items:
                continue
            held = self.shop.items[edit.item]
            held.tags = held.tags - {*edit.remove_tags} | {*edit.add_tags}
            held.labels = held.labels - {*edit.remove_labels} | {*edit.add_labels}
            held.numbers = {**({} if edit.remove_numbers else held.numbers), **edit.set_numbers}
            held.catalogued = True
        return client.edit_items("m", edits)

    def replace(self, client):
        item = oteg.Item(self.draw.choice(ITEMS), hidden=self.draw.random() < 0.2,
                         labels=self.some(MARKS, 3), numbers={"price": self.draw.randint(0, 9)})
        held = self.shop.items[item.item]
        held.hidden, held.labels, held.numbers = item.hidden, {*item.labels}, item.numbers
        held.catalogued = True
        return client.set_items("m", [item], fields=["hidden", "labels", "numbers"])

    def learn(self, client):
        events = [oteg.Event(self.draw.choice(USERS), item, value=self.maybe(0.1, -1, 2),
                             type=self.draw.choice(TYPES), time=self.tick())
                  for item in self.draw.sample(ITEMS, 4)]
        for each in events:
            self.shop.learn(each.user, each.item, each.value if self.ranks else 1, each.type,
                            each.time)
        return client.batch_feedback("m", events)[-1].revision

    def store(self, client):
        name, other = self.draw.sample(PLACEMENTS, 2)
        placement = oteg.Placement(name, self.draw.choice([0, 3, 7]), self.some_filter(0.15),
                                   self.some(ITEMS, 2), self.some_rules())
        remove, remove_others = self.maybe(0.1, [other], []), self.draw.random() < 0.1
        if remove or remove_others:
            self.shop.placements.pop(other, None)
        self.shop.placements[name] = placement
        return client.set_placements("m", [placement], remove=remove, remove_others=remove_others)

    def tend_users(self, client):
        user, other = self.draw.sample(USERS, 2)
        if self.draw.random() < 0.5:
            self.shop.merge(user, other)
            return client.merge_users("m", user, other)
        items = self.maybe(0.7, self.draw.sample(ITEMS, 20))
        for item in items or ITEMS:
            self.shop.dislikes[user].pop(item, None)
        return client.clear_dislikes("m", user, items)

    def change(self, client):
        change = self.draw.choices([self.edit, self.replace, self.learn, self.store,
                                    self.tend_users], [3, 1, 5, 2, 0.5 * self.ranks])[0]
        self.revision = max(self.revision, change(client))

    def show(self, client, user, items):
        """At another placement, so that those with rules keep the order of one with none."""
        list_id = client.recommend("m", user, placement="seen", count=1).list_id
        client.report_lists("m", [oteg.ListReport(list_id, user, items, self.tick())])
        self.shop.deeds[user].update({(item, "shown"): self.now for item in items})
        self.revision = client.get_model("m").revision

    def check_feed(self, clients):
        draw, shop = self.draw, self.shop
        user, then, similar = draw.choice(USERS), self.tick(), self.draw.random() < 0.3
        known = [item for item, held in shop.items.items() if held.tags and self.ranks]
        basket = draw.sample(known, draw.randint(similar, 3)) if len(known) > 3 else []
        similar &= bool(basket)
        ask = {"placement": draw.choice(["", *PLACEMENTS]), "filter": self.some_filter(0.15),
               "rules": self.some_rules(), "exclude": self.some(ITEMS, 3), "basket": basket,
               "candidates": self.maybe(0.2, [item for item in shop.items if draw.random() < 0.8])
               or None}
        same = {"user": user, "time": then, "basket": basket}
        same |= {"kind": draw.choice(["related", "bought_together"])} if similar else {}
        explore = {} if similar else {"explore": self.maybe(0.6, 0.4, 0)}
        is_logarithm = self.ranks and (ask["placement"] or not similar)

        def boosted(value, boost):
            return (value + math.log(boost) if is_logarithm
                    else value * boost if value >= 0 else value / boost)

        given, token = [], ""
        while True:
            client = draw.choice(clients)
            call = client.similar_items if similar else client.recommend
            plain = call("m", **same, placement=ask["placement"] and "plain", count=99,
                         min_revision=self.revision)
            scores = collections.defaultdict(float, {each.item: each.value for each in plain.items})
            count = draw.choice([0, 1, 4, 12])
            page = call("m", **ask | same | explore, count=count, page_token=token,
                        min_revision=self.revision)
            expected, more, eligible, rules, count = shop.page(
                user, ask, count, given, scores, boosted, then)
            found = [(each.item, each.reasons.pinned, each.reasons.replaces_capped,
                      each.reasons.boost or 1) for each in page.items]
            items = [item for item, *_ in found]
            explored = [each.item for each in page.items if each.explored]
            if explored:
                kept = [each for each in found if each[0] not in explored]
                assert not given and len(set(items)) == len(items) and set(items) <= eligible
                assert all(each in expected for each in kept) and len(items) >= len(expected)
                assert all(each in kept for each in expected if each[1])
                assert all(has_room(item, {*items} - {item}, shop.items, only(oteg.Cap, rules))
                           for item in explored)
            else:
                assert found == expected
                assert (bool(page.next_page_token), page.capped) == (
                    more, more and len(items) < count)
            assert all(each.value == pytest.approx(boosted(scores[each.item], boost))
                       for each, (*_, boost) in zip(page.items, found))
            self.counts.update(
                explored=len(explored), capped=page.capped, later=bool(given),
                pinned=sum(each[1] for each in found), replaced=sum(each[2] for each in found))
            given += items
            if not (token := page.next_page_token) or len(given) > 30:
                return
            if self.ranks and items and draw.random() < 0.3:
                self.show(client, user, items)
            self.change(client)
            # A changed tag could leave the basket with nothing to compare by.
            if not all(shop.items[item].tags for item in basket):
                return

    def play(self, servers, rounds=120):
        clients = [server.client() for server in servers]
        clients[0].create_model("m", oteg.ModelConfig(
            loss="LOSS_RANKING" if self.ranks else "LOSS_SQUARED"))
        for round in range(1, rounds + 1):
            self.change(self.draw.choice(clients))
            self.check_feed(clients)
            if round % 40 == 15:
                clients[0].create_snapshot("m")
            if round % 40 == 30:
                clients[0].list_placements("m", min_revision=self.revision)
                before = state_of(clients[0], "m")
                servers[-1].kill()
                clients[-1] = servers[-1].start().client()
                wait_for(lambda: state_of(clients[-1], "m") == before, 10)
        for client in clients:
            assert [each.name for each in client.list_placements(
                "m", min_revision=self.revision)] == sorted(self.shop.placements)
        assert len({state_of(client, "m") for client in clients}) == 1
        assert min(self.counts.values()) >= 5 and len(self.counts) == 5, self.counts


@pytest.mark.parametrize("ranks", [True, False])
def test_one_server_agrees_with_a_plain_model_of_the_rules_across_crashes(local_server, ranks):
    Game(1, ranks).play([local_server])


def test_replicas_agree_with_a_plain_model_of_the_rules_across_crashes(start_replica):
    Game(2, True).play([start_replica(), start_replica()])
