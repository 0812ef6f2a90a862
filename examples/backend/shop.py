"""A shop's backend: it recommends, shows, learns the outcome later, and works without oteg.

    GET  /recommendations?user=ann&recent=tea   -> {"page": ID, "items": [...], "personal": true}
    POST /outcome {"page": ID, "clicked": [ITEM, ...]}

`recent` lists what the visitor has just looked at, which counts before any event has been sent.
Each item shown becomes an event: a click, or else an item passed over.
"""

import argparse
import collections
import datetime
import http.server
import json
import logging
import os
import queue
import threading
import time
import urllib.parse
import uuid
from dataclasses import dataclass

import grpc

import oteg
from oteg.v1.model_pb2 import LOSS_RANKING

MODEL = "shop"
BESTSELLERS = ["coffee", "tea", "cocoa", "mate", "chai", "rooibos"]
PAGE_SIZE = 3
OPEN_PAGES = 100_000
# The slices are the days of the week.
CONFIG = oteg.ModelConfig(d=7, loss=LOSS_RANKING)
CONFIG.clock.period.FromTimedelta(datetime.timedelta(weeks=1))


@dataclass(frozen=True)
class Page:
    id: str
    user: str
    time: datetime.datetime
    items: list[str]
    personal: bool


class Recommender:
    def __init__(self, servers: str, api_key: str) -> None:
        # A visitor is waiting for a read, so it gets one short try. Nobody waits for a write.
        self._reader = oteg.Client(servers, api_key=api_key, timeout=0.2, retry_for=0)
        self._writer = oteg.Client(servers, api_key=api_key, retry_for=float("inf"))
        self._lock = threading.Lock()
        self._open_pages: collections.OrderedDict[str, Page] = collections.OrderedDict()
        # To outlive this process too, the outbox would be a table in the shop's own database.
        self._outbox: queue.Queue[list[oteg.Event]] = queue.Queue(OPEN_PAGES)
        threading.Thread(target=self._send_outcomes, daemon=True).start()

    def recommend(self, user: str, recent: list[str]) -> Page:
        now = datetime.datetime.now(datetime.timezone.utc)
        try:
            best = self._reader.recommend(
                MODEL, user, now, count=PAGE_SIZE, candidates=BESTSELLERS, recent=recent)
            items, personal = [each.item for each in best.items], not best.unknown_user
        except oteg.OtegError as error:
            logging.warning("showing the bestsellers: %s", error)
            items, personal = BESTSELLERS[:PAGE_SIZE], False
        page = Page(uuid.uuid4().hex, user, now, items, personal)
        with self._lock:
            self._open_pages[page.id] = page
            if len(self._open_pages) > OPEN_PAGES:
                self._open_pages.popitem(last=False)
        return page

    def record(self, page_id: str, clicked: list[str]) -> None:
        """Raises KeyError for a page that is not open, and queue.Full after a long outage."""
        with self._lock:
            page = self._open_pages.pop(page_id)
        self._outbox.put_nowait([
            oteg.Event(page.user, item, page.time, value=float(item in clicked),
                       request_id=f"{page.id}/{item}") for item in page.items])

    def _send_outcomes(self) -> None:
        self._create_model()
        while True:
            try:
                self._writer.batch_feedback(MODEL, self._outbox.get())
            except oteg.OtegError as error:
                logging.error("an outcome was refused: %s", error)

    def _create_model(self) -> None:
        while True:
            try:
                self._writer.create_model(MODEL, CONFIG)
                return
            except oteg.OtegError as error:
                if error.code == grpc.StatusCode.ALREADY_EXISTS:
                    return
                logging.warning("the model was not created: %s", error)
                time.sleep(1)


class Handler(http.server.BaseHTTPRequestHandler):
    recommender: Recommender

    def do_GET(self) -> None:
        url = urllib.parse.urlsplit(self.path)
        query = urllib.parse.parse_qs(url.query)
        if url.path != "/recommendations" or "user" not in query:
            return self._reply(404, {"error": "try /recommendations?user=ann"})
        page = self.recommender.recommend(query["user"][0], query.get("recent", []))
        self._reply(200, {"page": page.id, "items": page.items, "personal": page.personal})

    def do_POST(self) -> None:
        try:
            outcome = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            page, clicked = str(outcome["page"]), list(outcome["clicked"])
        except (KeyError, TypeError, ValueError):
            return self._reply(400, {"error": 'the body must be {"page": ID, "clicked": [...]}'})
        try:
            self.recommender.record(page, clicked)
        except KeyError:
            return self._reply(404, {"error": "there is no such open page"})
        except queue.Full:
            return self._reply(503, {"error": "too many outcomes are waiting"})
        self._reply(202, {})

    def _reply(self, status: int, body: dict[str, object]) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--oteg", default="127.0.0.1:50051", help="HOST:PORT[,HOST:PORT]")
    arguments = parser.parse_args()
    Handler.recommender = Recommender(arguments.oteg, os.environ.get("OTEG_API_KEY", ""))
    server = http.server.ThreadingHTTPServer(("127.0.0.1", arguments.port), Handler)
    print(f"try http://127.0.0.1:{arguments.port}/recommendations?user=ann", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
