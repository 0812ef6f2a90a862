"""Logs and catalogues as shops export them, into a server. See also tests/files/exports."""

import gzip
import json
import random
import re

import pytest

import oteg
from harness import ROOT, run

EXPORTS = ROOT / "tests" / "files" / "exports"
START = 1_700_000_000


@pytest.fixture
def shop(local_server):
    local_server.cli("model", "create", "m", "--loss", "ranking")
    return local_server


def listed(shop, *arguments):
    return [each["item"] for each in shop.json(*arguments)["items"]]


def rows_of(*arguments, fields=("user", "item", "value")):
    result = run("oteg", "evaluate", *arguments, "--loss", "ranking", "--dry-run", "--json")
    return [tuple(row.get(field) for field in fields) for row in json.loads(result.stdout)["rows"]]


def refusal(*arguments):
    return run("oteg", "evaluate", *arguments, "--loss", "ranking", code=1).stderr


def test_commas_split_tags_unless_a_flag_says_otherwise(shop, tmp_path):
    shop.cli("item", "load", "m", EXPORTS / "items-comma-tags.csv")
    assert len(listed(shop, "item", "list", "m", "--all-tags", "steel")) == 5
    shop.cli("item", "load", "m", EXPORTS / "items-comma-tags.csv", "--tag-separator", "|")
    assert shop.client().get_item("m", "mug").tags == ["steel, gift"]
    (tmp_path / "items.csv").write_text(
        'id,category\nmug,"Home, Garden"\npen,"Office, School"\npot,"Home, Garden"\nink,Art\n')
    shop.cli("item", "load", "m", tmp_path / "items.csv")
    assert shop.client().get_item("m", "mug").tags == ["Home, Garden"]


@pytest.mark.parametrize("first", [0, 1])
def test_a_log_and_a_catalogue_with_different_ids_get_a_warning(shop, first):
    loads = [["item", "load", "m", EXPORTS / "items-two-ids.csv"],
             ["load", "m", EXPORTS / "log-two-ids.csv"]]
    assert "warning" not in shop.cli(*loads[first]).stderr
    assert "is in the catalogue" in shop.cli(*loads[1 - first]).stderr
    shop.cli(*loads[0], "--item", "ID")
    assert "warning" not in shop.cli(*loads[1]).stderr


def test_what_is_out_of_stock_or_expired_is_not_listed(shop, tmp_path):
    shop.cli("item", "load", "m", EXPORTS / "items-not-for-sale.tsv")
    items = listed(shop, "recommend", "m", "")
    assert len(items) == 8 and not {"mug", "kettle"} & set(items)
    (tmp_path / "variants.csv").write_text("id,In stock?\nmug,0\nmug,3\nwhisk,no\nwhisk,0\n")
    shop.cli("item", "load", "m", tmp_path / "variants.csv")
    assert {"mug", "whisk"} & set(listed(shop, "recommend", "m", "")) == {"mug"}


def test_a_dislike_is_taken_back_and_a_removed_item_stays_away(shop):
    shop.cli("load", "m", EXPORTS / "twin.csv")
    shop.cli("feedback", "m", "m10", "mug", "--value=-1")
    assert "mug" not in listed(shop, "recommend", "m", "m10")
    shop.cli("feedback", "m", "m10", "mug", "--value", "5")
    assert "mug" in listed(shop, "recommend", "m", "m10")
    shop.cli("item", "forget", "m", "sieve")
    shop.cli("feedback", "m", "m11", "sieve", "--value", "0")
    assert "sieve" not in listed(shop, "recommend", "m", "m12")


def test_pages_do_not_repeat_while_outcomes_are_sent(shop):
    shop.cli("load", "m", EXPORTS / "twin.csv")
    shown, token = [], ""
    for _ in range(3):
        page = shop.json("recommend", "m", "m10", "--count", "3", "--page-token", token)
        token = page["next_page_token"]
        for each in page["items"]:
            shown.append(each["item"])
            shop.cli("feedback", "m", "m10", each["item"], "--value", "0")
    assert len(set(shown)) == 9


