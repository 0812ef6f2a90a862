"""Losses as CSV and as a plot, and frames side by side."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from paper.game import ROUNDS, Array, Game, Result

# Okabe and Ito's colours, which readers with any kind of colour vision can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#E69F00", "#CC79A7"]
STYLES = {"oteg default": {"color": "#009E73"}, "running mean": {"color": "grey", "ls": "--"}}


def write_losses(stem: Path, title: str, game: Game, results: dict[str, Result]) -> None:
    losses = {name: game.losses(result.predictions) for name, result in results.items()}
    rounds = np.arange(1, ROUNDS + 1)
    np.savetxt(stem.with_suffix(".csv"), np.column_stack([rounds, *losses.values()]), "%.5g", ",",
               header=",".join(["round", *losses]), comments="")

    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.set_prop_cycle(color=COLOURS)
    shape = " x ".join(map(str, game.cube.shape))
    print(f"{title}, {shape}, {len(game.cells)} plays: loss in the first round, the last, and all")
    for name, curve in losses.items():
        axes.plot(rounds, curve, label=name, **STYLES.get(name, {}))
        print(f"  {name:22}{curve[0]:8.4f}{curve[-1]:8.4f}{curve.mean():8.4f}", flush=True)
    axes.set(title=f"{title}, {shape}", xlabel=f"round of {len(game.cells) // ROUNDS} plays",
             ylabel="mean squared loss", ylim=0)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(stem.with_suffix(".png"), dpi=100)


def write_frames(path: Path, cubes: dict[str, Array], frames: list[int]) -> None:
    """Frames count from 1. Each spans its own range of values, so truncation changes the look."""
    figure = Figure(figsize=(8, 2.1 * len(cubes)), layout="constrained")
    for row, (name, cube) in zip(figure.subplots(len(cubes), len(frames)), cubes.items()):
        for axes, frame in zip(row, frames):
            axes.imshow(cube[:, :, frame - 1], cmap="gray")
            axes.set_title(f"{name}, frame {frame}", fontsize=9)
            axes.set_axis_off()
    figure.savefig(path, dpi=110)
