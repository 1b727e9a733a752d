"""The design problems of the comparison, with their optima."""

from pathlib import Path

import designopt as do

FOLDER = Path(__file__).parent.parent / "problems"

# Proved with SCIP, but for the truss's, which is the best known.
BUILT_IN = {
    "welded-beam": 1.7248523086,
    "welded-beam-ikma": 1.6952471649,
    "pressure-vessel": 6059.714335,
    "pressure-vessel-ikma": 5885.332774,
    "spring": 0.01266523279,
    "speed-reducer": 2994.471066,
    "ten-bar-truss": 5490.737892,
    "gear-train": 2.700857e-12,
}
# The tests prove each of these again, but for the bulkhead's, which is the best known.
CLASSIC = {
    "three-bar-truss": 263.8958434,
    "hollow-cantilever": 1.339956361,
    "tubular-column": 26.53132788,
    "i-beam": 0.01307411891,
    "bulkhead": 6.842958010,
    "gas-compressor": 2964895.417,
    "concrete-beam": 359.208,
    "stock-wire-spring": 2.658559166,
    "stepped-cantilever": 64578.19402,
    "clutch-brake": 0.3136566105,
    "process-synthesis": 4.579582402,
    "batch-plant": 38499.46512,
}
OPTIMA = BUILT_IN | CLASSIC
# `auto` was developed on the other half, and saw these only when it was measured.
HELD_OUT = (
    "welded-beam-ikma",
    "pressure-vessel-ikma",
    "speed-reducer",
    "tubular-column",
    "i-beam",
    "gas-compressor",
    "concrete-beam",
    "stepped-cantilever",
    "clutch-brake",
    "batch-plant",
)


def load(name: str) -> do.Problem:
    return do.load(FOLDER / f"{name}.toml" if name in CLASSIC else name)


def target(name: str) -> float:
    """What counts as reaching the optimum. A relative error means little at the gear train's 1e-12."""
    return 1e-9 if name == "gear-train" else OPTIMA[name] * (1 + 1e-6)
