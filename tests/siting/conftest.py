import pytest

from benchmarks.siting_cases import write_case


@pytest.fixture
def tables():
    """A small case whose costs can be worked out on paper."""
    return {
        "producers": [
            ["name", "region", "lat", "lon", "waste_t"],
            ["Ústí", "North", 50.66, 14.03, 6000],
            ["Děčín", "North", 50.78, 14.21, 3000],
            ["Tábor", "South", 49.41, 14.66, 5000],
            ["Písek", "West", 49.31, 14.15, 2000],
        ],
        "sites": [
            ["name", "region", "lat", "lon", "existing", "penalty_a", "penalty_b", "penalty_c"],
            ["Old", "North", 50.66, 14.03, "yes", "", "", ""],
            ["New", "South", 49.41, 14.66, "no", 1e-5, 1e-4, 1e-5],
        ],
        "capacities": [
            ["site", "capacity_t", "annual_cost"],
            ["Old", 10000, 500000],
            ["New", 20000, 1500000],
            ["New", 8000, 700000],
        ],
        "distances": [
            ["producer", "Old", "New"],
            ["Ústí", 0, 180],
            ["Děčín", 20, 200],
            ["Tábor", 180, 0],
            ["Písek", 190, 50],
        ],
    }


@pytest.fixture
def folder(tmp_path, tables):
    return write_case(tmp_path / "case", 0.5, **tables)


@pytest.fixture
def best():
    """The best plan and its cost: transport, two plants, and the penalty of 8 kt at one eighth idle."""
    plan = {"Ústí": "Old", "Děčín": "Old", "Tábor": "New", "Písek": "New"}
    return plan, 0.5 * (3000 * 20 + 2000 * 50) + 500_000 + 700_000 + 1 / (1e-5 + 1e-4 / 8 + 1e-5 * 8)
