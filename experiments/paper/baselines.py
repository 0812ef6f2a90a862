"""The learners that the paper compares with, and the running mean."""

import numpy as np

from paper.game import Array, Game, Result

FISTA_ITERATIONS = 5


def shrink_matrices(matrices: Array, threshold: float) -> Array:
    """Lowers the singular values of each matrix, real or complex, by `threshold`."""
    squares, vectors = np.linalg.eigh(matrices.conj().swapaxes(-1, -2) @ matrices)
    kept = 1 - threshold / np.sqrt(np.maximum(squares, threshold**2))
    return np.asarray(
        matrices @ (vectors * kept[..., None, :] @ vectors.conj().swapaxes(-1, -2)))


def proximal_step(cube: Array, weight: float, fourier: bool) -> Array:
    """Minimises |W - cube|^2 + weight * the sum of the nuclear norms of W's faces, or slices."""
    if cube.shape[0] < cube.shape[1]:
        return proximal_step(cube.swapaxes(0, 1), weight, fourier).swapaxes(0, 1)
    slices = np.ascontiguousarray(np.moveaxis(cube, 2, 0))
    if not fourier:
        return np.moveaxis(shrink_matrices(slices, weight / 2), 0, 2)
    # The faces' squared norms sum to d times the cube's.
    depth = len(slices)
    faces = np.ascontiguousarray(np.fft.rfft(slices, axis=0))
    shrunk = shrink_matrices(faces, weight * depth / 2)  # type: ignore[arg-type]
    return np.moveaxis(np.fft.irfft(shrunk, depth, axis=0), 0, 2)


def fista(
    start: Array, seen: Array, truth: Array, weight: float, fourier: bool, iterations: int
) -> Array:
    """Descends |seen * (W - truth)|^2 + weight * norm(W), whose smooth part has curvature 2."""
    estimate = lookahead = start
    momentum = 1.0
    for _ in range(iterations):
        previous = estimate
        estimate = proximal_step(lookahead + seen * (truth - lookahead), weight, fourier)
        old, momentum = momentum, (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        lookahead = estimate + (old - 1) / momentum * (estimate - previous)
    return estimate


def follow_the_regularised_leader(game: Game, refit_every: int, fourier: bool) -> Result:
    """With the tensor nuclear norm if `fourier`, else completing each slice by itself."""
    values, plays = game.values, len(game.cells)
    estimate, seen = np.zeros_like(game.cube), np.zeros_like(game.cube)
    predictions = np.zeros(plays)
    for start in range(0, plays, refit_every):
        end = start + refit_every
        cells = tuple(game.cells[start:end].T)
        predictions[start:end] = estimate[cells]
        seen[cells] = 1
        largest_gradient = 2 * np.abs(predictions[:end] - values[:end]).max()
        weight = 1.1 * np.linalg.norm(game.cube) / (largest_gradient * np.sqrt(plays))
        estimate = fista(estimate, seen, game.cube, weight, fourier, FISTA_ITERATIONS)
    return Result(predictions, estimate)


def running_mean(game: Game) -> Result:
    means = np.cumsum(game.values) / np.arange(1, len(game.cells) + 1)
    return Result(np.concatenate([[0], means[:-1]]), np.full_like(game.cube, means[-1]))
