"""Credentials, fail-over and the retry policy, apart from how a client waits."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import grpc

_TRANSIENT = {
    grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED, grpc.StatusCode.CANCELLED,
}
_MISSING_SIGNAL = "gradient and value are both missing: set exactly one"
_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
]


class OtegError(Exception):
    """A refused or failed call. `code` is its grpc.StatusCode."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.code.name}: {self.message}"


class MissingSignalError(OtegError, ValueError):
    """An event had neither a value nor a gradient, and its model is not a ranking one."""


@dataclass(frozen=True)
class Tls:
    """PEM text. With no `ca` the system's authorities are trusted."""

    ca: bytes | None = None
    certificate: bytes | None = None
    key: bytes | None = None


class Connection:
    """A channel to each server. `api` is the module grpc, or grpc.aio."""

    def __init__(
        self, api: Any, servers: str | Sequence[str], api_key: str, tls: Tls | None,
        timeout: float, retry_for: float,
    ) -> None:
        addresses = servers.split(",") if isinstance(servers, str) else servers
        if not addresses:
            raise ValueError("servers is empty: name at least one")
        if tls is None:
            self.channels = [api.insecure_channel(each, _CHANNEL_OPTIONS) for each in addresses]
        else:
            trust = grpc.ssl_channel_credentials(tls.ca, tls.key, tls.certificate)
            self.channels = [
                api.secure_channel(each, trust, _CHANNEL_OPTIONS) for each in addresses]
        self.metadata = (("authorization", f"Bearer {api_key}"),) if api_key else ()
        self.timeout = timeout
        self.retry_for = retry_for
        self.preferred = 0


class Attempts:
    """The tries of one call: each server in turn, then a growing pause."""

    def __init__(self, connection: Connection, repeatable: bool) -> None:
        self._connection = connection
        self._repeatable = repeatable
        self._server = connection.preferred
        self._failures = 0
        self._pause = 0.005
        self._give_up = math.inf

    @property
    def channel(self) -> Any:
        return self._connection.channels[self._server]

    def pause_after(self, error: grpc.RpcError) -> float:
        """The seconds to wait before the next try. Raises OtegError if there is to be none."""
        failure = OtegError(error.code(), error.details())
        if failure.message.endswith(_MISSING_SIGNAL):
            raise MissingSignalError(failure.code, failure.message) from None
        if failure.code not in _TRANSIENT:
            raise failure from None
        servers = len(self._connection.channels)
        self._server = self._connection.preferred = (self._server + 1) % servers
        never_sent = failure.message.startswith("failed to connect to all addresses")
        if not self._repeatable and not never_sent:
            raise failure from None
        self._failures += 1
        self._give_up = min(self._give_up, time.monotonic() + self._connection.retry_for)
        if self._failures % servers != 0:
            return 0
        self._pause = min(2 * self._pause, 0.5)
        if time.monotonic() + self._pause > self._give_up:
            raise failure from None
        return self._pause
