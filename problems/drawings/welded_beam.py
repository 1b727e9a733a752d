"""The welded beam from the side, and from its tip."""

from collections.abc import Iterator


def draw(h: float, l: float, t: float, b: float, L: float, P: float) -> Iterator[dict]:
    rim = 0.07 * (L + l)  # how far the wall shows around the bar
    top = t / 2 + h + rim
    yield {"shape": "rectangle", "start": (-l - rim, -top), "end": (0, top), "style": "ground"}
    yield {"shape": "rectangle", "start": (-l, -t / 2), "end": (L, t / 2)}
    for side in (-1, 1):
        edge = side * t / 2
        yield {"shape": "rectangle", "start": (-l, edge), "end": (0, edge + side * h), "style": "accent"}
    yield {"shape": "line", "points": [(-l - rim / 2, 0), (L + rim / 2, 0)], "style": "guide"}
    yield {"shape": "arrow", "start": (L, top + rim / 2), "end": (L, t / 2), "text": f"P = {P:,.6g} lb"}
    yield {
        "shape": "dimension",
        "start": (-l, -top),
        "end": (0, -top),
        "text": f"l = {l:.4g} in",
        "offset": -10,
    }
    yield {
        "shape": "dimension",
        "start": (0, -top),
        "end": (L, -top),
        "text": f"L = {L:.4g} in",
        "offset": -10,
    }
    yield {"shape": "label", "at": (0, t / 2 + h / 2), "text": f"weld, h = {h:.4g} in", "shift": (22, 14)}

    wall = L + 5 * rim
    face = wall + b
    yield {"shape": "rectangle", "start": (wall - rim, -top), "end": (wall, top), "style": "ground"}
    yield {"shape": "rectangle", "start": (wall, -t / 2), "end": (face, t / 2)}
    for side in (-1, 1):
        edge = side * t / 2
        fillet = [(wall, edge), (wall + h, edge), (wall, edge + side * h)]
        yield {"shape": "polygon", "points": fillet, "style": "accent"}
    yield {"shape": "dimension", "start": (face, t / 2), "end": (face, -t / 2), "text": f"t = {t:.4g} in"}
    yield {
        "shape": "dimension",
        "start": (wall, -top),
        "end": (face, -top),
        "text": f"b = {b:.4g} in",
        "offset": -10,
    }
    yield {"shape": "label", "at": (wall, top + rim / 2), "text": "End view"}
