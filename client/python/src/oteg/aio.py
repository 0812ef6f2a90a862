"""The asyncio client."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from typing import Any

import grpc

from oteg import calls
from oteg.calls import Call, Cell, Event, Filter, Id, Item, Response, Slice
from oteg.connection import Attempts, Connection, Tls
from oteg.v1 import catalog_service_pb2 as catalog
from oteg.v1.model_pb2 import Model, ModelConfig
from oteg.v1.prediction_service_pb2 import (
    FeedbackResponse, PredictResponse, RecommendResponse, SimilarItemsResponse,
)


class AsyncClient:
    """The calls of Client that a backend makes while serving, as coroutines.

    Make it inside the event loop that will use it. Snapshots and backups are Client's.
    """

    def __init__(
        self, servers: str | Sequence[str] = "127.0.0.1:50051", *, api_key: str = "",
        tls: Tls | None = None, timeout: float = 60, retry_for: float = 10,
    ) -> None:
        self._connection = Connection(grpc.aio, servers, api_key, tls, timeout, retry_for)

    async def close(self) -> None:
        await asyncio.gather(*(channel.close() for channel in self._connection.channels))

    async def __aenter__(self) -> "AsyncClient":
        return self

    async def __aexit__(self, *error: object) -> None:
        await self.close()

    async def predict(
        self, model: str, user: Id, item: Id, slice: Slice = None, *, min_revision: int = 0,
        coverage: float = 0,
    ) -> PredictResponse:
        return await self._send(calls.predict(model, (user, item, slice), min_revision, coverage))

    async def batch_predict(
        self, model: str, cells: Iterable[Cell], *, min_revision: int = 0, coverage: float = 0
    ) -> list[PredictResponse]:
        reply = await self._send(calls.batch_predict(model, cells, min_revision, coverage))
        return list(reply.predictions)

    async def recommend(
        self, model: str, user: Id | None = None, slice: Slice = None, *, count: int = 10,
        candidates: Iterable[Id] | None = None, exclude: Iterable[Id] = (), min_revision: int = 0,
        recent: Iterable[Id] = (), exclude_seen: bool = False, explain: bool = False,
        filter: Filter = Filter(), page_token: str = "", explore: float = 0, explore_seed: int = 0,
    ) -> RecommendResponse:
        return await self._send(calls.recommend(
            model, user, slice, count, candidates, exclude, min_revision, recent, exclude_seen,
            explain, filter, page_token, explore, explore_seed))

    async def similar_items(
        self, model: str, item: Id, *, count: int = 10, candidates: Iterable[Id] | None = None,
        exclude: Iterable[Id] = (), filter: Filter = Filter(), page_token: str = "",
        min_revision: int = 0,
    ) -> SimilarItemsResponse:
        return await self._send(calls.similar_items(
            model, item, count, candidates, exclude, filter, page_token, min_revision))

    async def feedback(self, model: str, event: Event) -> FeedbackResponse:
        return await self._send(calls.feedback(model, event))

    async def batch_feedback(self, model: str, events: Iterable[Event]) -> list[FeedbackResponse]:
        return list((await self._send(calls.batch_feedback(model, events))).results)

    async def load(self, model: str, events: Iterable[Event], *, batch_size: int = 1000) -> int:
        count = 0
        for batch in calls.batches(events, batch_size):
            count += len(await self.batch_feedback(model, batch))
        return count

    async def set_items(
        self, model: str, items: Iterable[Item], *, fields: Iterable[str] | None = None
    ) -> int:
        return (await self._send(calls.set_items(model, items, fields))).revision

    async def get_item(self, model: str, item: Id, *, min_revision: int = 0) -> catalog.Item:
        return (await self._send(calls.get_item(model, item, min_revision))).item

    async def list_items(
        self, model: str, *, filter: Filter = Filter(), min_revision: int = 0
    ) -> AsyncIterator[catalog.Item]:
        async for page in self._pages(calls.list_items(model, filter, min_revision)):
            for each in page.items:
                yield each

    async def forget_item(self, model: str, item: Id) -> int:
        return (await self._send(calls.forget_item(model, item))).revision

    async def get_user(
        self, model: str, user: Id, *, min_revision: int = 0
    ) -> catalog.GetUserResponse:
        call = calls.get_user(model, user, min_revision)
        return calls.joined([page async for page in self._pages(call)])

    async def list_users(self, model: str, *, min_revision: int = 0) -> AsyncIterator[catalog.User]:
        async for page in self._pages(calls.list_users(model, min_revision)):
            for each in page.users:
                yield each

    async def set_alias(self, alias: str, model: str) -> None:
        await self._send(calls.set_alias(alias, model))

    async def delete_alias(self, alias: str) -> None:
        await self._send(calls.delete_alias(alias))

    async def list_aliases(self) -> dict[str, str]:
        reply = await self._send(calls.list_aliases())
        return {each.alias: each.model for each in reply.aliases}

    async def create_model(self, model: str, config: ModelConfig | None = None) -> Model:
        return await self._send(calls.create_model(model, config))

    async def get_model(self, model: str) -> Model:
        return await self._send(calls.get_model(model))

    async def delete_model(self, model: str) -> None:
        await self._send(calls.delete_model(model))

    async def forget_user(self, model: str, user: Id, *, purge: bool = False) -> int:
        return (await self._send(calls.forget_user(model, user, purge))).revision

    async def _pages(self, call: Call[Response]) -> AsyncIterator[Response]:
        while True:
            page = await self._send(call)
            yield page
            if not calls.turn_page(call, page):
                return

    async def _send(self, call: Call[Response]) -> Response:
        attempts = Attempts(self._connection, call.repeatable)
        while True:
            method: Callable[..., Awaitable[Any]] = attempts.channel.unary_unary(call.path)
            try:
                return call.parse(await method(
                    call.request.SerializeToString(), timeout=self._connection.timeout,
                    metadata=self._connection.metadata))
            except grpc.RpcError as error:
                await asyncio.sleep(attempts.pause_after(error))
