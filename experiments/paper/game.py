"""The online game that every learner plays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ROUNDS = 30


@dataclass(frozen=True)
class Game:
    cube: Array  # The truth, in [-1, 1].
    cells: NDArray[np.int64]  # One (i, j, k) for each play.

    @staticmethod
    def draw(cube: Array, plays: int, random: np.random.Generator) -> "Game":
        """Uniform cells, none of them twice."""
        chosen = random.choice(cube.size, plays, replace=False)
        return Game(cube, np.stack(np.unravel_index(chosen, cube.shape), axis=1))

    @property
    def values(self) -> Array:
        return np.asarray(self.cube[tuple(self.cells.T)])

    def flattened(self, mode: int) -> "Game":
        """The same plays on the matrix whose rows are axis `mode`, as a cube of depth 1."""
        moved = np.moveaxis(self.cube, mode, 0)
        first, second = np.delete(self.cells, mode, axis=1).T
        cells = [self.cells[:, mode], first * moved.shape[2] + second, np.zeros_like(first)]
        return Game(moved.reshape(len(moved), -1, 1), np.stack(cells, axis=1))

    def losses(self, predictions: Array) -> Array:
        """The mean squared loss in each round."""
        rounds = np.array_split((predictions - self.values) ** 2, ROUNDS)
        return np.array([each.mean() for each in rounds])


@dataclass(frozen=True)
class Result:
    predictions: Array  # Each made before its play was learnt.
    final: Array  # The whole cube, as predicted at the end.
