"""The cases that the siting benchmarks and tests use, written as case folders."""

import csv
from pathlib import Path

import numpy as np

# The thesis's case k is the first k of these, except that case 1 is Olomouc.
_REGIONS = [
    "South Moravia", "Zlín", "Olomouc", "Moravia-Silesia", "Pardubice", "Vysočina", "South Bohemia",
    "Hradec Králové", "Central Bohemia", "Prague", "Liberec", "Plzeň", "Ústí", "Karlovy Vary",
]  # fmt: skip


def czech_regions(case):
    return ["Olomouc"] if case == 1 else _REGIONS[:case]


def write_case(folder, rate, **tables):
    """Each table is a list of rows, its header first."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    header = f'name = "{folder.name}"\ncurrency = "EUR"\ntransport_cost_per_t_km = {rate}\n'
    (folder / "case.toml").write_text(header, encoding="utf-8")
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    return folder


def convert_sscflp(file, folder):
    """An instance of Holmberg's or Yang's sets. A cost is for the whole demand, so km is cost over demand."""
    numbers = np.array(Path(file).read_text().replace("\0", "").split(), dtype=float)
    sites, customers = int(numbers[0]), int(numbers[1])
    plants, demands, costs, _ = np.split(numbers[2:], np.cumsum([2 * sites, customers, sites * customers]))
    km = costs.reshape(sites, customers).T / demands[:, np.newaxis]
    names = [f"site {site}" for site in range(sites)]
    return write_case(
        folder,
        1,
        producers=[["name", "waste_t"], *([f"customer {at}", each] for at, each in enumerate(demands))],
        sites=[["name"], *([name] for name in names)],
        capacities=[
            ["site", "capacity_t", "annual_cost"],
            *([name, *plant] for name, plant in zip(names, plants.reshape(-1, 2), strict=True)),
        ],
        distances=[["producer", *names], *([f"customer {at}", *row] for at, row in enumerate(km))],
    )


def generate(folder, producers, sites, seed=1):
    """Clustered towns at about Czechia's density, and sites in towns, with nine options each."""
    rng = np.random.default_rng(seed)
    span = 3 * np.sqrt(producers / 200)
    centres = rng.uniform(0, span, (max(1, producers // 25), 2))
    places = centres[rng.integers(len(centres), size=producers)] + rng.normal(0, 0.35, (producers, 2))
    places = (places + np.array([35, 5])).round(4)
    waste = np.minimum(rng.lognormal(9.2, 0.85, producers), 250_000).round(2)
    hosts = rng.choice(producers, sites, replace=False, p=np.sqrt(waste) / np.sqrt(waste).sum())
    fees = {20: 161, 30: 125, 40: 102, 80: 134, 100: 128, 150: 119, 200: 112, 250: 106, 300: 102}
    levels = rng.uniform(0.85, 1.15, sites)
    return write_case(
        folder,
        0.2,
        producers=[
            ["name", "lat", "lon", "waste_t"],
            *([f"town {at}", *places[at], waste[at]] for at in range(producers)),
        ],
        sites=[
            ["name", "lat", "lon", "existing", "penalty_a", "penalty_b", "penalty_c"],
            *(
                [f"site {at}", *places[host], "yes" if at % 25 == 0 else "no", -1.5e-7, 3e-5, 1.5e-7]
                for at, host in enumerate(hosts)
            ),
        ],
        capacities=[
            ["site", "capacity_t", "annual_cost"],
            *(
                [f"site {at}", 1000 * kt, round(1000 * kt * fee * level)]
                for at, level in enumerate(levels)
                for kt, fee in fees.items()
            ),
        ],
    )
