"""A plane pin-jointed truss, by the direct stiffness method."""

from collections.abc import Iterator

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


def draw(area: np.ndarray, stress: np.ndarray, load: float) -> Iterator[dict]:
    """Each bar is as wide as a round one of its section would be, in proportion."""
    yield {"shape": "rectangle", "start": (-30, -30), "end": (0, 390), "style": "ground"}
    for bar, (start, end) in enumerate(NODES[BARS]):
        style = "part" if stress[bar] >= 0 else "accent"
        yield {"shape": "line", "points": [start, end], "width": 1.1 * area[bar] ** 0.5, "style": style}
        # The diagonals cross at their middles.
        along = 0.3 if (end - start).all() else 0.5
        yield {"shape": "label", "at": start + along * (end - start), "text": f"[{bar}] {area[bar]:g}"}
    for node in NODES:
        yield {"shape": "circle", "at": node, "radius": 10, "style": "void"}
    for x, y in NODES[list(LOADED_NODES)]:
        yield {"shape": "arrow", "start": (x, y - 10), "end": (x, y - 70), "text": f"{load:,.6g} lb"}
    for start, end in (((0, 375), (360, 375)), ((360, 375), (720, 375)), ((-30, 0), (-30, 360))):
        yield {"shape": "dimension", "start": start, "end": end, "text": "360 in", "offset": 10}
    for y, style, meaning in ((260, "part", "tension"), (215, "accent", "compression")):
        yield {"shape": "line", "points": [(830, y), (870, y)], "width": 3, "style": style}
        yield {"shape": "label", "at": (870, y), "text": meaning, "shift": (3, 0)}
    yield {"shape": "label", "at": (822, 150), "text": "[bar] section, in²", "shift": (1, 0)}
