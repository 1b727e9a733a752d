"""A result as people read it in a terminal."""

from rich.console import Console
from rich.table import Table

from designopt.search.result import ConstraintState, Result


def print_summary(result: Result) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    objective = "no value" if result.objective is None else f"{result.objective:.7g}"
    gap = "" if result.gap is None else f", gap {result.gap:.2%}"
    console.print(f"{result.problem}: {objective} ({result.status}{gap})\n")
    design = Table("Variable", "Value", "Unit", box=None)
    for name, text in result.printed.items():
        design.add_row(name, text, result.statement["variables"][name]["unit"])
    console.print(design)
    limits = Table("Constraint", "Value", "", "Limit", "Margin", "", box=None)
    for name, state in result.constraints.items():
        if state.value is not None:
            numbers = (f"{state.value:.7g}", state.relation, f"{state.limit:.7g}", f"{state.margin:.3g}")
            limits.add_row(name, *numbers, _verdict(state))
    console.print(limits)
    console.print(*result.notes, f"{result.method}, {result.evaluations:,} evaluations", sep="\n")


def _verdict(state: ConstraintState) -> str:
    return "BROKEN" if not state.holds else "binds" if state.active else ""
