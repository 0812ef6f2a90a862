"""The console, in headless Chromium: by keyboard, and mostly at 390 pixels."""

import datetime
import random
import threading
from urllib.parse import quote

import pytest
from selenium.webdriver import Keys

import oteg
from console import FOCUSED, Console, Proxy
from harness import wait_for
from probes import HTTP

MARKUP = "<img src=x onerror=\"document.title='run'\">"
TITLES = {"tea": "Green tea", "jam": "Plum jam", "pot": "Teapot", MARKUP: MARKUP}
RULES = {
    "name": "home", "count": 3, "exclude": [{"item": "a,b"}],
    "filter": {"none": ["x\\"], "numbers": [{"name": "price", "atLeast": 0, "below": 99}]},
    "rules": {"boosts": [{"filter": {"any": ["a", "b"], "catalogued": True}, "factor": 2},
                         {"number": "price", "power": 0.5}],
              "caps": [{"family": "brand:", "most": 9}],
              "exclusions": [{"within": "60s"}, {"shown": True, "within": "5400s"},
                             {"types": ["buy"]}]}}


def stock(client):
    client.create_model("shop", oteg.ModelConfig(loss="ranking", d=7, clock={"period": {
        "seconds": 7 * 86_400}}))
    client.load("shop", (oteg.Event(f"u{n}", item, 0) for n in range(600)
                         for item in (("tea", "pot"), ("jam", MARKUP))[n % 2]))
    client.feedback("shop", oteg.Event("ann", "tea", 0))
    client.feedback("shop", oteg.Event("bob", "jam", 0))
    client.set_items("shop", [oteg.Item(item, [MARKUP, item[:3]], title=title, numbers={"price": 3})
                              for item, title in TITLES.items()])
    client.create_model("stars")
    client.load("stars", [oteg.Event("ann", "jam", value=5e12), oteg.Event("ann", "tea", value=1)]
                * 400)


def run_experiment(client):
    client.set_arms("live", [oteg.Arm("shop", 0.5, best_sellers=True), oteg.Arm("shop", 0.5)])
    draw = random.Random(1)
    for n in range(300):
        when = datetime.datetime.now(datetime.UTC) - datetime.timedelta(days=n % 5)
        shown = client.recommend("live", f"u{n}", 0, placement=("home", "cart")[n % 2], time=when)
        client.report("live", shown, f"u{n}", time=when)
        if draw.random() < 0.5:
            client.report_event("live", oteg.Event(
                f"u{n}", draw.choice(shown.items).item, list_id=shown.list_id, time=when, amount=2))
    assert client.flush().refused == 0


@pytest.fixture
def shop(start_server):
    server = start_server(*HTTP)
    stock(server.client())
    return server


def test_a_list_its_reasons_a_user_and_an_item(shop, browser):
    dislikes = [oteg.Event("ann", f"old{n}", 0, value=0 if n else -1) for n in range(40)]
    shop.client().batch_feedback("shop", dislikes)
    page = Console(browser, shop.http).open()
    page.shows("2 models")
    page.choose("shop")
    page.shows("higher is better", "trending list", str(datetime.date.today().year))
    page.choose("Try it")
    page.shows("A list for a stranger")
    page.fill("User", "ann")
    page.fill("Slice", "Monday", Keys.ENTER)
    page.shows("A list for ann, in slice Monday", "Teapot goes with Green tea")
    assert page.js(FOCUSED) == "Slice"
    page.fill("Only with these tags", "absent", Keys.ENTER)
    page.shows("The list is empty")
    browser.back()
    browser.refresh()
    page.shows("A list for ann", MARKUP)

    page.choose("Users")
    page.shows("Find a user")
    page.fill("Their id", "ann", Keys.ENTER)
    page.shows("1 seen, 39 passed over, 1 disliked", "Green tea")
    page.choose("Next page")
    page.shows("old0 disliked")
    page.choose("Items")
    page.shows("Find an item")
    page.fill("Words of its title, or its id", "PLUM", Keys.ENTER)
    page.shows('Items with "PLUM"', "Plum jam")
    assert "Teapot" not in page.text
    page.choose("Plum jam")
    page.shows("Items like it")
    page.choose("Items like it")
    page.shows("Items like jam", f"1. {MARKUP}")
    assert browser.title == "Try it · shop · oteg" and not page.js("return document.images.length")
    loaded = page.js("return performance.getEntriesByType('resource')")
    assert loaded and all(each["name"].startswith(f"http://{shop.http}/") for each in loaded)


