"""A Python client across a fork, as gunicorn's preload, Celery and multiprocessing make one."""

import os
import subprocess
import sys

import pytest

from harness import ENVIRONMENT, ROOT

PYTHON = os.environ.get("OTEG_TEST_PYTHON", sys.executable)
PROGRAM = """
import asyncio, faulthandler, multiprocessing, socket, sys, threading, time
import oteg

address, history = sys.argv[1:]
client = oteg.Client(address)


def click(some):
    some.feedback("m", oteg.Event("u", "m", value=1))


def work(_):
    faulthandler.dump_traceback_later(15, exit=True)
    try:
        click(client)
        client.report_event("m", oteg.Event("u", "m", value=1))
        with oteg.Client(address) as own:
            click(own)
        return client.flush().sent
    except RuntimeError as error:
        return str(error)


async def await_a_call():
    global awaiting
    awaiting = oteg.AsyncClient(address)
    await awaiting.get_model("m")
    if history == "awaited and closed":
        await awaiting.close()


def read_for_good():
    while True:
        client.get_model("m")


if history == "used":
    client.report_event("m", oteg.Event("u", "m", value=1))
    client.flush()
    client.get_model("m")
elif history == "closed":
    with oteg.Client(address) as other:
        other.get_model("m")
elif history == "busy":
    client.get_model("m")
    threading.Thread(target=read_for_good, daemon=True).start()
elif history == "stuck":
    silent = socket.create_server(("127.0.0.1", 0))
    stuck = oteg.Client(f"127.0.0.1:{silent.getsockname()[1]}")
    threading.Thread(target=stuck.health, daemon=True).start()
    connection = silent.accept()
elif history.startswith("awaited"):
    asyncio.run(await_a_call())

for _ in range(2):
    with multiprocessing.get_context("fork").Pool(3, maxtasksperchild=1) as pool:
        print(*pool.map_async(work, range(3), 1).get(30), sep="\\n")
    click(client)
    if history == "stuck":
        break
"""


def lines_after(server, history):
    server.api().CreateModel(model="m")
    return subprocess.run(
        [PYTHON, "-c", PROGRAM, server.address, history], stdout=subprocess.PIPE, text=True,
        check=True, timeout=60,
        env=ENVIRONMENT | {"PYTHONPATH": str(ROOT / "client/python/src")}).stdout.splitlines()


@pytest.mark.parametrize("history", ["unused", "used", "closed", "busy", "awaited and closed"])
def test_parent_and_children_all_go_on(local_server, history):
    assert lines_after(local_server, history) == ["1"] * 6
    assert local_server.api().GetModel(model="m").step == 6 * 3 + 2 + (history == "used")


@pytest.mark.parametrize("history", ["stuck", "awaited"])
def test_a_child_that_cannot_use_grpc_is_told_why(local_server, history):
    lines = lines_after(local_server, history)
    assert lines and all("Fork first, or start processes with" in line for line in lines)
