"""The status page, in headless Chromium."""

import pytest
from selenium.webdriver.common.by import By

import oteg
from harness import wait_for

MARKUP = "<img src=x onerror=\"document.title='run'\">"


@pytest.fixture
def field(browser):
    return lambda name: browser.find_element(By.ID, name)


@pytest.fixture
def text(browser):
    return lambda id: browser.execute_script(f"return document.getElementById('{id}').innerText")


def test_the_page_shows_models_and_answers_as_text(start_server, browser, field, text):
    server = start_server("--http-listen", "127.0.0.1:0", "--api-key", "secret")
    client = server.client(api_key="secret")
    client.create_model("shop")
    ratings = [oteg.Event("ann", MARKUP, value=5), oteg.Event("ann", "tea", value=1)]
    client.load("shop", ratings * 99)
    client.create_snapshot("shop")

    browser.get(f"http://{server.http}/")
    wait_for(lambda: field("key").is_displayed())
    field("key").send_keys("secret\n")
    wait_for(lambda: "198 events" in text("snapshots"))
    assert text("models").split()[:6] == ["shop", "ready", "factored", "1", "2", "198"]
    assert browser.execute_script("return document.querySelectorAll('polyline').length") == 3

    field("user").send_keys("ann")
    field("recommend").click()
    wait_for(lambda: text("answer").startswith(MARKUP))
    field("item").send_keys("tea\n")
    wait_for(lambda: text("answer").startswith("tea"))
    assert float(text("answer").split()[1]) == pytest.approx(
        client.predict("shop", "ann", "tea").value, rel=1e-3)
    field("slice").send_keys("7\n")
    wait_for(lambda: "must be from 0 to 0" in text("note"))

    client.feedback("shop", oteg.Event("bob", "tea", value=2))
    wait_for(lambda: "199" in text("models"))
    assert browser.title == "oteg" and not browser.find_elements(By.TAG_NAME, "img")
    loaded = browser.execute_script("return performance.getEntriesByType('resource')")
    assert all(each["name"].startswith(f"http://{server.http}/") for each in loaded) and loaded


def test_the_page_shows_a_ranking_models_quality_and_a_user(start_server, browser, field, text):
    server = start_server("--http-listen", "127.0.0.1:0")
    client = server.client()
    client.create_model("shop", oteg.ModelConfig(loss="LOSS_RANKING"))
    client.load("shop", (oteg.Event(f"u{n}", item) for n in range(600) for item in (MARKUP, "tea")))
    client.feedback("shop", oteg.Event("ann", MARKUP))
    client.set_items("shop", [oteg.Item(item, [MARKUP, item[:3]]) for item in (MARKUP, "tea")])
    client.set_alias("live", "shop")

    browser.get(f"http://{server.http}/")
    wait_for(lambda: "trending list" in text("legend"))
    ndcg = client.get_model("shop").statistics.recent_ranking.model.ndcg
    assert f"NDCG {ndcg:.3f}" in text("models")
    assert len(browser.find_elements(By.TAG_NAME, "polyline")) == 2
    field("user").send_keys("ann")
    field("look-up").click()
    wait_for(lambda: text("answer").startswith(f"tea\tgoes with {MARKUP}; tagged {MARKUP}"))
    assert text("history").strip().split("\t") == [MARKUP, f"{MARKUP}, <im", "seen", "", "1"]
    assert (text("counts"), text("models").split()[1]) == ("1 seen, 0 passed, 0 disliked", "(live)")
    field("tag").send_keys("<im")
    field("recommend").click()
    wait_for(lambda: text("answer").startswith(MARKUP))
    field("user").send_keys("e")
    field("look-up").click()
    wait_for(lambda: "no such user" in text("note"))
    assert browser.title == "oteg" and not browser.find_elements(By.TAG_NAME, "img")


@pytest.mark.parametrize("width", [360, 700, 1200])
def test_nothing_is_cut_off(start_server, browser, field, text, width):
    server = start_server("--http-listen", "127.0.0.1:0")
    server.cli("demo", "--events", 3000, "--keep", "ratings", "--keep-ranking", "shop")
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False})
    browser.get(f"http://{server.http}/")
    wait_for(lambda: "shop" in text("models"))
    for place, (model, user) in enumerate([("ratings", "3"), ("shop", "shopper-3")]):
        browser.execute_script(f"document.getElementById('models').rows[{place}].click()")
        wait_for(lambda: text("title").startswith(model))
        field("user").clear()
        field("user").send_keys(user)
        field("look-up").click()
        wait_for(lambda: text("answer"))
        assert browser.execute_script("""
            return [...document.querySelectorAll('html, .card, button')]
                .filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.id)
        """) == []
        assert browser.execute_script(
            "return document.querySelector('svg text').getBoundingClientRect().height") >= 11
