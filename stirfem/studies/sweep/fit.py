"""The columns of a sweep through which a power law is to be fitted."""

from typing import Any

from stirfem.cases.errors import InputError
from stirfem.cases.schema import suggest
from stirfem.results.quantities import number_of

from ..runner import Run
from ..table import COLUMNS
from .plan import SweepCases

_SYMBOLS = {"Re": "reynolds", "Pr": "prandtl", "Pe": "peclet", "Nu": "nusselt", "Kp": "kp"}
_SYMBOLS["Po"] = "power_number"


def names_to_fit(text: str, plan: SweepCases) -> list[str]:
    """From "Y=X1,X2", or from "Y" for a fit to the varied keys. Checked before the cases run."""
    y, _, rest = (part.strip() for part in text.partition("="))
    numeric = {v.key: v.numbers for v in plan.variables if v.numbers}
    varied = [key for key, numbers in numeric.items() if len(set(numbers)) > 1]
    y, *x = (
        _SYMBOLS.get(n.strip(), n.strip()) for n in [y, *(rest.split(",") if rest else varied)]
    )
    known = [*numeric]
    for table, columns in COLUMNS.items():
        if table == "flow" or any(getattr(case, table) for case in plan.cases):
            known += columns
        elif absent := [name for name in (y, *x) if name in columns]:
            raise InputError(f"--fit: {absent[0]} needs a [{table}] table in the case.")
    for name in (y, *x):
        if name not in known:
            raise InputError(f'--fit: there is no number "{name[:40]}". {suggest(name, known)}')
    if not x or y in x:
        raise InputError(f"--fit: name other numbers to fit {y} to, as in {y}=reynolds.")
    if len(plan.cases) < len(x) + 2:
        raise InputError(
            f"--fit: this fit needs at least {len(x) + 2} cases, and the sweep has "
            f"{len(plan.cases)}. Add values, or name fewer variables."
        )
    return [y, *x]


def columns_to_fit(names: list[str], plan: SweepCases, runs: list[Run]) -> dict[str, list[Any]]:
    """Of the finished cases that have all these numbers."""
    varied = {v.key: v.numbers for v in plan.variables if v.numbers}
    rows = [
        [varied[name][index] if name in varied else number_of(run.result, name) for name in names]
        for index, run in enumerate(runs)
        if run.result
    ]
    return {name: [row[i] for row in rows if None not in row] for i, name in enumerate(names)}
