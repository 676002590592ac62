"""CPU time of the two meshes that every standard run makes, the meshing process included."""

import os
from pathlib import Path

import stirfem
from stirfem.geometries.meshing.stream import build_meshes
from stirfem.solver.accuracy import mesh_size, plan_for

EXAMPLES = Path(__file__).resolve().parents[1] / "cases" / "examples"


def measure() -> list[dict]:
    rows = []
    for name in ("anchor", "ribbon", "ribbon-rig"):
        case = stirfem.load_case(EXAMPLES / f"{name}.toml")
        sizes = [mesh_size(edge) for edge in plan_for(case.solver).edge_sizes[:2]]
        before = sum(os.times()[:4])
        cells = " and ".join(str(len(mesh.cells)) for mesh in build_meshes(case, sizes))
        rows.append(
            {
                "name": f"Meshing {name}.toml",
                "value": round(sum(os.times()[:4]) - before, 2),
                "unit": "CPU s",
                "target": None,
                "note": f"{cells} cells",
            }
        )
    return rows
