"""Balancing, fail-over and retries, apart from how a client waits.

The work is written as plans: generators that yield each attempt or pause. A client carries the step
out, blocking or awaiting, and sends back its reply or its grpc.RpcError.
"""

import itertools
import math
import random
import time
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message
from google.protobuf.wrappers_pb2 import Int32Value

from oteg import calls
from oteg.calls import Call, Kind, Response
from oteg.connection import Endpoint, MissingSignalError, OtegError, Tls, is_one_server
from oteg.messages import with_keys
from oteg.own_writes import OwnWrites
from oteg.runtime import LazyChannel
from oteg.v1.model_service_pb2 import DeleteModelResponse

TRANSIENT = {
    grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED, grpc.StatusCode.CANCELLED,
}
# How gRPC's messages begin when a call found no connection to leave on.
_NEVER_SENT = (
    "failed to connect to all addresses", "connections to all backends failing",
    "DNS resolution failed", "errors resolving", "empty address list",
)
_MISSING_SIGNAL = "gradient and value are both missing: set exactly one"
_HAS_KEYS = "this model has string keys"
_HAS_INDICES = "this model has integer indices"
_HEALTH_CHECK = "/grpc.health.v1.Health/Check"
_SERVING = 1


@dataclass(frozen=True)
class Attempt:
    """One RPC. Its reply is a serialised message, or a list of them if it downloads."""

    channel: LazyChannel
    path: str
    request: bytes
    options: dict[str, Any]
    downloads: bool = False
    upload: bytes | None = None

    def start(self) -> Any:
        """Whatever the channel's API returns: the reply, or something to await or iterate."""
        channel = self.channel.get()
        if self.upload is not None:
            messages = calls.upload(self.request, self.upload)
            return channel.stream_unary(self.path)(messages, **self.options)
        method = channel.unary_stream if self.downloads else channel.unary_unary
        return method(self.path)(self.request, **self.options)


@dataclass(frozen=True)
class Pause:
    seconds: float


Result = TypeVar("Result")
Plan = Generator[Attempt | Pause, Any, Result]


class Deadline:
    """When a call must be over, with all its retries."""

    def __init__(self, timeout: float | None) -> None:
        if timeout is not None and not timeout >= 0:
            raise ValueError(f"timeout = {timeout}: must be 0 or more seconds")
        self._given = timeout is not None
        self.end = math.inf if timeout is None else time.monotonic() + timeout

    def for_attempt(self, default: float | None) -> float | None:
        if not self._given:
            return default
        return None if self.end == math.inf else max(0, self.end - time.monotonic())


class _NoneReady(OtegError):
    """No replica is connected and ready, though one that is not ready may yet answer."""


def _failure(error: grpc.RpcError) -> OtegError:
    message = error.details() or ""
    kind = MissingSignalError if message.endswith(_MISSING_SIGNAL) else OtegError
    return kind(error.code(), message)


def _rotated(endpoints: list[Endpoint], by: int) -> list[Endpoint]:
    start = by % max(1, len(endpoints))
    return endpoints[start:] + endpoints[:start]


