"""The default method: a Lagrangian branch and bound, which also guides an annealer."""
