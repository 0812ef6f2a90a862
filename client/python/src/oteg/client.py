"""The blocking client."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import grpc

from oteg import calls
from oteg.calls import Call, Cell, Event, Filter, Id, Item, Response, Slice
from oteg.connection import Attempts, Connection, Tls
from oteg.v1 import catalog_service_pb2 as catalog
from oteg.v1.model_pb2 import Model, ModelConfig, Snapshot
from oteg.v1.prediction_service_pb2 import (
    FeedbackResponse, PredictResponse, RecommendResponse, SimilarItemsResponse,
)

Result = TypeVar("Result")


class Client:
    """Calls one oteg server, or fails over between replicas. Thread-safe.

    Reads, feedback, changes to items and forgetting are retried for `retry_for` seconds while no
    server is available; other changes are sent at most once. `timeout` is the deadline of one
    attempt, and transfers have none. A read with `min_revision` waits for that revision. Failures
    raise OtegError.
    """

    def __init__(
        self, servers: str | Sequence[str] = "127.0.0.1:50051", *, api_key: str = "",
        tls: Tls | None = None, timeout: float = 60, retry_for: float = 10,
    ) -> None:
        self._connection = Connection(grpc, servers, api_key, tls, timeout, retry_for)

    def close(self) -> None:
        for channel in self._connection.channels:
            channel.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def predict(
        self, model: str, user: Id, item: Id, slice: Slice = None, *, min_revision: int = 0,
        coverage: float = 0,
    ) -> PredictResponse:
        """With a `coverage`, such as 0.9, also an interval that is to hold so many values."""
        return self._send(calls.predict(model, (user, item, slice), min_revision, coverage))

    def batch_predict(
        self, model: str, cells: Iterable[Cell], *, min_revision: int = 0, coverage: float = 0
    ) -> list[PredictResponse]:
        reply = self._send(calls.batch_predict(model, cells, min_revision, coverage))
        return list(reply.predictions)

    def recommend(
        self, model: str, user: Id | None = None, slice: Slice = None, *, count: int = 10,
        candidates: Iterable[Id] | None = None, exclude: Iterable[Id] = (), min_revision: int = 0,
        recent: Iterable[Id] = (), exclude_seen: bool = False, explain: bool = False,
        filter: Filter = Filter(), page_token: str = "", explore: float = 0, explore_seed: int = 0,
    ) -> RecommendResponse:
        """Best first, from all items if `candidates` is None.

        A ranking model needs no user. It takes `recent` items, oldest first, as the end of the
        history without learning them, and with `explain` gives each item its reasons.
        `explore` is the share of the first page that goes to items seldom shown.
        """
        return self._send(calls.recommend(
            model, user, slice, count, candidates, exclude, min_revision, recent, exclude_seen,
            explain, filter, page_token, explore, explore_seed))

    def similar_items(
        self, model: str, item: Id, *, count: int = 10, candidates: Iterable[Id] | None = None,
        exclude: Iterable[Id] = (), filter: Filter = Filter(), page_token: str = "",
        min_revision: int = 0,
    ) -> SimilarItemsResponse:
        return self._send(calls.similar_items(
            model, item, count, candidates, exclude, filter, page_token, min_revision))

    def feedback(self, model: str, event: Event) -> FeedbackResponse:
        """Returns once the event is durable."""
        return self._send(calls.feedback(model, event))

    def batch_feedback(self, model: str, events: Iterable[Event]) -> list[FeedbackResponse]:
        """Learns up to 100,000 events in order, all or nothing."""
        return list(self._send(calls.batch_feedback(model, events)).results)

    def load(self, model: str, events: Iterable[Event], *, batch_size: int = 1000) -> int:
        """Sends any number of events in batches, and counts them. An error keeps earlier ones."""
        return sum(
            len(self.batch_feedback(model, batch)) for batch in calls.batches(events, batch_size))

    def set_items(
        self, model: str, items: Iterable[Item], *, fields: Iterable[str] | None = None
    ) -> int:
        """Adds or replaces up to 100,000 items, all or nothing, and returns the revision.

        With `fields`, such as ["hidden"], the other parts of each item stay as they are.
        """
        return self._send(calls.set_items(model, items, fields)).revision

    def get_item(self, model: str, item: Id, *, min_revision: int = 0) -> catalog.Item:
        return self._send(calls.get_item(model, item, min_revision)).item

    def list_items(
        self, model: str, *, filter: Filter = Filter(), min_revision: int = 0
    ) -> Iterator[catalog.Item]:
        """Hidden and expired ones too, fetched a page at a time."""
        for page in self._pages(calls.list_items(model, filter, min_revision)):
            yield from page.items

    def forget_item(self, model: str, item: Id) -> int:
        """Returns the revision."""
        return self._send(calls.forget_item(model, item)).revision

    def get_user(
        self, model: str, user: Id, *, min_revision: int = 0
    ) -> catalog.GetUserResponse:
        """With the whole history."""
        call = calls.get_user(model, user, min_revision)
        return calls.joined(list(self._pages(call)))

    def list_users(self, model: str, *, min_revision: int = 0) -> Iterator[catalog.User]:
        for page in self._pages(calls.list_users(model, min_revision)):
            yield from page.users

    def set_alias(self, alias: str, model: str) -> None:
        """Makes the alias, or moves it in one step."""
        self._send(calls.set_alias(alias, model))

    def delete_alias(self, alias: str) -> None:
        self._send(calls.delete_alias(alias))

    def list_aliases(self) -> dict[str, str]:
        reply = self._send(calls.list_aliases())
        return {each.alias: each.model for each in reply.aliases}

    def create_model(self, model: str, config: ModelConfig | None = None) -> Model:
        return self._send(calls.create_model(model, config))

    def get_model(self, model: str) -> Model:
        return self._send(calls.get_model(model))

    def list_models(self) -> list[Model]:
        return [model for page in self._pages(calls.list_models("")) for model in page.models]

    def delete_model(self, model: str) -> None:
        self._send(calls.delete_model(model))

    def forget_user(self, model: str, user: Id, *, purge: bool = False) -> int:
        """Returns the revision. `purge` also drops every older snapshot, and the journal."""
        return self._send(calls.forget_user(model, user, purge)).revision

    def create_snapshot(self, model: str) -> Snapshot:
        return self._send(calls.create_snapshot(model))

    def list_snapshots(self, model: str) -> list[Snapshot]:
        pages = self._pages(calls.list_snapshots(model, ""))
        return [snapshot for page in pages for snapshot in page.snapshots]

    def restore_snapshot(self, model: str, snapshot: str) -> Model:
        return self._send(calls.restore_snapshot(model, snapshot))

    def export_model(self, model: str, *, snapshot: str = "") -> bytes:
        """A backup, for import_model."""
        return self._download(calls.export_model(model, snapshot))

    def export_tensor(self, model: str, *, embedding: bool = False, snapshot: str = "") -> bytes:
        """The predicted cube or the PSD embedding, as a .npy file."""
        return self._download(calls.export_tensor(model, snapshot, embedding))

    def import_model(self, model: str, backup: bytes, *, replace: bool = False) -> Model:
        call = calls.import_model(model, backup, replace)

        def attempt(channel: Any) -> Model:
            return call.parse(channel.stream_unary(call.path)(
                calls.upload(call, backup), metadata=self._connection.metadata))

        return self._retry(call, attempt)

    def _pages(self, call: Call[Response]) -> Iterator[Response]:
        while True:
            page = self._send(call)
            yield page
            if not calls.turn_page(call, page):
                return

    def _send(self, call: Call[Response]) -> Response:
        def attempt(channel: Any) -> Response:
            return call.parse(channel.unary_unary(call.path)(
                call.request.SerializeToString(), timeout=self._connection.timeout,
                metadata=self._connection.metadata))

        return self._retry(call, attempt)

    def _download(self, call: Call[Any]) -> bytes:
        def attempt(channel: Any) -> bytes:
            chunks = channel.unary_stream(call.path)(
                call.request.SerializeToString(), metadata=self._connection.metadata)
            return b"".join(call.parse(chunk).data for chunk in chunks)

        return self._retry(call, attempt)

    def _retry(self, call: Call[Any], attempt: Callable[[Any], Result]) -> Result:
        attempts = Attempts(self._connection, call.repeatable)
        while True:
            try:
                return attempt(attempts.channel)
            except grpc.RpcError as error:
                time.sleep(attempts.pause_after(error))
