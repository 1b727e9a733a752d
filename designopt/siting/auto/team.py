"""Runs the tree and the improver side by side, on two threads, and reports what they find."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import numpy as np

from designopt.siting.auto.improving import Improver
from designopt.siting.auto.relaxation import Relaxation
from designopt.siting.auto.shelf import Shelf
from designopt.siting.auto.tree import Tree
from designopt.siting.methods import Steps, Task
from designopt.siting.network import Step

_REPORT_SECONDS = 0.05


def solve_together(task: Task) -> Steps:
    # Pruning at a little less than the gap asked for leaves room for rounding.
    shelf, relaxations = (
        Shelf(task.network, 0.9 * task.gap, task.max_evals),
        [Relaxation(task.network) for _ in range(2)],
    )
    shelf.offer(task.start)
    tree, done = Tree(shelf, relaxations[0]), threading.Event()
    rngs = np.random.default_rng(task.seed).spawn(2)
    helper, improver = (Improver(shelf, tree, *own) for own in zip(relaxations, rngs, strict=True))

    def stopped_by() -> str | None:
        if shelf.is_spent:
            return "budget"
        return "proved" if tree.bound >= shelf.cutoff else None

    def bound() -> None:
        if not tree.expand(relaxations[0]):
            helper.step()

    def repeat(step: Callable[[], None]) -> None:
        while not done.is_set() and not stopped_by():
            step()

    with ThreadPoolExecutor(2) as threads:
        try:
            running, reported, reason = (
                [threads.submit(repeat, step) for step in (bound, improver.step)],
                None,
                None,
            )
            while reason is None:
                for ended in wait(running, _REPORT_SECONDS, FIRST_COMPLETED).done:
                    ended.result()
                reason, proved, plan = stopped_by(), tree.bound, shelf.plan
                yield Step(
                    None if plan is reported else plan, shelf.rounded_up(proved), shelf.evaluations, reason
                )
                reported = plan
        finally:
            done.set()
