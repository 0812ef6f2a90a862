"""The paper's data, from public files or from synthetic stand-ins. Cubes lie in [-1, 1]."""

from pathlib import Path

import numpy as np

from paper.baselines import fista
from paper.game import Array


def read_columns(path: Path, count: int) -> Array:
    """The first numbers of each line, in any of MovieLens's or SNAP's layouts."""
    rows = []
    for number, line in enumerate(path.read_text(encoding="utf-8-sig").splitlines(), 1):
        fields = line.replace("::", " ").replace(",", " ").split()
        if not fields or line.startswith("#") or (number == 1 and not fields[0].isdigit()):
            continue
        try:
            rows.append([float(fields[column]) for column in range(count)])
        except (IndexError, ValueError):
            raise ValueError(f"{path}, line {number}: must start with {count} numbers") from None
    return np.array(rows).reshape(-1, count)


def most_frequent(ids: Array, count: int, path: Path) -> Array:
    distinct, counts = np.unique(ids, return_counts=True)
    if len(distinct) < count:
        raise ValueError(f"{path}: has {len(distinct)} ids where {count} are needed")
    return np.sort(distinct[np.argsort(-counts, kind="stable")[:count]])


def seed_ratings(path: Path | None, users: int, movies: int, random: np.random.Generator) -> Array:
    """A full matrix of ratings from 1 to 5: the most rated movies, by those who rated most."""
    if path is None:
        tastes = random.normal(size=(users, 3)) @ random.normal(size=(3, movies))
        return np.asarray(np.clip(3.5 + tastes / 2, 1, 5))
    rows = read_columns(path, 3)
    movie_ids = most_frequent(rows[:, 1], movies, path)
    rows = rows[np.isin(rows[:, 1], movie_ids)]
    user_ids = most_frequent(rows[:, 0], users, path)
    rows = rows[np.isin(rows[:, 0], user_ids)]
    cells = np.searchsorted(user_ids, rows[:, 0]), np.searchsorted(movie_ids, rows[:, 1]), 0
    mean = rows[:, 2].mean()
    known, seen, completed = np.zeros((3, users, movies, 1))
    known[cells], seen[cells] = rows[:, 2] - mean, 1
    # The least nuclear norm that fits the known ratings, by lowering its weight in stages.
    for weight in (16, 4, 1, 0.25):
        completed = fista(completed, seen, known, weight, False, 50)
    return np.asarray(np.clip(mean + np.where(seen, known, completed)[:, :, 0], 1, 5))


def friendships(path: Path | None, users: int, random: np.random.Generator) -> Array:
    """The adjacency matrix of the graph's first nodes."""
    if path is None:
        circle = random.integers(5, size=users)
        linked = np.triu(
            random.random((users, users)) < np.where(circle[:, None] == circle, 0.3, 0.01), 1)
        return np.asarray(linked | linked.T, dtype=float)
    edges = read_columns(path, 2)
    nodes = np.unique(edges)[:users]
    if len(nodes) < users:
        raise ValueError(f"{path}: has {len(nodes)} nodes where {users} are needed")
    first, second = np.searchsorted(nodes, edges[np.isin(edges, nodes).all(axis=1)]).T
    adjacency = np.zeros((users, users))
    adjacency[first, second] = adjacency[second, first] = 1
    return adjacency


def evolve(
    ratings: Array, adjacency: Array, epochs: int, stubborn: bool, random: np.random.Generator
) -> Array:
    """Dataset A, or B if `stubborn`: there a rating that rounds to 5 is 5 from then on."""
    # A user with no friends has only their own last rating to follow.
    influence = adjacency + np.diag(adjacency.sum(axis=1) == 0)
    influence /= influence.sum(axis=1, keepdims=True)
    history = [np.where(stubborn & (ratings >= 4.5), 5, ratings)]
    while len(history) < epochs:
        last = history[-1]
        trust = random.random((len(last), 1))
        own = (last + random.integers(1, 6, size=last.shape)) / 2
        fresh = trust * (influence @ last) + (1 - trust) * own
        history.append(np.where(stubborn & (np.maximum(last, fresh) >= 4.5), 5, fresh))
    return np.asarray((np.stack(history, axis=2) - 3) / 2)


def video(path: Path | None, shape: tuple[int, int, int]) -> Array:
    """The first frames of a height x width x frames .npy of grey levels from 0 to 255."""
    if path is None:
        y, x, t = np.meshgrid(*(np.linspace(0, 1, size) for size in shape), indexing="ij")
        scene = 0.5 * np.sign(np.sin(20 * x) * np.sin(9 * y)) * y + 0.3
        return np.asarray(scene - 0.7 * np.exp(-40 * (x + y / 4 - t) ** 2))  # A passing shadow.
    frames = np.load(path)
    if frames.ndim != 3 or frames.shape[2] < shape[2] or frames.min() < 0 or frames.max() > 255:
        raise ValueError(f"{path}: must hold at least {shape[2]} frames of levels from 0 to 255")
    rows, columns = (np.linspace(0, old - 1, new).round().astype(int)
                     for old, new in zip(frames.shape[:2], shape))
    return np.asarray(frames[rows][:, columns, :shape[2]] / 127.5 - 1)
