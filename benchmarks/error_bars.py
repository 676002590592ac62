"""Whether the torque's error bar covers the error, on geometries other than the references.

Each case is solved at draft and at standard accuracy and compared with a fine run.
"""

import tomllib
from collections.abc import Iterator

from stirfem.cases import templates
from stirfem.cases.case import Case

from . import designs
from .flow import THINNING, YIELDING
from .timing import EXAMPLES, kept_run

RIBBON = tomllib.loads((EXAMPLES / "ribbon.toml").read_text())
ANCHOR = tomllib.loads((EXAMPLES / "anchor.toml").read_text())
CASES = {
    "anchor, n = 0.2": (ANCHOR, {"fluid.viscosity": THINNING}),
    "anchor, narrow gap": (ANCHOR, {"impeller.diameter": 0.388, "impeller.thickness": 0.008}),
    "anchor, thick, dished": (
        ANCHOR,
        {"impeller.diameter": 0.3, "impeller.thickness": 0.015, "vessel.bottom": "dished"},
    ),
    "anchor, thin, Re 30": (ANCHOR, {"impeller.thickness": 0.002, "impeller.speed": "25 rps"}),
    "single ribbon, arms": (RIBBON, {"impeller.flights": 1, "impeller.arms": 3}),
    "single ribbon, wide, yield stress": (
        RIBBON,
        {"impeller.flights": 1, "impeller.width": 0.06, "fluid.viscosity": YIELDING},
    ),
    **{
        kind: (tomllib.loads(templates.template(kind)), {})
        for kind in ("screw", "pitched_blade_turbine", "paddle")
    },
}
_DESIGNS = range(70, 80)  # one of each kind; the bar's rules rest on the first alone


def _cases() -> Iterator[tuple[str, Case]]:
    for name, (document, values) in CASES.items():
        yield name, Case.read(document).with_values(values | {"heat": None, "mixing": None})
    for index in _DESIGNS:
        thickness = designs.thickness_for(index, designs.target_reynolds(index))
        case = Case.read(designs.design(index, thickness, "draft"))
        yield f"{case.impeller.kind}, {case.fluid.viscosity.model}", case


def measure() -> Iterator[dict]:
    covered = []
    for name, case in _cases():
        fine = kept_run(case.with_values({"solver.accuracy": "fine"}))
        line = {
            "Case": name,
            "Re": f"{fine['reynolds']:.3g}",
            "Bar at `fine`": f"{fine['bar']:.1%}",
        }
        for accuracy in "draft", "standard":
            run = kept_run(case.with_values({"solver.accuracy": accuracy}))
            error = run["torque"] / fine["torque"] - 1
            covered.append(abs(error) <= run["bar"])
            line[f"Error and bar at `{accuracy}`, %"] = against_bar(error, run["bar"], covered[-1])
        yield line
    independent = covered[2 * (len(CASES) + 1) :]
    yield {
        "Covered by the bar": f"{sum(covered)} of {len(covered)}",
        "Of those on which its rules do not rest": f"{sum(independent)} of {len(independent)}",
    }


def against_bar(error: float, bar: float, is_covered: bool) -> str:
    """In percent, and a miss in bold."""
    text = f"{100 * error:+.1f} ± {100 * bar:.1f}"
    return text if is_covered else f"**{text}**"
