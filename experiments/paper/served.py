"""OTEG, OMEG and the default model, as a real server plays them."""

import contextlib
import io
import os
import subprocess
import tempfile
from collections.abc import Iterator

import numpy as np

import oteg
from paper.game import Game, Result


@contextlib.contextmanager
def private_server() -> Iterator[oteg.Client]:
    environment = {name: text for name, text in os.environ.items() if not name.startswith("OTEG_")}
    with tempfile.TemporaryDirectory() as directory, subprocess.Popen(
        [os.environ["OTEG_SERVER_PROGRAM"], "--listen", "127.0.0.1:0", "--data-dir", directory],
        stderr=subprocess.PIPE, text=True, env=environment,
    ) as server:
        try:
            assert server.stderr is not None
            line = server.stderr.readline()
            if "serving gRPC on" not in line:
                raise OSError(f"the server did not start: {line}")
            with oteg.Client(line.split()[-1]) as client:
                yield client
        finally:
            server.kill()


def play(client: oteg.Client, game: Game, config: oteg.ModelConfig) -> Result:
    config.m, config.n, config.d = game.cube.shape
    client.create_model("study", config)
    events = [oteg.Event(i, j, k, value) for (i, j, k), value in zip(game.cells, game.values)]
    predictions = [result.prediction for start in range(0, len(events), 5000)
                   for result in client.batch_feedback("study", events[start:start + 5000])]
    final = np.load(io.BytesIO(client.export_tensor("study")))
    client.delete_model("study")
    return Result(np.array(predictions), final)


def papers_oteg(client: oteg.Client, game: Game, random: np.random.Generator) -> Result:
    """Tau is twice each true face's nuclear norm, plus noise that conjugate faces share."""
    depth = game.cube.shape[2]
    faces = np.moveaxis(np.fft.rfft(game.cube, axis=2), 2, 0)
    kept = 2 * np.linalg.svd(faces, compute_uv=False).sum(axis=1) + random.uniform(0, 5, len(faces))
    tau = [kept[min(f, depth - f)] for f in range(depth)]
    return play(client, game, oteg.ModelConfig(raw=True, tau=tau, horizon=len(game.cells)))


def default_model(client: oteg.Client, game: Game) -> Result:
    return play(client, game, oteg.ModelConfig())
