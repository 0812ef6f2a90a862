"""A small shop to click through in a browser. Its lists come from oteg, and it works without it.

The whole loop is in `Shop`: ask for a list with a placement, report that it was shown, and send its
id back with each click. Then `oteg report shop` says what the lists have brought.
"""

import argparse
import datetime
import html
import http.server
import logging
import os
import random
import re
import threading
import time
import urllib.parse
import uuid
from collections.abc import Callable
from dataclasses import dataclass

import grpc

import oteg
from oteg.v1.model_pb2 import LOSS_RANKING
from oteg.v1.prediction_service_pb2 import RecommendResponse, SimilarItemsResponse

MODEL = "shop"
LIST_LENGTH = 4
TIMEOUT = 0.2  # In seconds. A visitor is waiting.
RANGES = {
    "tea": ["Assam", "Sencha", "Oolong", "Rooibos", "Teapot", "Strainer"],
    "coffee": ["Espresso", "Mocha", "Decaf", "Grinder", "Filters", "Cups"],
    "baking": ["Flour", "Yeast", "Cocoa", "Whisk", "Tin", "Stand"],
}
PRODUCTS = {
    name.lower(): oteg.Item(name.lower(), [kind], title=name, numbers={"price": 3.5 + 2 * at})
    for kind, names in RANGES.items() for at, name in enumerate(names)}
STYLE = """body { font: 1rem sans-serif; max-width: 42rem; margin: 2rem auto }
ul { display: flex; flex-wrap: wrap; gap: .5rem; padding: 0; list-style: none }
li a { display: block; padding: 1rem; border: 1px solid #888; border-radius: .4rem }"""


@dataclass(frozen=True)
class Shelf:
    items: list[str]
    list_id: str = ""


class Shop:
    """All that the shop says to oteg. None of it holds up a page for longer than TIMEOUT."""

    def __init__(self, client: oteg.Client) -> None:
        self._client = client

    def home(self, user: str) -> Shelf:
        return self._show(user, lambda: self._client.recommend(
            MODEL, user, placement="home", count=LIST_LENGTH, timeout=TIMEOUT))

    def beside(self, user: str, item: str) -> Shelf:
        return self._show(user, lambda: self._client.similar_items(
            MODEL, item, user=user, placement="product", count=LIST_LENGTH, timeout=TIMEOUT))

    def for_cart(self, user: str, cart: list[str]) -> Shelf:
        return self._show(user, lambda: self._client.recommend(
            MODEL, user, placement="cart", recent=cart, exclude=cart, count=LIST_LENGTH,
            timeout=TIMEOUT))

    def _show(
        self, user: str, ask: Callable[[], RecommendResponse | SimilarItemsResponse]
    ) -> Shelf:
        try:
            reply = ask()
        except oteg.OtegError as error:
            logging.warning("showing a fixed list: %s", error)
            return Shelf(list(PRODUCTS)[:LIST_LENGTH])
        self._client.report(MODEL, reply, user)
        return Shelf([each.item for each in reply.items if each.item in PRODUCTS], reply.list_id)

    def tell(self, user: str, item: str, type: str, list_id: str = "") -> None:
        self._client.report_event(MODEL, oteg.Event(
            user, item, time=datetime.datetime.now(datetime.timezone.utc), type=type,
            value={"view": 1, "cart": 3, "buy": 5}[type], list_id=list_id,
            amount=PRODUCTS[item].numbers["price"] if type == "buy" else None))

    def open(self) -> None:
        """Makes the model if there is none, with the products and some made-up history."""
        draw = random.Random(1)
        history = [oteg.Event(f"past-{visitor}", name.lower(), request_id=f"{visitor}/{name}")
                   for visitor in range(300)
                   for name in draw.sample(draw.choice(list(RANGES.values())), 3)]
        while True:
            try:
                if MODEL not in self._client.list_aliases():
                    self._client.create_model(MODEL, oteg.ModelConfig(loss=LOSS_RANKING))
                break
            except oteg.OtegError as error:
                if error.code == grpc.StatusCode.ALREADY_EXISTS:
                    break
                logging.warning("the model was not created: %s", error)
                time.sleep(1)
        self._client.set_items(MODEL, PRODUCTS.values())
        self._client.load(MODEL, history)


