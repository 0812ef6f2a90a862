"""Beside real peers, in the same run: the last release, built from git, and Vowpal Wabbit 9.

Usage: peers.py [PART...]. OTEG_BENCH_VW is a command that runs Vowpal Wabbit, `vw` by default. For
conda-forge's package, which needs setuptools<81, it is `PREFIX/bin/python -m vowpalwabbit`. Its
start-up is not counted.
"""

import contextlib
import os
import resource
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy

from harness import BIN, BUILD, ROOT, Server
from probes import in_background

RELEASE = "1184a99"
RELEASE_DIR = BUILD / "release/source"
RUNS = int(os.environ.get("OTEG_BENCH_RUNS", 3))
CLICKS = (5_000_000, 500_000, 100_000)  # Clicks, users and items.
RATINGS = (1_000_000, 6000, 3700)

Figures = dict[str, float]


def probe(*words: object, program: str = "oteg-probe") -> Figures:
    output = subprocess.check_output([BIN / program, *map(str, words)], text=True)
    return {name: float(number) for name, number in map(str.split, output.splitlines())}


def in_turn(*measures: Callable[[], Figures]) -> list[list[Figures]]:
    return [[measure() for measure in measures] for _ in range(RUNS)]


def report(work: str, runs: Sequence[Sequence[Figures]], figure: str, target: float,
           at_least: bool = False) -> None:
    """The run with the middle ratio, and the range."""
    ranked = sorted((ours[figure] / other[figure], ours[figure], other[figure])
                    for ours, other in runs)
    ratio, ours, other = ranked[len(ranked) // 2]
    met = ratio >= target if at_least else ratio <= target
    print(f"{work:58} {ours:.4g} vs {other:.4g}  ratio {ratio:.3f} ({ranked[0][0]:.3f} to "
          f"{ranked[-1][0]:.3f})  target {'>=' if at_least else '<='} {target:.3g}  "
          f"{'met' if met else 'SHORT'}", flush=True)


def has_release() -> bool:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"release {RELEASE} is missing from this clone: its rows are left out")
        return False
    if not RELEASE_DIR.exists():
        RELEASE_DIR.mkdir(parents=True)
        subprocess.run(["tar", "x"], input=archive.stdout, cwd=RELEASE_DIR, check=True)
    subprocess.run([RELEASE_DIR / "scripts/build"], stdout=sys.stderr, check=True,
                   env=os.environ | {"OTEG_BUILD_DIR": "build"})
    subprocess.run([ROOT / "scripts/build", f"-DOTEG_RELEASE_DIR={RELEASE_DIR}",
                    "oteg-probe-release"], stdout=sys.stderr, check=True)
    return True


def beside_release(*words: object) -> list[list[Figures]]:
    return in_turn(lambda: probe(*words), lambda: probe(*words, program="oteg-probe-release"))


def clicks(_: Path) -> None:
    if not has_release():
        return
    runs = beside_release("clicks", *CLICKS, 0)
    report("CPU seconds for a click / the release", runs, "click", 1 / 3)
    report("NDCG / the release", runs, "ndcg", 1, at_least=True)
    report("CPU seconds for a top 10 / the release", runs, "list", 1.2)


def exact(_: Path) -> None:
    if has_release():
        report("CPU seconds for an exact step / the release", beside_release("exact", 10_000),
               "step", 1)


def tags(_: Path) -> None:
    shape = (1_000_000, 100_000, 20_000)
    runs = in_turn(lambda: probe("clicks", *shape, 64), lambda: probe("clicks", *shape, 3))
    report("CPU seconds for a click, with 64 tags / with 3", runs, "click", 5)


def memory(_: Path) -> None:
    with_release = has_release()
    for each, items, slices, most in ((3, 20_000, 1, 250), (20, 100_000, 7, 0.9 * 1024)):
        words = ("memory", 1_000_000, each, items, slices)
        resident = probe(*words)["resident"] / 2 ** 20
        report(f"MiB for 1,000,000 users x {each} clicks, {items:,} items, d = {slices}",
               [[{"": resident}, {"": most}]], "", 1)
        if with_release:
            before = probe(*words, program="oteg-probe-release")["resident"] / 2 ** 20
            report("the same / the release", [[{"": resident}, {"": before}]], "", 2 / 3)


