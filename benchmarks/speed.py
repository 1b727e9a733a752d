"""What each method costs per evaluation, beside minionpy's C++ jSO; its growth with dimension; its memory.

    python benchmarks/speed.py [methods] [growth] [memory]

The objective is a shifted sphere, vectorised, so nearly all the time is the optimiser's. Times are CPU
times, the least of a few runs. Needs the `suites` extra.
"""

import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import click
import numpy as np

import designopt as do

DE_FAMILY = ("dish", "jso", "de", "shade", "lshade", "db-shade", "dbl-shade", "mc-shade")
KMA_FAMILY = ("kma", "ikma1", "ikma2")
ONE_AT_A_TIME = ("ska", "wsa")
DIMENSION, BOUND = 30, 100.0


def sphere(x: np.ndarray) -> np.ndarray:
    offset = np.asarray(x) - 17.0
    return np.vecdot(offset, offset)


def run_designopt(method: str, dimension: int, budget: int, seed: int) -> int:
    variables = [do.Real("x", -BOUND, BOUND, size=dimension)]
    problem = do.Problem(variables=variables, model=sphere, vectorized=True)
    return do.solve(problem, method, seed=seed, max_evals=budget).evaluations


def run_minionpy(budget: int, seed: int) -> int:
    import minionpy

    evaluations = 0

    def objective(points: np.ndarray) -> list[float]:
        nonlocal evaluations
        evaluations += len(points)
        return sphere(points).tolist()

    # Without a stop at convergence, it spends the whole budget as DISH does.
    options = {"x_tol": -1.0, "f_tol": -1.0}
    minionpy.jSO(
        objective, [(-BOUND, BOUND)] * DIMENSION, maxevals=budget, seed=seed, options=options
    ).optimize()
    return evaluations


def microseconds(run: Callable[[int], int], repeats: int) -> float:
    """Per evaluation. `run` takes a seed and returns how many it made."""
    times = []
    for seed in range(1, repeats + 1):
        started = time.process_time()
        evaluations = run(seed)
        times.append(1e6 * (time.process_time() - started) / evaluations)
    return min(times)


def method_microseconds(method: str, dimension: int, budget: int, repeats: int) -> float:
    run_designopt(method, DIMENSION, 100, 1)  # imports are not timed
    return microseconds(
        partial(run_designopt, method, dimension, budget), 1 if method in ONE_AT_A_TIME else repeats
    )


def compare_methods(budget: int, repeats: int) -> None:
    peer = microseconds(partial(run_minionpy, budget), repeats)
    print(f"\n{DIMENSION} dimensions, {budget:,} evaluations\n")
    print("| Method | µs per evaluation | Times minionpy's jSO |\n|---|---|---|")
    print(f"| minionpy's jSO | {peer:.2f} | 1.00 |")
    for method in (*DE_FAMILY, *KMA_FAMILY, *ONE_AT_A_TIME):
        own = method_microseconds(method, DIMENSION, budget, repeats)
        print(f"| {method} | {own:.2f} | {own / peer:.2f} |", flush=True)


def show_growth(budget: int, repeats: int) -> None:
    dimensions = (DIMENSION, 200, 1000)
    print(f"\nµs per evaluation, {budget:,} evaluations. The dimension grows {1000 / DIMENSION:.0f}-fold.\n")
    print(f"| Method | {' | '.join(map(str, dimensions))} | Growth |\n|---|{'---|' * (len(dimensions) + 1)}")
    for method in (*DE_FAMILY, *KMA_FAMILY, *ONE_AT_A_TIME):
        times = [method_microseconds(method, each, budget, repeats) for each in dimensions]
        cells = " | ".join(f"{each:.1f}" for each in times)
        print(f"| {method} | {cells} | {times[-1] / times[0]:.1f} |", flush=True)


def peak_megabytes(method: str, budget: int) -> float:
    import resource

    run_designopt(method, DIMENSION, budget, 1)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def show_memory(budget: int) -> None:
    print(f"\n{budget:,} evaluations at {DIMENSION} dimensions\n\n| Method | Peak memory, MB |\n|---|---|")
    for method in ("dish", "kma"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            print(f"| {method} | {fresh.submit(peak_megabytes, method, budget).result():.0f} |", flush=True)


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(["methods", "growth", "memory"]))
@click.option("--max-evals", default=10_000 * DIMENSION, show_default=True, help="For the methods table.")
@click.option("--repeats", default=3, show_default=True)
def main(parts: tuple[str, ...], max_evals: int, repeats: int) -> None:
    # First, since a process starts with its parent's peak on record.
    if not parts or "memory" in parts:
        show_memory(10_000_000)
    if not parts or "methods" in parts:
        compare_methods(max_evals, repeats)
    if not parts or "growth" in parts:
        show_growth(100_000, repeats)


if __name__ == "__main__":
    main()
