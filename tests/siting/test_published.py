"""Against the thesis's Table 7.1 and the published optima of Holmberg's instances."""

import csv

import pytest

import designopt as do
from benchmarks.siting_cases import convert_sscflp, czech_regions, generate

NO_HURRY = 600  # seconds; every run here stops by itself long before


@pytest.mark.parametrize("method", ["dr-dish", "small-incinerator", "heuristic-sequence"])
def test_olomouc_needs_one_plant(data, method):
    result = do.solve(do.load(data / "czech-wte", regions="Olomouc"), method, seed=1, max_evals=1000)
    assert round(result.objective / 1e6, 1) == 21.0 and len(result.plants) == 1


@pytest.mark.parametrize(("case", "dicopt"), [(2, 46.3), (3, 61.6), (5, 105.5)])
def test_auto_is_no_dearer_than_dicopt_with_a_proven_gap(data, case, dicopt):
    loaded = do.load(data / "czech-wte", regions=czech_regions(case))
    result = do.solve(loaded, seed=1, options={"gap": 1e-3}, time_limit=NO_HURRY)
    assert result.stopped_by == "proved" and result.gap <= 1e-3
    assert result.objective <= 1.001 * (dicopt + 0.05) * 1e6


@pytest.mark.parametrize("name", ["p1", "p13", "p25", "p41", "p63"])
def test_auto_proves_holmberg_s_optimum(data, tmp_path, name):
    with (data / "sscflp" / "optima.csv").open() as file:
        optima = {row["file"]: float(row["optimum"]) for row in csv.DictReader(file)}
    result = do.solve(convert_sscflp(data / "sscflp" / "holmberg" / name, tmp_path), time_limit=NO_HURRY)
    assert result.status == "optimal" and result.objective == pytest.approx(
        optima[f"holmberg/{name}"], abs=1e-6
    )


def test_a_case_that_is_solved_in_parts_gets_a_small_gap(tmp_path):
    result = do.solve(generate(tmp_path, 420, 40), seed=1, options={"gap": 0.02}, time_limit=NO_HURRY)
    assert result.feasible and result.gap <= 0.02