def test_rules_are_previewed_and_saved_whole_but_only_with_an_admin_key(
        start_server, browser, tmp_path):
    (tmp_path / "keys").write_text("read reader shop\n")
    server = start_server(*HTTP, "--api-key", "admin", "--api-keys-file", tmp_path / "keys")
    stock(server.client(api_key="admin"))
    api = server.api("admin")
    api.SetPlacements(model="shop", placements=[RULES])
    before = api.ListPlacements(model="shop").placements[0]
    page = Console(browser, server.http).open()
    page.shows("needs an API key")
    page.fill("Your key", "reader", Keys.ENTER)
    page.shows("1 model", "ready")
    page.open("shop/placements")
    browser.refresh()
    page.shows("It has 3 items.")
    page.choose("home")
    page.shows("With the saved rules")
    page.fill("A new pin: Item", "pot")
    page.fill("A new pin: At place", "first", Keys.ENTER)
    page.shows("A pin's place must be a whole number")
    page.fill("A new pin: At place", "1", Keys.ENTER)
    page.shows("Not saved yet", "With your edits, for a stranger Item Why Score 1. Teapot pinned")
    page.choose("Save")
    page.shows("Your API key may not do this")
    assert api.ListPlacements(model="shop").placements[0] == before

    page.choose("API key")
    page.press(Keys.TAB, "admin", Keys.ENTER)
    page.shows("2 models")
    page.choose("Save")
    page.shows("Saved.", "Place 1 has pot.")
    before.rules.pins.add(item="pot", place=1)
    assert api.ListPlacements(model="shop").placements[0] == before
    page.open("shop/try?placement=home")
    page.shows("1. Teapot pinned", "The rules of home", "Place 1 has pot.")


def test_only_the_latest_answer_is_shown(shop, browser):
    with Proxy(shop.http) as proxy:
        page = Console(browser, proxy.host).open("shop/try")
        page.shows("A list for a stranger")
        held, released = threading.Event(), threading.Event()
        proxy.spoil = lambda body: '"ann"' in body and (held.set(), released.wait(60)) and None
        page.fill("User", "ann", Keys.ENTER)
        assert held.wait(60)
        page.fill("User", "bob", Keys.ENTER, Keys.ENTER)
        page.shows("A list for bob")
        shown, calls = page.text, "return performance.getEntriesByType('resource').length"
        released.set()
        after_next_poll = page.js(calls) + 8
        wait_for(lambda: page.js(calls) > after_next_poll)
        assert page.text.split("Ask", 1)[1] == shown.split("Ask", 1)[1]
        assert shown.count(". Teapot") == 1

        proxy.spoil = lambda body: 502
        page.shows("answered in its place, with status 502")


def test_an_outage_is_plain_and_refreshes_keep_the_focus(shop, browser):
    shop.flags = ["--http-listen", shop.http]
    page = Console(browser, shop.http, 1200).open()
    page.shows("shop ready")
    page.tab_to("stars")
    shop.client().feedback("stars", oteg.Event("bob", "tea", value=2))
    page.shows("801")
    assert page.js(FOCUSED) == "stars"
    for begin, end, words in [(shop.pause, shop.resume, "has not answered for 4 seconds"),
                              (shop.kill, shop.start, "does not answer")]:
        begin()
        page.shows(words, "What is shown is from", "shop unknown")
        assert "ready" not in page.text
        end()
        seen = wait_for(lambda: "stars ready" in (text := page.text) and text)
        assert "801 – " in seen or "801 0 " in seen
    assert page.js(FOCUSED) == "stars"


