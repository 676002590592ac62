"""Whether the torque's error bar covers the error, on geometries other than the references.

Each case is solved at draft and at standard accuracy and compared with a fine run.
"""

import tomllib
from collections.abc import Iterator

from stirfem.cases import templates
from stirfem.cases.case import Case
from stirfem.solver.run import solve_case

from . import designs
from .timing import EXAMPLES, row

RIBBON = tomllib.loads((EXAMPLES / "ribbon.toml").read_text())
ANCHOR = tomllib.loads((EXAMPLES / "anchor.toml").read_text())
THINNING = {"model": "power_law", "consistency": 100, "flow_index": 0.2}
YIELDING = {"model": "herschel_bulkley", "consistency": 30, "flow_index": 0.5, "yield_stress": 200}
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
_DESIGNS = range(70, 80)  # one of each kind, on which no part of the bar rests


def _cases() -> Iterator[tuple[str, Case]]:
    for name, (document, values) in CASES.items():
        yield name, Case.read(document).with_values(values | {"heat": None, "mixing": None})
    for index in _DESIGNS:
        thickness = designs.thickness_for(index, designs.target_reynolds(index))
        case = Case.read(designs.design(index, thickness, "draft"))
        yield f"{case.impeller.kind}, {case.fluid.viscosity.model}", case


def measure() -> Iterator[dict]:
    for name, case in _cases():
        draft, standard, fine = (
            solve_case(case.with_values({"solver.accuracy": accuracy}))
            for accuracy in ("draft", "standard", "fine")
        )
        for accuracy, run in (("draft", draft), ("standard", standard)):
            error = 100 * (run.flow.torque_N_m / fine.flow.torque_N_m - 1)
            bar, fine_bar = (100 * r.uncertainty["torque_N_m"] for r in (run, fine))
            note = f"fine run ± {fine_bar:.2f}%, at Re {fine.flow.reynolds:.2g}"
            yield row(f"{name}, {accuracy}: off the fine run", error, "%", f"± {bar:.2f}", note)
