"""A tiny version of each of the paper's studies, and the parts that they rest on."""

import os
import subprocess
import sys

import numpy as np
import pytest

from harness import BIN, ENVIRONMENT, ROOT
from paper import baselines, datasets
from paper.game import Game


@pytest.mark.parametrize("study, files, learners", [
    ("ratings", ["ratings-a", "ratings-b"], 5), ("video", ["video"], 5),
    ("omeg-ratings", ["omeg-ratings"], 6), ("omeg-video", ["omeg-video"], 6)])
def test_each_study_runs(tmp_path, study, files, learners):
    subprocess.run(
        [sys.executable, "-m", "paper", study, "--tiny", "--out", tmp_path], check=True,
        env=ENVIRONMENT | {"OTEG_SERVER_PROGRAM": os.fspath(BIN / "oteg-server"),
                           "PYTHONPATH": f"{ROOT}/experiments:{ROOT}/client/python/src"})
    for name in files:
        losses = np.loadtxt(tmp_path / f"{name}.csv", delimiter=",", skiprows=1)[:, 1:]
        assert losses.shape == (30, learners) and np.isfinite(losses).all() and (losses > 0).all()
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "video-frames.png").exists() == (study == "video")


@pytest.mark.parametrize("fourier", [False, True])
def test_fista_reaches_the_minimum_of_the_papers_objective(fourier):
    random = np.random.default_rng(1)
    truth, seen = random.normal(size=(4, 5, 3)), random.random((4, 5, 3)) < 0.7

    def objective(cube):
        faces = np.fft.fft(cube) if fourier else cube
        norm = np.linalg.svd(faces.transpose(2, 0, 1), compute_uv=False).sum()
        return np.sum(seen * (cube - truth) ** 2) + 0.7 * norm

    best = baselines.fista(np.zeros_like(truth), seen, truth, 0.7, fourier, 2000)
    for other in [0.99 * best, 1.01 * best, *(best + random.normal(0, 0.01, (50, 4, 5, 3)))]:
        assert objective(best) < objective(other)


def test_forel_does_not_look_ahead_and_flattening_keeps_the_plays():
    random = np.random.default_rng(2)
    game = Game.draw(random.uniform(-1, 1, (5, 4, 3)), 40, random)
    changed = Game(game.cube.copy(), game.cells)
    changed.cube[tuple(game.cells[20:].T)] *= -1  # Which keeps the norm, that FoReL may know.
    first, second = (baselines.follow_the_regularised_leader(each, 1, True).predictions
                     for each in (game, changed))
    assert np.array_equal(first[:21], second[:21]) and not np.array_equal(first, second)
    for mode in range(3):
        assert np.array_equal(game.flattened(mode).values, game.values)


def test_the_generators_read_files_complete_ratings_and_keep_fives(tmp_path):
    random = np.random.default_rng(3)
    full = 3 + np.outer(random.uniform(-1, 1, 30), random.uniform(-2, 2, 20))
    rows = [f"{i},{j},{full[i, j]},0\n" for i, j in np.argwhere(random.random(full.shape) < 0.7)]
    (tmp_path / "ratings.csv").write_text("userId,movieId,rating,timestamp\n" + "".join(rows))
    (tmp_path / "edges").write_text("# a ring\n" + "".join(f"{n} {n + 1}\n" for n in range(40)))
    seed = datasets.seed_ratings(tmp_path / "ratings.csv", 30, 20, random)
    assert np.abs(seed - full).mean() < 0.02
    graph = datasets.friendships(tmp_path / "edges", 30, random)
    assert graph.sum() == 2 * 29
    for stubborn in (False, True):
        cube = datasets.evolve(np.where(seed > 4, 5, seed), graph, 8, stubborn, random)
        assert np.abs(cube).max() <= 1
        assert (cube[:, :, 1:][cube[:, :, :-1] == 1] == 1).all() == stubborn
