"""Exact solvers: the translation to Pyomo, and the child process in which they run."""
