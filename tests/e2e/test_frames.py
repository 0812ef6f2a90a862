"""The Python client's load, from a pandas DataFrame."""

import datetime
import subprocess
import sys

import pandas
import pytest

import oteg
from harness import ROOT, state_of

RANKING = oteg.ModelConfig(loss="LOSS_RANKING")


def test_a_ranking_model_gets_the_rows_in_one_order_whatever_the_frames(local_server):
    frame = pandas.DataFrame({
        "Customer ID": [float(at % 7) for at in range(300)],
        "sku": pandas.Categorical(f"i{at * at % 23}" for at in range(300)),
        "paid": pandas.to_datetime([1_700_000_000 + at // 20 * 3600 for at in range(300)],
                                   unit="s"),
        "event_type": ["buy", None] * 150, "request_id": range(300)}).drop_duplicates(
            ["Customer ID", "sku", "paid"])
    client = local_server.client()
    for name, rows in {"a": frame, "b": frame.sample(frac=1, random_state=1)}.items():
        client.create_model(name, RANKING)
        assert client.load(name, rows, columns={"time": "paid"}, batch_size=64) == len(frame)
    assert state_of(client, "a") == state_of(client, "b")
    assert client.get_user("a", "3").history[0].time.ToDatetime() == frame["paid"].max()
    client.load("a", frame, columns={"time": "paid"})
    assert client.get_model("a").step == len(frame)


def test_a_value_model_gets_them_as_they_stand_on_its_own_clock(local_server):
    client = local_server.client()
    zone = datetime.timezone(datetime.timedelta(hours=9))
    times = [datetime.datetime(2024, 3, 1, hour) for hour in (23, 2, 14, 5)]
    values = [4, None, 2.5, 0]
    for name in "a", "b":
        local_server.cli("model", "create", name, "--clock", "day:24", "--time-zone", "Asia/Tokyo")
    assert client.load("a", pandas.DataFrame(
        {"userId": 1, "movieId": [7, 8, 9, 7], "rating": values, "timestamp": times},
        index=[3, 3, 1, 0])) == 3
    client.load("b", [oteg.Event(1, item, time.replace(tzinfo=zone), value=value)
                      for item, time, value in zip([7, 8, 9, 7], times, values)
                      if value is not None])
    cells = [(1, 7, hour) for hour in range(24)]
    assert [each.value for each in client.batch_predict("a", cells)] == [
        each.value for each in client.batch_predict("b", cells)]


@pytest.mark.parametrize("columns, cause", [
    ({"buyer": ["ann"], "item": ["tea"]}, "no user column"),
    ({"user": ["ann", None], "item": ["tea", "jam"]}, "row 1 has no user"),
    ({"user": [1.5], "item": ["tea"]}, "fractions"),
    ({"user": ["ann"], "item": ["tea"], "time": ["01/02/2024"]}, "to_datetime"),
    ({"user": ["ann"], "item": ["tea"], "time": [7]}, "no Unix times"),
    ({"user": "ann", "item": "tea", "event": ["buy", "view"], "value": [4.5, 0]}, "passed over"),
    ({"user": "ann", "item": "tea", "event": ["buy", "refund"], "value": [30, -30]}, "a return"),
])
def test_a_doubtful_frame_is_refused_before_any_of_it_is_sent(local_server, columns, cause):
    client = local_server.client()
    client.create_model("m", RANKING)
    with pytest.raises(ValueError, match=cause):
        client.load("m", pandas.DataFrame(columns), batch_size=1)
    assert client.get_model("m").step == 0


def test_a_column_of_dates_is_the_time_and_a_row_that_was_sent_live_counts_once(local_server):
    client = local_server.client()
    client.create_model("m", RANKING)
    client.feedback("m", oteg.Event("bob", "tea", request_id="r0"))
    client.load("m", pandas.DataFrame({
        "user": ["bob", "ann", "ann"], "item": ["tea", "jam", "tea"],
        "request_id": ["r0", "r1", "r2"], "sold": pandas.to_datetime(["2024", "2023", "2022"])}))
    assert client.get_model("m").step == 3
    assert [(each.item, each.time.ToDatetime().year) for each in client.get_user("m", "ann").history
            ] == [("jam", 2023), ("tea", 2022)]


def test_the_client_does_not_import_pandas():
    subprocess.run([sys.executable, "-c", "import oteg, sys; assert 'pandas' not in sys.modules"],
                   cwd=ROOT / "client/python/src", check=True)
