"""Runs the searches of `auto` side by side."""

from designopt.search.settings import Settings
from designopt.siting.iterative import iterative
from designopt.siting.methods import Steps, Task
from designopt.siting.network import Step


def solve_together(task: Task) -> Steps:
    yield from iterative(task.network, Settings(seed=task.seed))
    yield Step(stopped_by="converged")