def test_parts_may_be_packed_nested_empty_or_headless_and_errors_name_their_own(tmp_path):
    for name, text in {"day=9/part-0.csv": "", "day=9/part-1.csv": "user,item\nann,tea",
                       "day=10/part-0.csv.gz": "user,item\r\nbob,jam\r\n", "day=10/.crc": "x",
                       "day=10/part-1.csv": "cy,tea\n",
                       "_temporary/part-0.csv": "eve,gin\n"}.items():
        (path := tmp_path / "log" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(text.encode()) if name.endswith("gz") else text.encode())
    assert rows_of(tmp_path / "log") == [("ann", "tea", 1), ("bob", "jam", 1), ("cy", "tea", 1)]
    (tmp_path / "more.csv").write_text("user,item\ndi,tea\ndi,\n")
    assert "more.csv, line 3: the item is empty" in refusal(
        tmp_path / "log", tmp_path / "more.csv")
    (tmp_path / "more.csv").write_text("item,user\ntea,di\n")
    assert "more.csv, line 1: is a header unlike" in refusal(
        tmp_path / "log", tmp_path / "more.csv")


@pytest.mark.parametrize("text, flags, expected", [
    ("+------+------+\n| user | item |\n+------+------+\n| ann  | tea  |\n| bob  | jam  |\n"
     "+------+------+\n2 rows in set (0.00 sec)\n", [], [("ann", "tea", 1), ("bob", "jam", 1)]),
    ('{"user": "ann", "items": [{"item_id": "tea", "n": 2}, {"n": 9}, '
     '{"item_id": "jam", "n": 3}]}\n'
     '{"user": "bob", "items": [], "params": [{"key": "page", "value": 0}]}\n',
     ["--value", "items.n"], [("ann", "tea", 2), ("ann", "jam", 3)]),
    ('{"user": "ann", "params": [{"value": 0}], "items": [{"item_id": "tea"}]}\n', [],
     [("ann", "tea", 1)]),
    ('{"user": "ann", "item": ["tea", "jam"]}\n', [], [("ann", "tea", 1), ("ann", "jam", 1)]),
    ("user,item\nann,N1 N2\nbob,N2 N3 N4\ncy,N1\n", [], "--item-separator ' '"),
    ("user,item\nann,N1 N2\n", ["--item-separator", " "], [("ann", "N1", 1), ("ann", "N2", 1)]),
    ("user_id,anonymous_id,item\n,g1,tea\nann,g2,jam\n", [], "--user user_id,anonymous_id"),
    ("user_id,anonymous_id,item\nNULL,g1,tea\nann,g2,jam\n", ["--user", "user_id,anonymous_id"],
     [("g1", "tea", 1), ("ann", "jam", 1)]),
    ("user,item,was_watched\nann,tea,f\nann,jam,t\n", [], "--value was_watched"),
    ("user,item,was_watched\nann,tea,f\nann,jam,t\n", ["--value", "was_watched"],
     [("ann", "tea", 0), ("ann", "jam", 1)]),
    ("user,item,is_mobile\nann,tea,0\nann,jam,1\n", [], [("ann", "tea", 1), ("ann", "jam", 1)]),
    ("user,item,event,value\nann,tea,view,0\nann,jam,buy,4.5\n", [], "line 2.*--zeros"),
    ("user,item,event,value\nann,tea,view,\nann,jam,buy,4.5\n", ["--zeros", "click"],
     [("ann", "tea", 1), ("ann", "jam", 4.5)]),
    ("user,item,event,value\nann,tea,impression,0\nann,jam,click,1\n", [],
     [("ann", "tea", 0), ("ann", "jam", 1)]),
    ("user,item,rating\n" + "".join(f"u{n},tea,{n * (n % 3)}\n" for n in range(12)), [],
     "--clicks"),
    ("user,item,qty\nann,tea,2\nann,tea,-2\n", ["--value", "qty"], "line 3.*--negatives"),
    ("user,item,qty\nann,tea,2\nann,tea,-2\n", ["--value", "qty", "--negatives", "skip"],
     [("ann", "tea", 2)]),
    ("user,item,type,value\nann,tea,buy,2\nann,tea,refund,-2\n", [], "--negatives"),
    ("user,item,value\nann,tea,1\nann,jam,-1\n", [], [("ann", "tea", 1), ("ann", "jam", -1)]),
    ("user,item,birth_date,paid_on\nann,tea,1990-01-01,2024-03-02\nbob,jam,1991-01-01,2024-03-01\n",
     [], [("bob", "jam", 1), ("ann", "tea", 1)]),
])
def test_an_export_is_read_rightly_or_stops_with_the_flag(tmp_path, text, flags, expected):
    (tmp_path / "log").write_text(text)
    if isinstance(expected, str):
        assert re.search(expected, refusal(tmp_path / "log", *flags))
    else:
        assert rows_of(tmp_path / "log", *flags) == expected


