"""Errors, credentials, and the channels to one address."""

import ipaddress
import json
import math
import re
import time
from dataclasses import dataclass
from typing import Any

import grpc

from oteg.runtime import LazyChannel

_SHUN_SECONDS = 5
_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # Despite its name, the time that connecting may take. A frozen server's kernel still accepts.
    ("grpc.min_reconnect_backoff_ms", 5000),
    ("grpc.dns_min_time_between_resolutions_ms", 5000),
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 5000),
    ("grpc.http2.ping_timeout_ms", 5000),  # The same, in later releases of gRPC.
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.http2.max_pings_without_data", 0),
]
_ROUND_ROBIN_OVER_READY = ("grpc.service_config", json.dumps({
    "loadBalancingConfig": [{"round_robin": {}}], "healthCheckConfig": {"serviceName": ""}}))
_SCHEME = re.compile(r"^(dns:(//[^/]*/)?|ipv[46]:)")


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


def _ip_address(address: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    """Of a gRPC target such as "[::1]:50051" or "dns:///localhost". None if it takes a look-up."""
    first = _SCHEME.sub("", address).split(",")[0]
    host = first if first.count(":") > 1 and "[" not in first else re.sub(r":\d+$", "", first)
    if re.fullmatch(r"(.+\.)?localhost\.?", host, re.IGNORECASE):
        host = "127.0.0.1"
    try:
        ip = ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return None
    return getattr(ip, "ipv4_mapped", None) or ip


def is_one_server(address: str) -> bool:
    return address.startswith("unix") or ("," not in address and _ip_address(address) is not None)


class Endpoint:
    """One address, behind which a name may have several servers. `api` is grpc, or grpc.aio.

    `pinned` stays with one of those servers, and `spread` takes the ready ones in turn. Neither
    connects until it is used.
    """

    def __init__(self, api: Any, address: str, tls: Tls | None) -> None:
        options: list[tuple[str, Any]] = list(_CHANNEL_OPTIONS)
        ip = _ip_address(address)
        if ip is not None and (ip.is_loopback or ip.is_unspecified):
            options.append(("grpc.enable_http_proxy", 0))

        def channel(options: list[tuple[str, Any]]) -> Any:
            if tls is None:
                return api.insecure_channel(address, options)
            trust = grpc.ssl_channel_credentials(tls.ca, tls.key, tls.certificate)
            return api.secure_channel(address, trust, options)

        self.pinned = LazyChannel(lambda: channel(options), api is grpc)
        self.spread = LazyChannel(lambda: channel([*options, _ROUND_ROBIN_OVER_READY]), api is grpc)
        self._shunned_until = -math.inf

    @property
    def shunned(self) -> bool:
        """It failed lately, so the others are tried first."""
        return time.monotonic() < self._shunned_until

    def shun(self) -> None:
        self._shunned_until = time.monotonic() + _SHUN_SECONDS
