"""The Python client, the examples and buf, against the real server."""

import asyncio
import datetime
import json
import os
import subprocess
import sys
import threading

import pytest
from selenium.webdriver.common.by import By

import oteg
from harness import ENVIRONMENT, ROOT, free_port, refused, wait_for

WEEKLY = oteg.ModelConfig(d=7, clock={"period": {"seconds": 7 * 86400}})
MONDAY = datetime.datetime(2024, 3, 4, 1, tzinfo=datetime.timezone(datetime.timedelta(hours=-5)))


def test_the_blocking_client(local_server):
    with oteg.Client([f"127.0.0.1:{free_port()}", local_server.address]) as client:
        client.create_model("m", WEEKLY)
        events = (oteg.Event("ann", f"m{n % 5}", MONDAY, value=n % 5) for n in range(250))
        assert client.load("m", events, batch_size=100) == 250
        best = client.recommend("m", "ann", 0, count=2, candidates=["m1", "m3", "m4"],
                                exclude=["m4"]).items
        assert [each.item for each in best] == ["m3", "m1"]
        assert client.batch_predict("m", [("ann", "m3", MONDAY)])[0].value == best[0].value
        assert client.feedback("m", oteg.Event("ann", "m1", 0, gradient=0.0, served=1)).step == 251
        with refused("UNAVAILABLE", "min_revision = 99"):
            local_server.client(retry_for=0).predict("m", "ann", "m1", 0, min_revision=99)
        with pytest.raises(ValueError, match="time zone"):
            client.predict("m", "ann", "m1", datetime.datetime(2024, 3, 4))
        with pytest.raises(ValueError, match="candidates is empty"):
            client.recommend("m", "ann", 0, candidates=[])
        with pytest.raises(ValueError, match="exactly one"):
            client.feedback("m", oteg.Event("ann", "m1", 0))


def test_the_asyncio_client_retries_through_a_restart(start_server):
    server = start_server("--api-key", "secret")

    async def session():
        async with oteg.AsyncClient(server.address, api_key="secret", retry_for=60) as client:
            await client.create_model("m")
            server.kill()
            threading.Timer(0.2, server.start).start()
            results = await asyncio.gather(
                *(client.feedback("m", oteg.Event("ann", f"m{n}", value=n)) for n in range(20)))
            assert sorted(result.step for result in results) == list(range(1, 21))
            assert await client.load("m", [oteg.Event("bob", "m1", value=1)] * 5, batch_size=2) == 5
            best = (await client.recommend("m", "ann")).items[0]
            assert (await client.predict("m", "ann", best.item)).value == best.value
            await client.forget_user("m", "ann")
            assert (await client.batch_predict("m", [("ann", "m1")]))[0].unknown_user
            await client.delete_model("m")
            with refused("NOT_FOUND"):
                await client.get_model("m")

    asyncio.run(session())


def test_the_node_example(start_server):
    server = start_server("--api-key", "secret")
    for run in (1, 2):
        result = subprocess.run(
            ["node", ROOT / "examples/node/recommend.js"], text=True, capture_output=True,
            env=ENVIRONMENT | {"OTEG_SERVER": server.address, "OTEG_API_KEY": "secret"}, timeout=60)
        assert result.stdout.split()[0] == "tea", result.stderr
        assert server.client(api_key="secret").get_model("cafe").step == 3 * run


def test_the_example_shop_in_a_browser_with_and_without_a_server(local_server, browser):
    port, client = free_port(), local_server.client()
    process = subprocess.Popen(
        [sys.executable, ROOT / "examples/backend/shop.py", "--port", str(port),
         "--oteg", local_server.address], stdout=subprocess.PIPE,
        env=ENVIRONMENT | {"PYTHONPATH": os.fspath(ROOT / "client/python/src")})

    def click(selector):
        old = browser.find_element(By.TAG_NAME, "h1").id
        browser.find_element(By.CSS_SELECTOR, selector).click()
        wait_for(lambda: [each for each in browser.find_elements(By.TAG_NAME, "h1")
                          if each.id != old])

    def suggested():
        return [each.text for each in browser.find_elements(By.CSS_SELECTOR, "#suggested a")]

    def buy_what_goes_with(product):
        click("nav a")
        click(f"#everything [href='/product/{product}']")
        shown = suggested()
        click("#suggested a")
        price = float(browser.find_element(By.TAG_NAME, "p").text)
        click("button")
        assert len(suggested()) == 4 and browser.title == "Cart"
        click("button")
        return shown, price

    try:
        process.stdout.readline()
        wait_for(lambda: client.list_models() and client.get_model("shop").step == 900)
        browser.get(f"http://127.0.0.1:{port}/")
        shown, price = buy_what_goes_with("sencha")
        assert set(shown) < {"Assam", "Oolong", "Rooibos", "Teapot", "Strainer"}
        wait_for(lambda: client.get_model("shop").step == 904)
        totals = {each.placement: each.total
                  for each in client.get_results("shop").models[0].placements}
        assert totals.keys() == {"home", "product", "cart"} and totals["home"].clicks == 0
        assert (totals["product"].clicks, totals["product"].amount) == (1, price)

        local_server.stop()
        assert buy_what_goes_with("flour")[0] == ["Assam", "Sencha", "Oolong", "Rooibos"]
        local_server.start()
        wait_for(lambda: client.get_model("shop").step == 908)
    finally:
        process.kill()
        process.wait()


def test_buf_curl_needs_only_reflection(local_server, tmp_path):
    def curl(method, request):
        return json.loads(subprocess.run(
            [ROOT / "node_modules/.bin/buf", "curl", "--protocol", "grpc",
             "--http2-prior-knowledge", "-d", json.dumps(request),
             f"http://{local_server.address}/{method}"],
            cwd=tmp_path, check=True, capture_output=True, timeout=60).stdout)

    assert curl("oteg.v1.ModelService/CreateModel", {"model": "m"})["name"] == "m"
    event = {"cell": {"user": "u", "item": "m"}, "value": 3}
    assert curl("oteg.v1.PredictionService/Feedback", {"model": "m", "event": event})["step"] == "1"
