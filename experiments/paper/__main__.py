"""Runs one of the paper's studies, and writes its losses as CSV and PNG."""

import argparse
import sys
from pathlib import Path

import numpy as np

import oteg
from paper import baselines, datasets, report, served
from paper.game import Array, Game, Result

Shape = tuple[int, int, int]
TINY = (12, 10, 6)


class Study:
    def __init__(self, options: argparse.Namespace, client: oteg.Client) -> None:
        self.options = options
        self.client = client
        self.random = np.random.default_rng(options.seed)

    def ratings(self) -> None:
        for name, epochs in (("A", 20), ("B", 25)):
            game = self._game(self._ratings((150, 100, epochs), stubborn=name == "B"))
            results = {"OTEG": self._oteg(game), "FoReL": self._forel(game, fourier=True),
                       "slice by slice": self._forel(game, fourier=False)}
            self._report(f"ratings-{name.lower()}", f"Dataset {name}", game, results)

    def video(self) -> None:
        game = self._game(self._video((96, 128, 38)), 70_000)
        results = {"OTEG": self._oteg(game), "FoReL": self._forel(game, fourier=True)}
        played = results["OTEG"]
        results["truncated OTEG"] = Result(played.predictions.clip(-1, 1), played.final.clip(-1, 1))
        self._report("video", "Video", game, results)
        cubes = {"original": game.cube} | {
            name: results[name].final
            for name in ("FoReL", "OTEG", "truncated OTEG", "oteg default")}
        print("  mean squared error of the final cube: " + ", ".join(
            f"{name} {np.mean((cube - game.cube) ** 2):.4f}" for name, cube in cubes.items()))
        report.write_frames(self.options.out / "video-frames.png", cubes,
                            [1, 3, 5] if self.options.tiny else [1, 15, 25])

    def omeg_ratings(self) -> None:
        self._omeg("omeg-ratings", "Reduced Dataset B", self._ratings((50, 60, 20), stubborn=True))

    def omeg_video(self) -> None:
        self._omeg("omeg-video", "Reduced video", self._video((58, 77, 20)))

    def _omeg(self, name: str, title: str, cube: Array) -> None:
        game = self._game(cube)
        results = {"OTEG": self._oteg(game)} | {
            f"OMEG mode {mode + 1}": self._oteg(game.flattened(mode)) for mode in range(3)}
        self._report(name, title, game, results)

    def _ratings(self, shape: Shape, stubborn: bool) -> Array:
        users, movies, epochs = TINY if self.options.tiny else shape
        seed = datasets.seed_ratings(self.options.movielens, users, movies, self.random)
        graph = datasets.friendships(self.options.snap, users, self.random)
        return datasets.evolve(seed, graph, epochs, stubborn, self.random)

    def _video(self, shape: Shape) -> Array:
        return datasets.video(self.options.video, TINY if self.options.tiny else shape)

    def _game(self, cube: Array, most_plays: int = sys.maxsize) -> Game:
        return Game.draw(cube, min(most_plays, cube.size // 5), self.random)

    def _oteg(self, game: Game) -> Result:
        return served.papers_oteg(self.client, game, self.random)

    def _forel(self, game: Game, fourier: bool) -> Result:
        every = self.options.refit_every or (1 if self.options.tiny else 200)
        return baselines.follow_the_regularised_leader(game, every, fourier)

    def _report(self, name: str, title: str, game: Game, results: dict[str, Result]) -> None:
        results["oteg default"] = served.default_model(self.client, game)
        results["running mean"] = baselines.running_mean(game)
        report.write_losses(self.options.out / name, title, game, results)


def main() -> None:
    parser = argparse.ArgumentParser(
        "experiments/run", description=__doc__, epilog="Data that is not given is made up.")
    parser.add_argument("study", choices=["ratings", "video", "omeg-ratings", "omeg-video"])
    parser.add_argument("--movielens", type=Path, help="ratings.csv, ratings.dat or u.data")
    parser.add_argument("--snap", type=Path, help="a list of edges, such as 107.edges")
    parser.add_argument("--video", type=Path, help="a height x width x frames .npy, 0 to 255")
    parser.add_argument("--out", type=Path, default=Path("build/experiments"))
    parser.add_argument("--refit-every", type=int, help="plays between FoReL's refits (200)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--tiny", action="store_true", help="12 x 10 x 6, to check that it runs")
    options = parser.parse_args()
    if (options.refit_every or 1) < 1:
        parser.error("--refit-every must be positive")
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        with served.private_server() as client:
            getattr(Study(options, client), options.study.replace("-", "_"))()
    except (OSError, ValueError, oteg.OtegError) as error:
        sys.exit(f"experiments/run: {error}")


main()
