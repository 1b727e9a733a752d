"""How the time to load grows with the size of a problem, a catalogue and a siting case.

Run: python benchmarks/loading.py
"""

import tempfile
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np

import designopt as do
from designopt.files.output import write_tables

SCALES = (1, 10, 100)


def write_rows(path: Path, rows: Iterable[Iterable[object]], czech: bool = False) -> None:
    text = "\n".join((";" if czech else ",").join(map(str, row)) for row in rows)
    path.write_text(text.replace(".", ",") if czech else text, encoding="cp1250" if czech else "utf-8")


def formulas(folder: Path, scale: int) -> tuple[Path, str]:
    count = range(50 * scale)
    lines = [f'minimize = "{" + ".join(f"f{at}" for at in count)}"', "[variables]"]
    lines += [f"x{at} = {{ min = 1, max = 2 }}" for at in count]
    lines += ["[formulas]", *(f'f{at} = "x{at}^2 + sqrt(x{at // 2}) / 3"' for at in count)]
    lines += ["[constraints]", *(f'c{at} = "1 <= f{at} * x{at} <= 6"' for at in count)]
    (folder / "problem.toml").write_text("\n".join(lines))
    return folder / "problem.toml", f"{len(count):,} each of variables, formulas and constraints"


def catalogue(folder: Path, scale: int, file: str) -> tuple[Path, str]:
    cells = np.random.default_rng(0).uniform(1, 900, (200 * scale, 8)).round(2).tolist()
    rows = [["name", *"abcdefgh"], *([f"part {at}", *row] for at, row in enumerate(cells))]
    write_tables(folder / file, {"parts": rows})
    (folder / "problem.toml").write_text(f'minimize = "part.a"\n[variables]\npart = {{ table = "{file}" }}')
    return folder / "problem.toml", f"{len(cells):,} rows"


def case(folder: Path, scale: int, czech: bool) -> tuple[Path, str]:
    """The distances, which are most of a case, grow by `scale`."""
    producers = [f"Městečko {at}" for at in range(round(600 * scale**0.5))]
    sites = [f"Spalovna {at}" for at in range(round(40 * scale**0.5))]
    km = np.random.default_rng(0).uniform(1, 500, (len(producers), len(sites))).round(1).tolist()
    options = [[site, 20_000 * size, 2_000_000 * size] for site in sites for size in range(1, 16)]
    tables = {
        "producers": [["name", "waste_t"], *([name, 5000.5] for name in producers)],
        "sites": [["name", "existing"], *([name, "no"] for name in sites)],
        "capacities": [["site", "capacity_t", "annual_cost"], *options],
        "distances": [["producer", *sites], *([name, *row] for name, row in zip(producers, km, strict=True))],
    }
    for name, rows in tables.items():
        write_rows(folder / f"{name}.csv", rows, czech)
    (folder / "case.toml").write_text("transport_cost_per_t_km = 0.2")
    return folder, f"{len(producers):,} producers by {len(sites)} sites"


def seconds_to_load(path: Path) -> float:
    """The least CPU time of three loads, which leaves out the imports."""
    times = []
    for _ in range(3):
        started = time.process_time()
        do.load(path)
        times.append(time.process_time() - started)
    return min(times)


def main() -> None:
    inputs: dict[str, Callable[[Path, int], tuple[Path, str]]] = {
        "Formulas": formulas,
        "Catalogue, CSV": partial(catalogue, file="parts.csv"),
        "Catalogue, xlsx": partial(catalogue, file="parts.xlsx"),
        "Case, UTF-8": partial(case, czech=False),
        "Case, Windows-1250 with decimal commas": partial(case, czech=True),
    }
    print("| Input | Largest size | CPU s at 1/100 | at 1/10 | at that size |\n|---|---|---|---|---|")
    for label, write in inputs.items():
        times = []
        for scale in SCALES:
            with tempfile.TemporaryDirectory() as folder:
                path, size = write(Path(folder), scale)
                times.append(f"{seconds_to_load(path):.3f}")
        print(f"| {label} | {size} | {' | '.join(times)} |", flush=True)


if __name__ == "__main__":
    main()
