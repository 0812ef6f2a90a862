"""Sends reports and events from a thread, in batches, so that no page waits for them."""

import atexit
import collections
import dataclasses
import datetime
import itertools
import logging
import os
import threading
import time
import uuid
import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import grpc

from oteg import calls
from oteg.values import Event, Id, ListReport
from oteg.connection import OtegError
from oteg.session import TRANSIENT
from oteg.v1.prediction_service_pb2 import RecommendResponse, SimilarItemsResponse

_ITEMS_IN_BATCH = 10_000
_GATHER_SECONDS = 0.02
_RETRY_SECONDS = 0.2
_CLOSING_SECONDS = 5
_MAY_BE_ONE_ENTRY = {grpc.StatusCode.INVALID_ARGUMENT, grpc.StatusCode.ALREADY_EXISTS,
                     grpc.StatusCode.RESOURCE_EXHAUSTED}
_log = logging.getLogger("oteg")
_running: "weakref.WeakSet[Reporter]" = weakref.WeakSet()

Entry = ListReport | Event


@dataclass
class ReportCounts:
    """What has become of the reports and events that were given to a client."""

    sent: int = 0
    waiting: int = 0
    dropped: int = 0
    """The queue was full."""
    refused: int = 0
    """The logger "oteg" says why."""


def _items_in(entry: Entry) -> int:
    return max(1, len(entry.items)) if isinstance(entry, ListReport) else 1


class Reporter:
    """Thread-safe. `connect` makes a blocking client, for the thread alone."""

    def __init__(self, connect: Callable[[], Any], queue_size: int) -> None:
        self._connect = connect
        self._queue_size = queue_size
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._process = os.getpid()
        self._changed = threading.Condition()
        self._queue: collections.deque[tuple[str, Entry]] = collections.deque()
        self._queued_items = 0
        self._counts = ReportCounts()
        self._started = self._closed = False

    def post(self, model: str, entry: Entry) -> None:
        # What waited at a fork is the parent's to send.
        if self._process != os.getpid():
            self._start_afresh()
        with self._changed:
            if self._closed or self._queued_items + _items_in(entry) > self._queue_size:
                if not self._counts.dropped:
                    _log.warning("reports are being dropped: the queue is full, or closed")
                self._counts.dropped += 1
                return
            self._queued_items += _items_in(entry)
            self._counts.waiting += 1
            self._queue.append((model, entry))
            if not self._started:
                self._started = True
                _running.add(self)
                threading.Thread(target=self._run, name="oteg-reporter", daemon=True).start()
            if len(self._queue) == 1:
                self._changed.notify_all()

    def flush(self, timeout: float | None) -> ReportCounts:
        if self._process != os.getpid():
            self._start_afresh()
        with self._changed:
            self._changed.wait_for(lambda: self._closed or not self._counts.waiting, timeout)
            return dataclasses.replace(self._counts)

    def close(self) -> None:
        was_closed = self._closed
        if (waiting := self.flush(_CLOSING_SECONDS).waiting) and not was_closed:
            _log.warning("%d reports were not sent", waiting)
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _run(self) -> None:
        with self._connect() as client:
            while batches := self._take():
                # A report goes before the clicks on it, which the server prefers.
                for (is_event, model), entries in sorted(batches.items()):
                    send = client.batch_feedback if is_event else client.report_lists
                    self._send(lambda some: send(model, some), entries)

    def _take(self) -> dict[tuple[bool, str], list[Entry]]:
        with self._changed:
            self._changed.wait_for(lambda: self._queue or self._closed)
            if self._queued_items < _ITEMS_IN_BATCH:
                self._changed.wait_for(lambda: self._closed, _GATHER_SECONDS)
            batches: dict[tuple[bool, str], list[Entry]] = {}
            least = self._queued_items - _ITEMS_IN_BATCH
            while self._queue and self._queued_items > least and not self._closed:
                model, entry = self._queue.popleft()
                self._queued_items -= _items_in(entry)
                batches.setdefault((isinstance(entry, Event), model), []).append(entry)
            return batches

    def _send(self, send: Callable[[Sequence[Entry]], object], entries: Sequence[Entry]) -> None:
        refusal = None
        while not self._closed:
            try:
                send(entries)
                break
            except OtegError as error:
                if error.code not in TRANSIENT:
                    refusal = error
                    break
                time.sleep(_RETRY_SECONDS)
        else:
            return
        # One bad entry must not take the others with it.
        if refusal and refusal.code in _MAY_BE_ONE_ENTRY and len(entries) > 1:
            self._send(send, entries[:len(entries) // 2])
            return self._send(send, entries[len(entries) // 2:])
        with self._changed:
            self._counts.waiting -= len(entries)
            if refusal:
                _log.warning("%d reports were refused: %s", len(entries), refusal)
                self._counts.refused += len(entries)
            else:
                self._counts.sent += len(entries)
            self._changed.notify_all()


class Reporting:
    """The calls of a client that return at once, and are sent in the background."""

    _reporter: Reporter

    def report(
        self, model: str, reply: RecommendResponse | SimilarItemsResponse, user: Id | None = None,
        *, items: Iterable[Id] | None = None, time: datetime.datetime | None = None,
    ) -> None:
        """Says that a list was shown: all of it, or `items` in that order."""
        if not reply.list_id:
            raise ValueError("the list has no id: ask for it with a placement")
        if items is None:
            items = (each.j if each.HasField("j") else each.item for each in reply.items)
        if shown := tuple(itertools.islice(items, calls.MAX_REPORTED_ITEMS)):
            report = ListReport(reply.list_id, user, shown, time)
            calls.report_lists(model, [report])  # A bad argument raises here, not in the thread.
            self._reporter.post(model, report)

    def report_event(self, model: str, event: Event) -> None:
        """As `feedback`, but the event is not durable until it has been sent."""
        event = dataclasses.replace(event, request_id=event.request_id or uuid.uuid4().hex)
        calls.feedback(model, event)
        self._reporter.post(model, dataclasses.replace(event, tags=tuple(event.tags)))


@atexit.register
def _close_all() -> None:
    for reporter in list(_running):
        reporter.close()