class Session:
    """One client's servers. Thread-safe. `api` is the module grpc, or grpc.aio.

    Writes go to one replica, the home, until it fails. Shared reads go to each in turn, and to the
    home if the answer might lack one of this client's writes.
    """

    def __init__(
        self, api: Any, servers: str | Sequence[str], api_key: str, tls: Tls | None,
        timeout: float, retry_for: float,
    ) -> None:
        addresses = servers.split(",") if isinstance(servers, str) else servers
        if not addresses:
            raise ValueError("servers is empty: name at least one")
        self._endpoints = [Endpoint(api, address.strip(), tls) for address in addresses]
        self._balances = len(addresses) > 1 or not is_one_server(addresses[0])
        # Not the module's generator, which a program may have seeded.
        first = random.SystemRandom().randrange(len(addresses))
        self._home = self._endpoints[first]
        self._turns = itertools.count(first)
        self._metadata = (("authorization", f"Bearer {api_key}"),) if api_key else ()
        self._timeout = timeout
        self._retry_for = retry_for
        self._own_writes = OwnWrites()
        self._models_with_keys: set[str] = set()

    @property
    def channels(self) -> list[LazyChannel]:
        return [channel for each in self._endpoints for channel in (each.pinned, each.spread)]

    def send(self, call: Call[Response], deadline: Deadline) -> Plan[Response]:
        reply: bytes = yield from self._send_with_fitting_ids(call, deadline)
        return call.parse(reply)

    def download(self, call: Call[Any], deadline: Deadline) -> Plan[bytes]:
        chunks = yield from self._retry(call, call.request, deadline, spread=False)
        return b"".join(call.parse(chunk).data for chunk in chunks)

    def health(self, deadline: Deadline) -> Plan[bool]:
        endpoints = self._from_home()
        for asked, endpoint in enumerate(endpoints):
            # A frozen server must leave time for the rest.
            seconds = deadline.for_attempt(None)
            share = self._timeout if seconds is None else seconds / (len(endpoints) - asked)
            channel = endpoint.spread if self._balances else endpoint.pinned
            reply = yield Attempt(channel, _HEALTH_CHECK, b"", self._options(share))
            if isinstance(reply, grpc.RpcError):
                if reply.code() not in TRANSIENT:
                    raise _failure(reply)
            # HealthCheckResponse is encoded as this is. A copy of its own descriptor would clash
            # with the package grpcio-health-checking.
            elif Int32Value.FromString(reply).value == _SERVING:
                return True
        return False

    def _send_with_fitting_ids(self, call: Call[Any], deadline: Deadline) -> Plan[Any]:
        """A refusal tells which kind of id a model has. That is remembered, until the next one."""
        has_keys = call.model in self._models_with_keys
        request = with_keys(call.request) if has_keys else call.request
        try:
            return (yield from self._route(call, request, deadline))
        except OtegError as error:
            wrong_kind = _HAS_INDICES if has_keys else _HAS_KEYS
            if error.code != grpc.StatusCode.INVALID_ARGUMENT or wrong_kind not in error.message:
                raise
        if has_keys:
            self._models_with_keys.discard(call.model)
        else:
            self._models_with_keys.add(call.model)
        request = call.request if has_keys else with_keys(call.request)
        return (yield from self._route(call, request, deadline))

    def _route(self, call: Call[Any], request: Message, deadline: Deadline) -> Plan[Any]:
        if self._balances and call.kind is Kind.SHARED_READ:
            return (yield from self._read_anywhere(call, request, deadline))
        reply = yield from self._retry(call, request, deadline, spread=False)
        if self._balances and call.writes:
            self._note_write(call, call.parse(reply))
        return reply

    def _note_write(self, call: Call[Any], reply: Message) -> None:
        if alias := getattr(call.request, "alias", ""):
            self._own_writes.changed_alias(alias)
        elif isinstance(reply, DeleteModelResponse):
            self._own_writes.deleted_model()
        else:
            self._own_writes.wrote(call.model, getattr(reply, "revision", 0))

    def _read_anywhere(self, call: Call[Any], request: Message, deadline: Deadline) -> Plan[Any]:
        expected = self._own_writes.expect(call.model)
        if not expected.needs_home:
            try:
                reply = yield from self._retry(call, request, deadline, spread=True)
                if not expected.revision or call.parse(reply).revision >= expected.revision:
                    return reply
            except _NoneReady:
                pass
            except OtegError as error:
                # A replica that is behind may not know the model, the item or the user yet.
                if error.code in TRANSIENT or not expected.revision:
                    raise
        reply = yield from self._retry(call, request, deadline, spread=False)
        self._own_writes.read_at_home(expected, call.parse(reply).revision)
        return reply

    def _retry(
        self, call: Call[Any], request: Message, deadline: Deadline, spread: bool
    ) -> Plan[Any]:
        """Tries each address in turn, then again after a growing pause."""
        serialised = request.SerializeToString()
        timeout = None if call.downloads or call.upload is not None else self._timeout
        pause = 0.005
        give_up = deadline.end
        while True:
            sent = False
            for endpoint in self._in_turn() if spread else self._from_home():
                reply = yield Attempt(
                    endpoint.spread if spread else endpoint.pinned, call.path, serialised,
                    self._options(deadline.for_attempt(timeout)), call.downloads, call.upload)
                if not isinstance(reply, grpc.RpcError):
                    if not spread and (call.writes or self._home.shunned):
                        self._home = endpoint
                    return reply
                failure = _failure(reply)
                if failure.code not in TRANSIENT:
                    raise failure
                endpoint.shun()
                sent |= not failure.message.startswith(_NEVER_SENT)
                if (sent and call.kind is Kind.SINGLE_WRITE) or time.monotonic() >= deadline.end:
                    raise failure
                give_up = min(give_up, time.monotonic() + self._retry_for)
            if spread and not sent:
                raise _NoneReady(failure.code, failure.message)
            pause = min(2 * pause, 0.5)
            if time.monotonic() + pause > give_up:
                raise failure
            yield Pause(pause)

    def _options(self, timeout: float | None) -> dict[str, Any]:
        return {"timeout": timeout, "metadata": self._metadata}

    def _from_home(self) -> list[Endpoint]:
        ordered = _rotated(self._endpoints, self._endpoints.index(self._home))
        return sorted(ordered, key=lambda each: each.shunned)

    def _in_turn(self) -> list[Endpoint]:
        trusted = [each for each in self._endpoints if not each.shunned]
        shunned = [each for each in self._endpoints if each not in trusted]
        turn = next(self._turns)
        return _rotated(trusted, turn) + _rotated(shunned, turn)
