"""Whether the torque's error bar covers the error, on geometries other than the references.

Each case is solved at draft and at standard accuracy and compared with a fine run.
"""

import tomllib
from collections.abc import Iterator

from stirfem.cases import templates
from stirfem.cases.case import Case
from stirfem.solver.run import solve_case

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


def measure() -> Iterator[dict]:
    for name, (document, values) in CASES.items():
        case = Case.read(document).with_values(values | {"heat": None, "mixing": None})
        draft, standard, fine = (
            solve_case(case.with_values({"solver.accuracy": accuracy}))
            for accuracy in ("draft", "standard", "fine")
        )
        for accuracy, run in (("draft", draft), ("standard", standard)):
            error = 100 * (run.flow.torque_N_m / fine.flow.torque_N_m - 1)
            bar, fine_bar = (100 * r.uncertainty["torque_N_m"] for r in (run, fine))
            note = f"fine run ± {fine_bar:.2f}%"
            yield row(f"{name}, {accuracy}: off the fine run", error, "%", f"± {bar:.2f}", note)
