"""The pressure vessel, cut along its axis."""

import math
from collections.abc import Iterator


def _half_circle(centre: float, radius: float, side: int) -> list[tuple[float, float]]:
    angles = (math.radians(degrees) for degrees in range(-90, 91, 5))
    return [(centre + side * radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]


def draw(Ts: float, Th: float, R: float, L: float, volume: float) -> Iterator[dict]:
    outer = R + max(Ts, Th)
    yield {"shape": "polygon", "points": _half_circle(0, R, -1) + _half_circle(L, R, 1)[::-1]}
    for centre, side in ((0, -1), (L, 1)):
        head = _half_circle(centre, R, side) + _half_circle(centre, R + Th, side)[::-1]
        yield {"shape": "polygon", "points": head, "style": "accent"}
        yield {"shape": "rectangle", "start": (0, side * R), "end": (L, side * (R + Ts)), "style": "accent"}
        yield {"shape": "line", "points": [(centre, -R), (centre, R)], "style": "guide"}
    yield {"shape": "line", "points": [(-1.15 * outer, 0), (L + 1.15 * outer, 0)], "style": "guide"}
    yield {
        "shape": "dimension",
        "start": (0, -outer),
        "end": (L, -outer),
        "text": f"L = {L:.5g} in",
        "offset": -12,
    }
    yield {"shape": "dimension", "start": (L, R), "end": (L, 0), "text": f"R = {R:.5g} in", "offset": -8}
    yield {"shape": "label", "at": (L / 2, R + Ts), "text": f"shell, Ts = {Ts:.5g} in", "shift": (16, 14)}
    slant = (R + Th) / math.sqrt(2)
    yield {"shape": "label", "at": (-slant, slant), "text": f"head, Th = {Th:.5g} in", "shift": (-8, 26)}
    yield {"shape": "label", "at": (L / 2, -R / 2), "text": f"{volume:,.0f} in³"}
