"""`oteg evaluate` on logs of clicks: the order of play, the baselines, the verdict and the page."""

import collections
import json
import math
import os
import random
import signal
import subprocess

import pytest

from harness import BIN, ENVIRONMENT, run, wait_for

START = 1_700_000_000
ORDERS = {
    "by time": lambda row: row[2],
    "newest first": lambda row: -row[2],
    "by user": lambda row: row,
    "by item": lambda row: (row[1], row[0], row[2]),
}


def shop(visits=1500, noise=False, seed=1):
    """Rows of user, item and time. Users keep to a few shelves, and a visit may fill a basket."""
    draw = random.Random(seed)
    rows = []
    for visit in range(visits):
        user = draw.randrange(120)
        for _ in range(draw.choice([1, 1, 2, 5])):
            shelf = draw.randrange(12) if noise else (user + draw.choice([0, 0, 5])) % 12
            rows.append((f"u{user}", f"i{shelf + 12 * int(15 * draw.random() ** 2)}",
                         START + 4000 * visit))
    return rows


def write(path, rows, header="user,item,time"):
    path.write_text("".join(f"{','.join(map(str, row))}\n" for row in [[header], *rows]))
    return path


def evaluate(path, *flags):
    return json.loads(run("oteg", "evaluate", path, "--loss", "ranking", "--json", *flags).stdout)


@pytest.mark.parametrize("noise", [False, True])
def test_the_order_of_a_file_with_times_changes_nothing(tmp_path, noise):
    reports = [evaluate(write(tmp_path / "log.csv", sorted(shop(noise=noise), key=key)))
               for key in ORDERS.values()]
    assert all(report == reports[0] for report in reports)
    verdict = reports[0]["comparison"]["verdict"]
    assert verdict.startswith("Nothing beats best-sellers" if noise else "oteg is "), verdict


def test_the_lines_of_an_invoice_flatter_no_score(tmp_path, local_server):
    """Each invoice is a run of the catalogue, so that its lines foretell each other."""
    draw = random.Random(2)
    rows = [(f"u{draw.randrange(100)}", draw.randrange(300), visit) for visit in range(900)]
    path = write(tmp_path / "invoices.csv", [(user, (first + line) % 300, START + 4000 * visit)
                                             for user, first, visit in rows for line in range(8)])
    chance = 10 / 300
    for flags in [], ["--order", "file"]:
        assert evaluate(path, *flags)["ranking"]["model"]["hit_rate"] < 1.5 * chance
    loaded = local_server.json("load", "m", path, "--create", "--loss", "ranking")
    assert loaded["recent_ranking"]["model"]["hit_rate"] < 2 * chance


@pytest.mark.parametrize("time_of", [lambda start, line: start + line,
                                     lambda start, line: "" if line else start])
def test_lines_that_are_stamped_apart_get_no_verdict_until_they_are_baskets(tmp_path, time_of):
    draw = random.Random(3)
    orders = [(draw.randrange(100), sorted(draw.sample(range(100), 8))) for _ in range(500)]
    path = write(tmp_path / "orders.csv", [
        (user, item, time_of(START + 3600 * number, line))
        for number, (user, items) in enumerate(orders) for line, item in enumerate(items)])
    result = run("oteg", "evaluate", path, "--loss", "ranking")
    assert "--basket-window" in result.stderr and "No verdict" in result.stdout
    report = evaluate(path, "--basket-window", "10m")
    assert report["comparison"]["verdict"].startswith("Nothing beats best-sellers")


@pytest.mark.parametrize("column, good, bad, flags", [
    ("event_type", "buy", "refund", ["--weights", "refund=skip,*=1"]),
    ("quantity", 2, -1, ["--value", "quantity", "--negatives", "skip"])])
def test_rows_that_are_no_clicks_get_a_warning_and_no_verdict(tmp_path, column, good, bad, flags):
    rows = [(*row, good if at % 9 else bad) for at, row in enumerate(shop(400))]
    path = write(tmp_path / "log.csv", rows, f"user,item,time,{column}")
    result = run("oteg", "evaluate", path, "--loss", "ranking")
    assert " ".join(flags) in result.stderr.replace("'", "") and "No verdict" in result.stdout
    report = evaluate(path, *flags)
    assert report["events"] == sum(row[3] == good for row in rows)
    for each in report, evaluate(path, "--clicks"):
        assert "No verdict" not in each["comparison"]["verdict"]


@pytest.mark.parametrize("order, leak", [("by item", "sorted by item,"),
                                         ("by user", "sorted by item for each user")])
