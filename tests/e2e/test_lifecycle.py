"""Starting, stopping and crashing."""

import json
import queue
import random
import resource
import time

import oteg
from harness import CONFIGS, free_port, random_events, refused, run
from writers import Writers


def test_kills_lose_and_repeat_nothing(start_server, request):
    server = start_server("--snapshot-interval", "30ms")
    draw = random.Random(1)
    with Writers([server.client(retry_for=60) for _ in range(6)]) as writers:
        for kill in range(request.config.getoption("kills")):
            writers.await_progress(draw.randrange(20, 300))
            server.kill()
            if kill % 4 == 3:  # Again, during recovery.
                server.start(wait=False)
                time.sleep(draw.uniform(0, 0.04))
                server.kill()
            server.start()
    writers.check_exactly_once(server.client())


def test_sigterm_snapshots_and_exits_with_an_idle_stream_open(server):
    server.api().CreateModel(model="m")
    requests = queue.Queue()
    requests.put({"model": "m", "events": [{"cell": {"user": "u", "item": "m"}, "value": 1}]})
    replies = server.api().stream("StreamFeedback", iter(requests.get, None))
    assert next(replies).results[0].step == 1
    server.restart()
    requests.put(None)
    assert server.api().GetModel(model="m").latest_snapshot.step == 1


def test_a_second_server_on_the_same_port_or_directory_exits(local_server, tmp_path):
    port = run("oteg-server", "--listen", local_server.address, "--data-dir", tmp_path / "other",
               code=1)
    assert "the port is already in use" in port.stderr
    directory = run("oteg-server", "--listen", f"127.0.0.1:{free_port()}", code=1,
                    env={"OTEG_DATA_DIR": str(local_server.data_dir)})
    assert "in use by another server" in directory.stderr


def test_a_full_disk_refuses_writes_and_serves_reads(local_server):
    client = local_server.client()
    client.create_model("m", oteg.ModelConfig(**CONFIGS["exact"]))
    client.load("m", random_events(10, 1))
    unlimited = resource.prlimit(local_server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(local_server.process.pid, resource.RLIMIT_FSIZE, (2000, unlimited[1]))
    with refused("RESOURCE_EXHAUSTED", "File too large"):
        client.load("m", random_events(100, 2))
    assert client.predict("m", 0, 0, 0).step == 10
    resource.prlimit(local_server.process.pid, resource.RLIMIT_FSIZE, unlimited)
    client.load("m", random_events(5, 3))
    local_server.kill()
    local_server.start()
    assert client.get_model("m").step == 15


def test_logs_are_json_lines_with_user_text_escaped(start_server):
    server = start_server("--log-format", "json", "--log-level", "debug")
    with refused("INVALID_ARGUMENT"):
        server.api().GetModel(model='"\n\x1b[2J')
    assert any(r"\x0a\x1b[2J" in json.loads(line)["message"] for line in server.log.splitlines())
