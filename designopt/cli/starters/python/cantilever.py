"""A stepped cantilever under a tip load. Replace it with your own analysis."""

import numpy as np


def analyse(width: float, depth: np.ndarray, load: float, length: float, E: float) -> dict:
    """One design's responses: numbers or arrays, by name. An exception marks the design as failed."""
    arms = np.linspace(length, 0, len(depth) + 1)  # from each joint to the tip
    inertia = width * depth**3 / 12
    return {
        "volume": width * depth.mean() * length,
        "stress": load * arms[:-1] * depth / (2 * inertia),
        "deflection": np.sum(load * (arms[:-1] ** 3 - arms[1:] ** 3) / (3 * E * inertia)),
    }