def test_with_no_times_an_order_that_gives_the_answer_away_has_no_verdict(tmp_path, order, leak):
    rows = [row[:2] for row in sorted(shop(), key=ORDERS[order])]
    result = run("oteg", "evaluate", write(tmp_path / "log.csv", rows, "user,item"), "--loss",
                 "ranking")
    assert f"warning: the rows are {leak}" in result.stderr
    assert f"No verdict: the rows are {leak}" in result.stdout
    write(tmp_path / "log.csv", [row[:2] for row in shop()], "user,item")
    said = run("oteg", "evaluate", tmp_path / "log.csv", "--loss", "ranking").stderr
    assert "warning" not in said


@pytest.mark.parametrize("key, leak", [(lambda row: row[3], "sorted by value"),
                                       (ORDERS["newest first"], "not in time order"),
                                       (ORDERS["by user"], "not in time order"),
                                       (ORDERS["by time"], None)])
def test_a_value_model_keeps_the_files_order_and_warns(tmp_path, key, leak):
    draw = random.Random(3)
    rows = sorted([(*row, draw.randint(1, 5)) for row in shop()], key=key)
    header = "user,item,time,rating"
    if leak == "sorted by value":
        rows, header = [(user, item, value) for user, item, _, value in rows], "user,item,rating"
    path = write(tmp_path / "ratings.csv", rows, header)
    usual, as_told = run("oteg", "evaluate", path), run("oteg", "evaluate", path, "--order", "file")
    assert usual.stdout == as_told.stdout and "warning" not in as_told.stderr
    assert (f"warning: the rows are {leak}" in usual.stderr if leak
            else "warning" not in usual.stderr)


class Baselines:
    """As docs/evaluating.md defines them, worked out afresh for each list."""

    def __init__(self):
        self.events = []
        self.first_seen = {}

    def best(self, scores, barred=()):
        ranked = sorted(scores, key=lambda item: (-round(scores[item], 12), self.first_seen[item]))
        return [item for item in ranked if item not in barred]

    def counts(self, half_life):
        counts = collections.Counter()
        for age, (_, item) in enumerate(reversed(self.events)):
            counts[item] += 0.5 ** (age / half_life)
        return counts

    def neighbours(self, history):
        histories, takers = collections.defaultdict(list), collections.defaultdict(list)
        for user, item in self.events:
            if item not in histories[user]:
                takers[item].append((user, len(histories[user])))
            histories[user].append(item)
        scores = collections.Counter()
        for place, voter in enumerate(list(dict.fromkeys(reversed(history)))[:20]):
            latest = takers[voter][-100:]
            for user, at in latest:
                for item in set(histories[user][max(0, at - 25):at + 26]) - {voter}:
                    scores[item] += (0.8 ** place * len(takers[voter]) / len(latest) / math.sqrt(
                        (len(takers[voter]) + 5) * (len(takers[item]) + 5)))
        return scores

    def lists(self, user):
        history = [item for who, item in self.events if who == user]
        sellers = self.counts(math.inf)

        def filled(scores, barred=()):
            return list(dict.fromkeys(self.best(scores, barred) + self.best(sellers, barred)))[:10]

        def own(decay):
            scores = collections.Counter()
            for age, item in enumerate(reversed(history)):
                scores[item] += decay ** age
            return scores

        def both(scores):
            return [filled(scores), filled(scores, set(history))]

        return {"best_sellers": both(sellers),
                "trending": [each for life in (300, 3000, 30_000)
                             for each in both(self.counts(life))],
                "buy_again": [filled(own(decay)) for decay in (1 - 1e-9, 0.97, 0.8)],
                "item_neighbours": both(self.neighbours(history))}, set(history)


@pytest.mark.parametrize("split", [False, True])
def test_each_baseline_has_the_figures_of_an_independent_calculation(tmp_path, split):
    rows = [(user, item, START + at) for at, (user, item, _) in enumerate(shop(350))]
    cut = len(rows) * 4 // 5 if split else len(rows)
    baselines, tests = Baselines(), []
    for user, item, _ in rows[:cut]:
        if not split:
            tests.append((*baselines.lists(user), {item}))
        baselines.first_seen.setdefault(item, len(baselines.first_seen))
        baselines.events.append((user, item))
    for user in dict.fromkeys(user for user, _, _ in rows[cut:]):
        tests.append((*baselines.lists(user), {item for who, item, _ in rows[cut:] if who == user}))

    flags = ["--split-at", START + cut] if split else []
    comparison = evaluate(write(tmp_path / "log.csv", rows), *flags)["comparison"]
    assert comparison["lists"] == len(tests)
    for name, settings in tests[0][0].items():
        def hits(setting, among=lambda seen, taken: taken):
            return sum(len(set(lists[name][setting]) & among(seen, taken))
                       for lists, seen, taken in tests)

        best = max(range(len(settings)), key=hits)
        ndcg = [sum(1 / math.log2(2 + at) for at, item in enumerate(lists[name][best])
                    if item in taken)
                / sum(1 / math.log2(2 + at) for at in range(min(10, len(taken))))
                for lists, _, taken in tests]
        listed = {item for lists, _, _ in tests for item in lists[name][best]}
        figures = comparison["methods"][name]
        assert [figures["hit_rate"]["all"]["value"], figures["precision"]["value"],
                figures["ndcg"]["value"], figures["hit_rate"]["repeats"]["value"],
                figures["coverage"]] == pytest.approx([
                    hits(best) / sum(len(taken) for _, _, taken in tests),
                    hits(best) / 10 / len(tests), sum(ndcg) / len(tests),
                    hits(best, set.intersection)
                    / sum(len(seen & taken) for _, seen, taken in tests),
                    len(listed) / len({item for _, item, _ in rows})]), name


