"""The baseline: Taylor-Hood in plain DOLFINx, solved by MUMPS. EXAMPLE and edge size, as JSON."""

import json
import sys
import time

import basix.ufl
import numpy as np

from stirfem.cases.reader import load_case
from stirfem.geometries.mesh.tagged import Boundary, MeshSize
from stirfem.geometries.meshing.stream import build_meshes
from stirfem.solver.backend import PETSc, dolfinx
from stirfem.solver.distribute import DistributedMesh

from .timing import EXAMPLES


def solve(name: str, size: MeshSize) -> dict:
    import ufl
    from dolfinx.fem.petsc import LinearProblem

    case = load_case(EXAMPLES / f"{name}.toml")
    distributed = DistributedMesh(build_meshes(case, [size])[0])
    started = time.process_time()
    domain, tags, fem = distributed.domain, distributed.facet_tags(), dolfinx.fem
    velocity = basix.ufl.element("Lagrange", "tetrahedron", 2, shape=(3,))
    pressure = basix.ufl.element("Lagrange", "tetrahedron", 1)
    space = fem.functionspace(domain, basix.ufl.mixed_element([velocity, pressure]))
    (u, p), (v, q) = ufl.TrialFunctions(space), ufl.TestFunctions(space)
    dx = ufl.dx(metadata={"quadrature_degree": 4})
    viscous = 2 * ufl.inner(ufl.sym(ufl.grad(u)), ufl.sym(ufl.grad(v)))
    form = (viscous - p * ufl.div(v) - q * ufl.div(u) - 1e-8 * p * q) * dx

    velocities = space.sub(0).collapse()[0]
    still, turning = fem.Function(velocities), fem.Function(velocities)
    turning.interpolate(lambda x: 2 * np.pi * np.array([-x[1], x[0], 0 * x[2]]))
    conditions = [
        fem.dirichletbc(
            value,
            fem.locate_dofs_topological((space.sub(0), velocities), 2, tags.find(tag)),
            space.sub(0),
        )
        for tag, value in (
            (Boundary.IMPELLER, turning),
            (Boundary.WALL, still),
            (Boundary.BOTTOM, still),
        )
    ]
    upward = space.sub(0).sub(2)
    on_surface = fem.locate_dofs_topological(upward, 2, tags.find(Boundary.SURFACE))
    conditions.append(fem.dirichletbc(PETSc.ScalarType(0), on_surface, upward))
    solution = LinearProblem(
        form,
        ufl.dot(fem.Constant(domain, np.zeros(3)), v) * dx,
        bcs=conditions,
        petsc_options_prefix="plain_",
        petsc_options={
            "ksp_type": "preonly",
            "pc_type": "cholesky",  # the system is symmetric, which halves the work
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_icntl_14": 60,
            "ksp_error_if_not_converged": True,
        },
    ).solve()
    strain = ufl.sym(ufl.grad(ufl.split(solution)[0]))
    power = fem.assemble_scalar(fem.form(2 * ufl.inner(strain, strain) * dx))
    return {
        "kp": power / case.impeller.diameter**3,
        "unknowns": space.dofmap.index_map.size_global,
        "solve_s": time.process_time() - started,
    }


if __name__ == "__main__":
    example, sizes = map(json.loads, sys.argv[1:])
    print(json.dumps(solve(example, MeshSize(*sizes))))