def test_mistakes_are_told_in_plain_words(shop, browser):
    shop.client().create_model("grid", oteg.ModelConfig(m=3, n=3, d=2))
    shop.client().create_model("broken")
    shop.stop()
    for path in (shop.data_dir / "models/broken").glob("snapshot-*"):
        path.write_bytes(path.read_bytes()[:-9])
    page = Console(browser, shop.start().http)
    shop.client().feedback("grid", oteg.Event(1, 2, 0, value=3.21))
    expected = shop.client().predict("grid", 1, 2, 0).value
    for address, words in {
        "shop/try?slice=someday": '"someday" is not one of this model\'s slices. Give a number',
        "shop/try?slice=2030-02-31": "is not one of this model's slices",
        "shop/try?slice=2030-01-31 18:00": "1. ",
        "grid/try?user=ann": 'users are whole numbers from 0 up, and "ann" is not one',
        "grid/try?user=1&slice=monday": "Give a number from 0 to 1.",
        "grid/try?ask=predict&user=1&item=2": f"A prediction for 1 and 2 {expected:.4g}",
        "stars/try?ask=related": "Give an item.",
        "shop/users?id=nobody": "has no such user",
        "shop/placements?name=home&draft=count%3Dx": "The count must be a whole number",
        "shop/placements?name=home&draft=filter.numbers%3D3<price<5": "is not one comparison",
        "shop/placements?name=home&draft=boosts.0.all%3Dtea": "A boost's factor must be a number",
        "shop/placements?name=home&draft=exclusions.0.within%3D99999999d": "up to 100 years",
        "broken/try": "This model is damaged: ",
        "absent": "there is no such model",
    }.items():
        page.open(address).shows(words)


def test_a_time_is_in_the_slice_that_the_command_finds(shop, browser):
    shop.cli("model", "create", "hours", "--clock", "day:24", "--time-zone", "America/New_York")
    shop.client().load("hours", [oteg.Event("u", "x", k, value=k) for k in range(24)] * 20)
    page = Console(browser, shop.http)
    for time in ["2024-03-10 18:00", "2024/07/04 07:30", "20240304", "March 4, 2024 15:00",
                 "1709521200000", "2024-03-04T03:00:00+09"]:
        value = float(shop.cli("predict", "hours", "u", "x", time).stdout)
        page.open(f"hours/try?ask=predict&user=u&item=x&slice={quote(time)}")
        page.shows(f"in slice {time} {value:.4g}")


def test_an_alias_opens_with_its_own_key_and_its_arms_rules_are_kept_apart(
        start_server, browser, tmp_path):
    (tmp_path / "keys").write_text("admin narrow live\n")
    server = start_server(*HTTP, "--api-key", "admin", "--api-keys-file", tmp_path / "keys")
    client = server.client(api_key="admin")
    stock(client)
    client.set_arms("live", [oteg.Arm("shop", 0.5), oteg.Arm("stars", 0.5)])
    page = Console(browser, server.http).open("live/users")
    page.shows("needs an API key")
    page.fill("Your key", "narrow", Keys.ENTER)
    page.shows("Find a user")
    page.open("live").shows("An alias for shop", "Snapshots")
    page.open("live/placements?name=home").shows("The rules of shop", "The rules of stars")
    assert "Save" not in page.text


@pytest.mark.parametrize("width, scheme", [(390, "dark"), (780, "light"), (1200, "light")])
def test_every_view_fits_and_is_accessible(shop, browser, width, scheme):
    run_experiment(shop.client())
    shop.api().SetPlacements(model="shop", placements=[RULES])
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {
        "features": [{"name": "prefers-color-scheme", "value": scheme}]})
    page = Console(browser, shop.http, width)
    results = shop.client().get_results("live")
    rate = results.models[0].placements[0].total.click_through_rate
    for address, words in {
        "": "shop's best-sellers 50.0%", "stars": "lower is better", "shop": "higher is better",
        "live/results": results.experiment.verdict,
        "shop/results?by=hour": f"{100 * rate:.1f}%",
        "shop/try?user=ann&placement=home": "The rules of home", "shop/placements": "Add one",
        "shop/placements?name=home&draft=count%3D2": "With your edits", "shop/items": "Teapot",
        "shop/users": "Next page", "shop/users?id=ann": "Green tea",
    }.items():
        page.open(address).shows(words)
        assert page.faults() == [], address
