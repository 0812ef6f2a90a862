"""What the tests watch a running server with."""

import concurrent.futures
import contextlib
import re
from pathlib import Path

import grpc

from harness import BIN, fetch

MIB = 1 << 20
HTTP = ["--http-listen", "127.0.0.1:0"]
# AddressSanitizer keeps freed memory, and reserves terabytes of addresses.
SANITIZED = b"__asan_init" in (BIN / "oteg-server").read_bytes()


def status_of(server, field):
    text = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(re.search(rf"^{field}:\s*(\d+)", text, re.M)[1])


def cpu_seconds_of(server):
    fields = Path(f"/proc/{server.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / 100


def children_of(server):
    """The ids of those that have not ended."""
    running = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            state, parent = stat.read_text().rpartition(")")[2].split()[:2]
            if int(parent) == server.process.pid and state != "Z":
                running.append(int(stat.parent.name))
    return running


def assert_peak_within(server, mebibytes, quietly=False):
    peak = status_of(server, "VmHWM") / 1024
    if not quietly:
        print(f"peak memory: {peak:.0f} MiB")
    assert SANITIZED or peak <= mebibytes


def metric(server, name):
    found = re.search(rf"^{re.escape(name)} (\S+)", fetch(server, "/metrics").text, re.M)
    return float(found[1]) if found else 0


def raw_call(channel, path, request=b"", **options):
    """The status code's name, and the reply or the message."""
    try:
        return "OK", channel.unary_unary(path)(request, timeout=60, **options)
    except grpc.RpcError as error:
        return error.code().name, error.details()


def in_background(function, *arguments, **options):
    pool = concurrent.futures.ThreadPoolExecutor(1)
    future = pool.submit(function, *arguments, **options)
    pool.shutdown(wait=False)
    return future