def test_intervals_hold_the_hit_rate_that_logs_of_one_shop_share(tmp_path):
    rates = [evaluate(write(tmp_path / "log.csv", shop(300, noise=True, seed=seed)))["comparison"]
             ["methods"]["buy_again"]["hit_rate"]["all"] for seed in range(20)]
    mean = sum(rate["value"] for rate in rates) / len(rates)
    assert sum(rate["low"] <= mean <= rate["high"] for rate in rates) >= 17
    assert max(rate["high"] - rate["low"] for rate in rates) < 0.08


def test_a_users_tags_are_seen_to_help_and_the_page_keeps_text_as_text(tmp_path, browser):
    draw = random.Random(4)
    nasty = "<img src=x onerror=alert(1)>&amp;"
    rows = [(f"{nasty}{at // 2}", f"{nasty}{at // 2 % 20 + 20 * draw.randrange(8)}",
             START + 60 * at)
            for at in range(6000)]
    users = write(tmp_path / "users.csv", [(f"{nasty}{at}", at % 20) for at in range(3000)], "id,c")
    items = write(tmp_path / "items.csv", [(f"{nasty}{at}", "</li><script>x()</script>", 0)
                                           for at in range(170)], "id,title,in_stock")
    comparison = evaluate(
        write(tmp_path / "<b>log.csv", rows), "--users", users, "--user-flags=--tags c", "--items",
        items, "--html", tmp_path / "page.html")["comparison"]
    with_files, without = (comparison["methods"][name]["hit_rate"]["new_users"]
                           for name in ("oteg", "oteg_without_the_files"))
    assert with_files["low"] > 3 * without["high"] and "The files help" in comparison["verdict"]

    browser.get((tmp_path / "page.html").as_uri())
    text = browser.find_element("tag name", "body").text
    for expected in comparison["verdict"], f"</li><script>x()</script> ({nasty}", "<b>log.csv":
        assert expected in text
    assert not browser.find_elements("css selector", "img, script, b, link, [src], [href]")
    assert len(browser.find_elements("css selector", "body > svg")) >= 2


@pytest.mark.parametrize("flags, cause", [
    (["--split-at", "2001-01-01"], "every event is after"),
    (["--split-at", "2031-01-01"], "every event is before"),
    (["--split-at", "soon"], "must be a time"),
    (["--split-at", START, "--order", "file"], "time order"),
    (["--items", "absent.csv"], "absent.csv: cannot open"),
])
def test_a_bad_flag_is_refused_with_its_cause(tmp_path, flags, cause):
    path = write(tmp_path / "log.csv", shop(50))
    assert cause in run("oteg", "evaluate", path, "--loss", "ranking", *flags, code=1).stderr


def test_a_long_sort_goes_to_tmpdir_and_leaves_nothing_when_it_is_killed(tmp_path):
    (tmp_path / "tmp").mkdir()
    block = "".join(f"user{at % 977},item{at % 313},{START + at * 7919 % 100_000}\n"
                    for at in range(50_000)).encode()
    with subprocess.Popen(
            [BIN / "oteg", "evaluate", "-", "--loss", "ranking"], stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL, env=ENVIRONMENT | {"TMPDIR": str(tmp_path / "tmp")}) as sort:
        def spills():
            folder = f"/proc/{sort.pid}/fd"
            return any(os.readlink(f"{folder}/{each}").startswith(str(tmp_path / "tmp"))
                       for each in os.listdir(folder))

        try:
            sort.stdin.write(b"user,item,time\n" + 20 * block)
            sort.stdin.flush()
            wait_for(spills)
        finally:
            sort.send_signal(signal.SIGKILL)
    assert not list((tmp_path / "tmp").iterdir())
