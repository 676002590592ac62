"""The numbers that describe a flow, named as in result.json."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MeshLevel:
    """The solution on one mesh, before extrapolation."""

    edge_size_m: float
    cells: int
    unknowns: int
    torque_N_m: float
    nonlinear_steps: int
    krylov_iterations: int


@dataclass(frozen=True)
class TorqueBalance:
    """Three torques on the finest mesh, which conservation makes equal."""

    impeller_N_m: float
    wall_N_m: float
    dissipation_N_m: float


@dataclass(frozen=True)
class FlowResult:
    torque_N_m: float
    power_W: float
    reynolds: float
    power_number: float
    kp: float
    ks: float | None
    apparent_viscosity_Pa_s: float
    axial_thrust_N: float  # of the liquid on the impeller, upward
    circulation_m3_s: float  # the largest upward flow through a horizontal plane
    circulation_number: float  # circulation / (N D³)
    unyielded_share: float | None
    shear_rate_range_1_s: tuple[float, float]  # where the middle 90% of the power is dissipated
    regularisation_effect: float  # its relative effect on the torque
    balance: TorqueBalance
    levels: tuple[MeshLevel, ...]
