"""This process's use of gRPC, whose threads and sockets a fork cannot copy.

Channels open on first use. Before a fork they are all closed, so that gRPC shuts down, and parent
and child each start it afresh. Where that cannot be done, the child is told so, unless the program
has asked for gRPC's own support for forks.
"""

import contextlib
import os
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import grpc

_SECONDS_FOR_CALLS_TO_END = 1
_SECONDS_FOR_THREADS_TO_END = 3
_NOWHERE = f"unix:{os.devnull}/nowhere"
_GRPC_THREADS = ("event_engine", "grpc_", "lifeguard", "timer_manager", "default-executo",
                 "resolver-execut")
_FORKED_IN_USE = (
    "gRPC cannot be used in this process: it was forked while its parent had a long call under "
    "way, an AsyncClient open, or gRPC in use by another library. Fork first, or start processes "
    "with the method 'spawn'")


def _grpc_is_running() -> bool:
    for name in Path("/proc/self/task").glob("*/comm"):
        with contextlib.suppress(OSError):
            if name.read_text(errors="replace").startswith(_GRPC_THREADS):
                return True
    return False


def _start_grpc() -> Any:
    """Returns a channel, which keeps it running.

    An older gRPC keeps its epoll set when it shuts down, so parent and children would get each
    other's events. With poll they share nothing, but only gRPC's own timer reads idle sockets.
    """
    version = tuple(map(int, grpc.__version__.split(".")[:2]))
    settings = {"GRPC_POLL_STRATEGY": "poll", "GRPC_CLIENT_CHANNEL_BACKUP_POLL_INTERVAL_MS": "250"}
    if version == (1, 51):
        # Debian 13's build has this on, and a fork then waits for ever for the polling thread.
        settings["GRPC_EXPERIMENTS"] = "-posix_event_engine_enable_polling"
    added = {name: value for name, value in settings.items()
             if version < (1, 83) and name not in os.environ}
    os.environ.update(added)
    try:
        return grpc.insecure_channel(_NOWHERE)
    finally:
        for name in added:
            del os.environ[name]


class _IdlePoller(threading.Thread):
    """Keeps gRPC reading its sockets, by a blocking call that is never answered.

    This is for an older gRPC that another library has started, with epoll. With no call under way
    it reads one socket every five seconds, misses the answers to its pings, and so drops healthy
    connections.
    """

    def __init__(self) -> None:
        super().__init__(name="oteg-poller", daemon=True)
        self.channel = grpc.insecure_channel(_NOWHERE)
        self.start()

    def run(self) -> None:
        with contextlib.suppress(grpc.RpcError, ValueError):
            self.channel.unary_unary("/none/none")(b"", wait_for_ready=True)


class _Runtime:
    def __init__(self, is_usable: bool) -> None:
        self.is_usable = is_usable
        self.changed = threading.Condition()  # Guards the rest.
        self.blocking: dict[object, Any] = {}  # The open channels, by their owners' keys.
        self.awaited: dict[object, Any] = {}
        self.poller: _IdlePoller | None = None
        self.anchor: Any = None  # A channel that keeps gRPC from shutting down but for a fork.
        self.calls = 0
        self.is_forking = False
        self.has_opened = False  # A channel, since gRPC was last seen to have shut down.
        self.has_waited = False  # For that, since one was last opened.

    def release(self, key: object) -> Any:
        """Closes a blocking channel. Returns one of the other kind, for its loop to close."""
        if not self.is_usable:
            return None
        with self.changed:
            if (channel := self.blocking.pop(key, None)) is not None:
                channel.close()
            if not self.blocking and (poller := self.poller):
                self.poller = None
                poller.channel.close()
            return self.awaited.pop(key, None)


_runtime = _Runtime(is_usable=True)
_inherited: list[_Runtime] = []  # Never freed: that would touch the parent's gRPC.


def _before_fork() -> None:
    _runtime.changed.acquire()
    _runtime.is_forking = True
    if not _runtime.has_opened or _runtime.awaited:
        return
    if not _runtime.changed.wait_for(lambda: not _runtime.calls, _SECONDS_FOR_CALLS_TO_END):
        return
    for key in list(_runtime.blocking):
        _runtime.release(key)
    if anchor := _runtime.anchor:
        _runtime.anchor = None
        anchor.close()
    give_up = time.monotonic() + (0 if _runtime.has_waited else _SECONDS_FOR_THREADS_TO_END)
    while (is_running := _grpc_is_running()) and time.monotonic() < give_up:
        time.sleep(0.005)
    _runtime.has_opened = _runtime.has_waited = is_running


def _in_parent() -> None:
    _runtime.is_forking = False
    _runtime.changed.notify_all()
    _runtime.changed.release()


def _in_child() -> None:
    global _runtime
    _inherited.append(_runtime)
    _runtime = _Runtime(_runtime.is_usable and not _runtime.has_opened
                        or os.environ.get("GRPC_ENABLE_FORK_SUPPORT", "").lower() in ("1", "true"))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_before_fork, after_in_parent=_in_parent, after_in_child=_in_child)


@contextlib.contextmanager
def blocking_call() -> Iterator[None]:
    """No channel is closed for a fork meanwhile."""
    runtime = _runtime
    with runtime.changed:
        runtime.changed.wait_for(lambda: not runtime.is_forking)
        runtime.calls += 1
    try:
        yield
    finally:
        with runtime.changed:
            runtime.calls -= 1
            if runtime.blocking and not runtime.poller:
                runtime.poller = _IdlePoller()
            runtime.changed.notify_all()


class LazyChannel:
    """Calls `make` when a channel is first needed, and again after a fork."""

    def __init__(self, make: Callable[[], Any], is_blocking: bool) -> None:
        self._make = make
        self._is_blocking = is_blocking
        self._is_closed = False
        key = self._key = object()
        weakref.finalize(self, lambda: _runtime.release(key))

    def get(self) -> Any:
        if not _runtime.is_usable:
            raise RuntimeError(_FORKED_IN_USE)
        with _runtime.changed:
            if self._is_closed:
                raise ValueError("the client has been closed")
            _runtime.anchor = _runtime.anchor or _start_grpc()
            channels = _runtime.blocking if self._is_blocking else _runtime.awaited
            if self._key not in channels:
                channels[self._key] = self._make()
                _runtime.has_opened, _runtime.has_waited = True, False
            return channels[self._key]

    def close(self) -> Any:
        """Returns what is left to close, if it is not blocking and was ever opened."""
        self._is_closed = True
        return _runtime.release(self._key)
