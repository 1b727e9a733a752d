"""A plane pin-jointed truss, by the direct stiffness method."""

import numpy as np

NODES = np.array([(720, 360), (720, 0), (360, 360), (360, 0), (0, 360), (0, 0)], dtype=float)
BARS = np.array([(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]) - 1
FREE_NODES = 4  # the last two are pinned
LOADED_NODES = (1, 3)

_SPANS = NODES[BARS[:, 1]] - NODES[BARS[:, 0]]
LENGTHS = np.hypot(*_SPANS.T)


def _stretch_per_displacement() -> np.ndarray:
    matrix = np.zeros((len(BARS), len(NODES), 2))
    for bar, (start, end) in enumerate(BARS):
        matrix[bar, end] = _SPANS[bar] / LENGTHS[bar]
        matrix[bar, start] = -matrix[bar, end]
    return matrix[:, :FREE_NODES].reshape(len(BARS), -1)


STRETCH = _stretch_per_displacement()


def analyse(area: np.ndarray, load: float, E: float) -> dict[str, np.ndarray]:
    stiffness = STRETCH.T @ ((E * area / LENGTHS)[:, np.newaxis] * STRETCH)
    forces = np.zeros((FREE_NODES, 2))
    forces[LOADED_NODES, 1] = -load
    displacement = np.linalg.solve(stiffness, forces.ravel())
    return {
        "volume": area @ LENGTHS,
        "stress": E * (STRETCH @ displacement) / LENGTHS,
        "displacement": displacement,
    }