def links(heading: str, shelf: Shelf, id: str = "suggested") -> str:
    query = f"?list={shelf.list_id}" if shelf.list_id else ""
    entries = "".join(f'<li><a href="/product/{item}{query}">{PRODUCTS[item].title}</a></li>'
                      for item in shelf.items)
    return f'<h2>{heading}</h2><ul id="{id}">{entries}</ul>'


def button(action: str, label: str) -> str:
    return f'<form method="post" action="{action}"><button>{label}</button></form>'


class Pages(http.server.BaseHTTPRequestHandler):
    """A visitor's id and their cart are in cookies."""

    shop: Shop
    user: str
    cart: list[str]

    def do_GET(self) -> None:
        self._read_cookies()
        url = urllib.parse.urlsplit(self.path)
        item = url.path.removeprefix("/product/")
        if url.path == "/":
            self._page("Home", links("For you", self.shop.home(self.user))
                       + links("Everything", Shelf(list(PRODUCTS)), "everything"))
        elif item in PRODUCTS and url.query:
            self.shop.tell(self.user, item, "view", url.query.removeprefix("list="))
            # The id is for this visitor alone, so it must not stay in an address that is shared.
            self._reply(303, location=f"{url.path}/")
        elif item.rstrip("/") in PRODUCTS:
            if item in PRODUCTS:
                self.shop.tell(self.user, item, "view")
            self._product(item.rstrip("/"))
        elif url.path == "/cart":
            self._page("Cart", links("In your cart", Shelf(self.cart), "cart")
                       + button("/buy", "Buy")
                       + links("Anything else?", self.shop.for_cart(self.user, self.cart)))
        else:
            self._reply(404, "There is no such page.")

    def do_POST(self) -> None:
        self._read_cookies()
        if (item := self.path.removeprefix("/add/")) in PRODUCTS:
            self.shop.tell(self.user, item, "cart")
            self.cart = [*self.cart, item][-50:]
            self._reply(303, location="/cart")
        elif self.path == "/buy":
            for item in self.cart:
                self.shop.tell(self.user, item, "buy")
            self.cart = []
            self._page("Thank you", "<p>Now try <code>oteg report shop</code>.</p>")
        else:
            self._reply(404, "There is no such page.")

    def _product(self, item: str) -> None:
        self._page(PRODUCTS[item].title, f"<p>{PRODUCTS[item].numbers['price']:.2f}</p>"
                   + button(f"/add/{item}", "Add to cart")
                   + links("Goes with", self.shop.beside(self.user, item)))

    def _read_cookies(self) -> None:
        cookies = dict(re.findall(r"(\w+)=([\w.]*)", self.headers.get("Cookie", "")))
        self.user = cookies.get("visitor") or uuid.uuid4().hex
        self.cart = [item for item in cookies.get("cart", "").split(".") if item in PRODUCTS]

    def _page(self, title: str, body: str) -> None:
        self._reply(200, f'<!doctype html><meta charset="utf-8"><title>{html.escape(title)}</title>'
                         f'<style>{STYLE}</style><nav><a href="/">Home</a> <a href="/cart">Cart '
                         f"({len(self.cart)})</a></nav><h1>{html.escape(title)}</h1>{body}")

    def _reply(self, status: int, body: str = "", location: str = "") -> None:
        self.send_response(status)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.send_header("Set-Cookie", f"visitor={self.user}; Path=/; SameSite=Lax")
        self.send_header("Set-Cookie", f"cart={'.'.join(self.cart)}; Path=/; SameSite=Lax")
        if location:
            self.send_header("Location", location)
        self.end_headers()
        self.wfile.write(body.encode())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--oteg", default="127.0.0.1:50051", help="HOST:PORT[,HOST:PORT]")
    arguments = parser.parse_args()
    Pages.shop = Shop(oteg.Client(arguments.oteg, api_key=os.environ.get("OTEG_API_KEY", "")))
    threading.Thread(target=Pages.shop.open, daemon=True).start()
    server = http.server.ThreadingHTTPServer(("127.0.0.1", arguments.port), Pages)
    print(f"open http://127.0.0.1:{arguments.port}/", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