def load(folder: Path) -> None:
    shape = (1_500_000, 150_000, 100_000)
    with open(folder / "clicks.csv", "w") as log:
        subprocess.run([BIN / "oteg-probe", "log", *map(str, shape)], stdout=log, check=True)

    @contextlib.contextmanager
    def empty_model() -> Iterator[Server]:
        server = Server(Path(tempfile.mkdtemp(dir=folder))).start()
        try:
            server.cli("model", "create", "m", "--loss", "ranking", "--clock", "week:7")
            yield server
        finally:
            server.kill()

    def rate() -> Figures:
        with empty_model() as server:
            start = time.monotonic()
            server.cli("load", "m", folder / "clicks.csv")
            return {"rate": shape[0] / (time.monotonic() - start)}

    def latencies() -> list[Figures]:
        with empty_model() as server:
            client = server.client()

            def list_times(goes_on: Callable[[int], bool]) -> Figures:
                times: list[float] = []
                while goes_on(len(times)):
                    start = time.perf_counter()
                    client.recommend("m", f"u{len(times)}", 0)
                    times.append(time.perf_counter() - start)
                    time.sleep(0.02)
                return {"p99": statistics.quantiles(times, n=100)[-1]}

            loading = in_background(server.cli, "load", "m", folder / "clicks.csv")
            beside = list_times(lambda _: not loading.done())
            loading.result()
            return [beside, list_times(lambda count: count < 500)]

    rates = in_turn(rate, lambda: {"rate": 1 / probe("clicks", *shape, 0)["click"]})
    report("clicks a second by oteg load, durably / the model alone", rates, "rate", 0.7, True)
    report("p99 seconds for a top 10, beside such a load / without",
           [latencies() for _ in range(RUNS)], "p99", 3)


def write_ratings(folder: Path) -> None:
    """Like MovieLens 1M's: log-normal activity, biases, ten factors and noise, in five stars."""
    draw = numpy.random.default_rng(1)
    count, *sizes = RATINGS
    ids, rows = [], []
    for size in sizes:
        shares = draw.lognormal(0, 1, size)
        ids.append(draw.choice(size, count, p=shares / shares.sum()))
        rows.append(draw.normal(0, 0.4, (size, 11))[ids[-1]])
    values = 3.6 + rows[0][:, 0] + rows[1][:, 0] + (rows[0] * rows[1])[:, 1:].sum(axis=1)
    stars = numpy.clip(numpy.round(values + draw.normal(0, 0.8, count)), 1, 5).astype(int)
    table = list(zip(ids[0].tolist(), ids[1].tolist(), stars.tolist()))
    (folder / "ratings.csv").write_text(
        "user,item,rating\n" + "".join(f"{user},{item},{star}\n" for user, item, star in table))
    (folder / "ratings.vw").write_text(
        "".join(f"{star} |u {user} |i {item}\n" for user, item, star in table))


def timed(*command: object) -> Figures:
    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = time.monotonic(), cpu()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return {"clock": time.monotonic() - start[0], "cpu": cpu() - start[1]}


def ratings(folder: Path) -> None:
    vw = shlex.split(os.environ.get("OTEG_BENCH_VW", "vw"))
    if not shutil.which(vw[0]):
        print("Vowpal Wabbit is missing: its rows are left out. See OTEG_BENCH_VW in this file")
        return
    write_ratings(folder)
    (folder / "one.vw").write_text("1 |u 1 |i 1\n")

    def peer() -> Figures:
        whole, start_up = (timed(*vw, "--quiet", "--lrq", "ui8", "-d", folder / name)
                           for name in ("ratings.vw", "one.vw"))
        return {name: whole[name] - start_up[name] for name in whole}

    runs = in_turn(lambda: timed(BIN / "oteg", "evaluate", folder / "ratings.csv"), peer)
    report("seconds for oteg evaluate / Vowpal Wabbit", runs, "clock", 1 / 1.5)
    report("CPU seconds for it / Vowpal Wabbit", runs, "cpu", 0.5)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (clicks, exact, tags, memory, load, ratings)}
    with contextlib.chdir(ROOT), tempfile.TemporaryDirectory(dir="/var/tmp") as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
