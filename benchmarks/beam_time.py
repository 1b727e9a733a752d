"""Seconds for auto's whole search of the beam, and for SciPy to reach 1e-6 of its optimum."""

import statistics
import time

import designopt as do
from benchmarks.peers.__main__ import evaluations_to_solve


def median_seconds(run) -> float:
    def seconds(seed: int) -> float:
        started = time.perf_counter()
        run(seed)
        return time.perf_counter() - started

    return statistics.median(seconds(seed) for seed in range(1, 6))


if __name__ == "__main__":
    ours = median_seconds(lambda seed: do.solve("welded-beam", seed=seed, prove=False))
    theirs = median_seconds(lambda seed: evaluations_to_solve("welded-beam", "scipy-tol0", seed))
    print(f"auto: {ours:.2f} s; differential_evolution(tol=0): {theirs:.2f} s")
