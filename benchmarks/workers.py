"""How much sooner several workers finish than one, on a model of ten variables that sleeps.

python benchmarks/workers.py [--workers 8] [--sleep 0.05] [--max-evals 1500]
"""

import time

import click
import numpy as np

import designopt as do


def sleepy_problem(seconds: float) -> do.Problem:
    def model(x: np.ndarray) -> dict[str, float]:
        time.sleep(seconds)
        return {"value": np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2), "radius": x @ x}

    return do.Problem([do.Real("x", -2, 2, size=10)], model, constraints={"ball": "radius <= 6"})


@click.command(help=__doc__)
@click.option("--workers", default=8)
@click.option("--sleep", default=0.05, help="Seconds that each evaluation takes.")
@click.option("--max-evals", default=1500)
@click.option("--method", "methods", multiple=True, default=("dish", "auto"))
def main(workers: int, sleep: float, max_evals: int, methods: tuple[str, ...]) -> None:
    problem = sleepy_problem(sleep)
    click.echo(f"| Method | Evaluations | 1 worker, s | {workers} workers, s | Speed-up | Same answer |")
    click.echo("|---|---|---|---|---|---|")
    for method in methods:
        one, many = (do.solve(problem, method, seed=1, max_evals=max_evals, workers=n) for n in (1, workers))
        same = (one.x, one.history) == (many.x, many.history)
        click.echo(
            f"| {method} | {one.evaluations} | {one.seconds:.1f} | {many.seconds:.1f} "
            f"| {one.seconds / many.seconds:.1f} | {'yes' if same else 'no'} |"
        )


if __name__ == "__main__":
    main()
