"""Heat transfer with internals: what it costs, and where its answer is known."""

from collections.abc import Iterator
from pathlib import Path

import gmsh

import stirfem

from .heat import at_peclet
from .heat_runs import KEPT, described, heat_run
from .timing import EXAMPLES, row

_TUBE = {"diameter": 0.22, "thickness": 0.01, "height": 0.24, "elevation": 0.09}


def draught_tubes(folder: Path, accuracy: str) -> tuple[stirfem.Case, stirfem.Case]:
    """A screw in the built-in draught tube, and in the same tube as an internal from CAD."""
    step = folder / "draught-tube.step"
    if not step.exists():  # each export has a new date in it, and so would count as a new case
        folder.mkdir(parents=True, exist_ok=True)
        _write_tube(step)
    screw = {"kind": "screw", "diameter": 0.19, "height": 0.26, "pitch": 0.13, "speed": "6 rpm"}
    case = stirfem.load_case(EXAMPLES / "anchor-heat.toml", {"solver.accuracy": accuracy})
    case = case.with_values({"impeller": screw | {"bottom_clearance": 0.08}})
    case = at_peclet(case, 2e4)
    internal = {"kind": "cad", "file": str(step), "unit": "mm"}
    return (
        case.with_values({"vessel.draught_tube": _TUBE}),
        case.with_values({"vessel.internals": [internal]}),
    )


def _write_tube(path: Path) -> None:
    diameter, thickness, height, elevation = (1000 * value for value in _TUBE.values())
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        outer, inner = (
            [(3, gmsh.model.occ.addCylinder(0, 0, elevation, 0, 0, height, radius))]
            for radius in (diameter / 2 + thickness, diameter / 2)
        )
        gmsh.model.occ.cut(outer, inner)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    finally:
        gmsh.finalize()


def measure() -> Iterator[dict]:
    built_in, internal = map(heat_run, draught_tubes(KEPT, "standard"))
    error = 100 * (internal["nusselt"] / built_in["nusselt"] - 1)
    note = f"{described(internal)} | {described(built_in)}"
    yield row("a draught tube as an internal: off the steady solver", error, "%", note=note)

    anchor = stirfem.load_case(EXAMPLES / "anchor-heat.toml")
    tube = stirfem.load_case(EXAMPLES / "anchor-tube.toml").as_dict()["vessel"]["internals"]
    thin = [each | {"diameter": 0.012} for each in tube]
    held_from_below = {"impeller.bottom_bar": True, "impeller.arms": None}
    ribbon = stirfem.load_case(EXAMPLES / "ribbon-heat.toml", held_from_below)
    for name, case, internals in ("anchor", anchor, tube), ("ribbon", ribbon, thin):
        plain = at_peclet(case, 1e5)
        alone, run = heat_run(plain), heat_run(plain.with_values({"vessel.internals": internals}))
        ratio, note = run["wall"] / alone["wall"], f"{described(run)} | {described(alone)}"
        yield row(f"{name} and tube at Pe 1e5, over the plain vessel's time", ratio, "", "3", note)

    # Too few positions would raise Nu with Pe. `standard` has more, and so shows whether they do.
    for accuracy, peclet in [
        *(("draft", each) for each in (1e4, 1e5, 1e6, 1e7)),
        ("standard", 1e6),
    ]:
        values = {"vessel.internals": tube, "solver.accuracy": accuracy, "solver.time_budget": 3600}
        run = heat_run(at_peclet(anchor.with_values(values), peclet))
        name = f"anchor and tube, Pe {peclet:.0e}, {accuracy}"
        yield row(name, run["nusselt"], "", note=described(run))