def test_an_event_that_was_sent_live_counts_once_however_long_the_file(server, tmp_path):
    server.cli("model", "create", "m", "--loss", "ranking", "--request-window", "200")
    rows = [(f"u{at % 50}", f"i{at % 31}", START + at, f"r{at}") for at in range(2000)]
    server.client().load("m", [oteg.Event(user, item, request_id=request, tags=["live"])
                               for user, item, _, request in rows[-100:]])
    (tmp_path / "log.csv").write_text("user,item,time,request_id\n" + "".join(
        ",".join(map(str, row)) + "\n" for row in [*rows, rows[0]]))
    report = server.json("load", "m", tmp_path / "log.csv")
    assert (report["events"], report["already_learnt"]) == (1900, 101)
    assert server.client().get_model("m").step == 2000
    assert server.json("load", "m", tmp_path / "log.csv", "--resume")["events"] == 0


def test_a_request_id_that_rows_share_is_no_events_own(tmp_path):
    (tmp_path / "log.csv").write_text("user,item,request_id\nann,tea,r1\nann,jam,r1\n")
    assert rows_of(tmp_path / "log.csv", fields=["request_id"]) == [(None,), (None,)]
    said = run("oteg", "evaluate", tmp_path / "log.csv", "--loss", "ranking").stderr
    assert "warning: different rows share a request id" in said


@pytest.mark.parametrize("mishap", ["restore", "create"])
def test_resume_knows_that_the_model_is_no_longer_the_one_that_it_loaded(server, mishap):
    server.cli("model", "create", "m", "--loss", "ranking")
    early = server.json("snapshot", "create", "m")["name"]
    server.cli("load", "m", EXPORTS / "twin.csv")
    late = server.json("snapshot", "create", "m")["name"]
    server.cli("snapshot", "restore", "m", late)
    assert server.json("load", "m", EXPORTS / "twin.csv", "--resume")["events"] == 0
    if mishap == "restore":
        server.cli("snapshot", "restore", "m", early)
    else:
        server.cli("model", "delete", "m")
        server.cli("model", "create", "m", "--loss", "ranking")
    server.client().load("m", [oteg.Event("ann", f"i{at}") for at in range(100)])
    said = server.cli("load", "m", EXPORTS / "twin.csv", "--resume", code=1).stderr
    assert "has only 0 of them" in said and "--resume-after 0" in said


def test_resume_takes_only_the_new_rows_of_a_folder_even_if_they_are_earlier(shop, tmp_path):
    draw = random.Random(1)
    (tmp_path / "log").mkdir()
    for part in range(4):
        (tmp_path / f"log/{part}.csv").write_text("user,item,time\n" + "".join(
            f"u{draw.randrange(9)},i{part}-{at},{START + draw.randrange(50)}\n"
            for at in range(100)))
        assert shop.json("load", "m", tmp_path / "log", "--resume")["events"] == 100
    assert [item.events for item in shop.client().list_items("m")] == [1] * 400
