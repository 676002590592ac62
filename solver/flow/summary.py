"""From the flow on several meshes to a result with error bars."""

import math
from collections.abc import Sequence

from stirfem.cases.case import Case
from stirfem.cases.viscosity import Newtonian

from ..accuracy import SCATTER, disagreement, extrapolate
from . import quantities
from .levels import FlowLevel, extrapolated_torque
from .loads import steady_load
from .metzner_otto import effective_shear_rate
from .results import FlowResult, MeshLevel


def summarise(
    levels: Sequence[FlowLevel],
    temperature: float | None,
    heat_error: float = 0.0,
    mean_torque: tuple[float, float] | None = None,
) -> tuple[FlowResult, dict[str, float]]:
    """Re is at this bulk temperature; `heat_error` is what heat leaves in the torque.

    `mean_torque`, with its error, takes the place of the levels' own.
    """
    finest = levels[-1].problem
    impeller, fluid = finest.case.impeller, finest.case.fluid.effective()
    speed, diameter = impeller.speed, impeller.reference_diameter
    torque, mesh_error = mean_torque or extrapolated_torque(levels)
    capping, plug_error = levels[0].regularisation_effects
    rheology_error = capping + _thinning(finest.case) * SCATTER * levels[-1].size.edge
    torque_error = math.hypot(mesh_error + rheology_error, heat_error)
    viscosity, viscosity_error, ks, ks_error = _apparent_viscosity(levels)
    viscosity *= float(fluid.viscosity.temperature_factor(temperature))
    power = 2 * math.pi * speed * torque
    reynolds = fluid.density * speed * diameter**2 / viscosity
    power_number = power / (fluid.density * speed**3 * diameter**5)

    last = [level.problem for level in levels[-2:]]
    for problem in last:
        quantities.level_pressure(problem)
    thrusts = [quantities.axial_thrust(problem) for problem in last]
    circulations = [quantities.circulation(problem) for problem in last]
    unyielded = [s for p in last if (s := quantities.unyielded_share(p)) is not None]
    floor = 2 * torque_error  # for what two meshes may agree on by chance
    uncertainty = {
        **dict.fromkeys(("torque_N_m", "peak_torque_N_m", "power_W", "power_number"), torque_error),
        # What thinning adds to the errors of torque and viscosity cancels in their ratio.
        "kp": math.hypot(mesh_error, heat_error),
        "axial_thrust_N": disagreement(thrusts) + floor,
        "circulation_m3_s": disagreement(circulations) + floor,
    }
    if ks is not None:
        uncertainty |= {"ks": ks_error, "reynolds": viscosity_error}
    if unyielded and unyielded[-1]:
        uncertainty["unyielded_share"] = disagreement(unyielded) + floor + plug_error
    flow = FlowResult(
        torque_N_m=torque,
        power_W=power,
        reynolds=reynolds,
        power_number=power_number,
        kp=power_number * reynolds,
        ks=ks,
        apparent_viscosity_Pa_s=viscosity,
        axial_thrust_N=thrusts[-1],
        circulation_m3_s=circulations[-1],
        circulation_number=circulations[-1] / (speed * diameter**3),
        unyielded_share=unyielded[-1] if unyielded else None,
        shear_rate_range_1_s=quantities.shear_rate_range(finest),
        regularisation_effect=capping,
        balance=quantities.torque_balance(finest),
        levels=tuple(_summary(level) for level in levels),
        peak_torque_N_m=torque,
        loads=(steady_load(last, floor),),
    )
    return flow, uncertainty


def _apparent_viscosity(levels: Sequence[FlowLevel]) -> tuple[float, float, float | None, float]:
    """It and the Metzner-Otto constant, each with its relative uncertainty."""
    finest = levels[-1].problem
    law, speed = finest.case.fluid.effective().viscosity, finest.case.impeller.speed
    if isinstance(law, Newtonian):
        return law.viscosity, 0.0, None, 0.0
    edges = [level.size.edge for level in levels]
    viscosity, error = extrapolate(edges, [level.apparent_viscosity for level in levels])
    # The two torques behind this ratio scatter alike, as far as the liquid is Newtonian.
    error += (
        levels[0].regularisation_effects[0]
        + (2 * _thinning(finest.case) - 1) * SCATTER * levels[-1].size.edge
    )
    found = effective_shear_rate(law, viscosity, speed)
    if found is None:
        return viscosity, error, None, 0.0
    rate, slope = found
    return viscosity, error, rate / speed, error / abs(slope)


def _thinning(case: Case) -> float:
    """|1 − n| over the vessel's shear rates. Meshes scatter more the further from Newtonian."""
    law, speed = case.fluid.effective().viscosity, case.impeller.speed
    return min(1.0, abs(math.log10(law.at(70 * speed) / law.at(7 * speed))))


def _summary(level: FlowLevel) -> MeshLevel:
    return MeshLevel(
        edge_size_m=level.size.edge * level.problem.case.impeller.diameter,
        cells=len(level.problem.mesh.cells),
        unknowns=level.problem.equations.unknowns,
        torque_N_m=level.torque,
        nonlinear_steps=level.steps,
        krylov_iterations=level.iterations,
    )
