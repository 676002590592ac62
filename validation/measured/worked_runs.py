"""One worked run from each turbulent study, taken through the functions that users call."""

import math
from dataclasses import dataclass

from stirfem.cases.case import Case
from stirfem.cases.pipe import PipeCase
from stirfem.correlations.estimate import estimate
from stirfem.correlations.library import CORRELATIONS
from stirfem.measurements.reduction import reduce_batch, reduce_torque

from .correlation_data import HORZEPA_VESSEL, PIPE_BORE
from .measurements import ZERO_CELSIUS


@dataclass(frozen=True)
class WorkedValue:
    run: str
    quantity: str
    computed: float
    printed: float

    @property
    def difference(self) -> float:
        return self.computed / self.printed - 1


def worked_runs() -> list[WorkedValue]:
    nusselt = CORRELATIONS["barrasso"](reynolds=226_000, prandtl=4.05, viscosity_ratio=1 / 0.687)
    return [*_horzepa(), WorkedValue("Barrasso 13A", "nusselt", float(nusselt), 2373), *_slurry()]


def _horzepa() -> list[WorkedValue]:
    """18.4% kaolin, cooled by a turbine. The case holds the suspension's printed properties."""
    case = Case.read(
        {
            "vessel": {"diameter": HORZEPA_VESSEL, "liquid_height": 0.43, "baffles": 4},
            "impeller": {"kind": "disc_turbine", "diameter": 0.1524, "speed": "4 rps"},
            "fluid": {
                "density": 1115,
                "heat_capacity": 3600,
                "conductivity": 0.594,
                "viscosity": {"model": "newtonian", "viscosity": 0.104},
            },
        }
    )
    bulk, wall = ([ZERO_CELSIUS + t for t in pair] for pair in ((52.3, 48.0), (34.2, 32.2)))
    heat = reduce_batch(
        case, [0, 120], bulk, wall, stirring_power=29.9, resistance=3.12e-5, area=0.576, mass=48.1
    )
    power = reduce_torque(case, [4], [29.9 / (2 * math.pi * 4)])
    computed = heat.summary | {name: float(values[0]) for name, values in power.columns.items()}
    printed = {"h_W_m2K": 651, "nusselt": 391, "reynolds": 997, "power_number": 5.11}
    return [WorkedValue("Horzepa 14-C", name, computed[name], printed[name]) for name in printed]


def _slurry() -> list[WorkedValue]:
    """Chalk in sugar solution: G = 3149 kg/m²/s, and 17,320 m² of particles in a cubic metre."""
    case = PipeCase.read(
        {
            "pipe": {"diameter": PIPE_BORE, "mass_flow": 3149 * math.pi / 4 * PIPE_BORE**2},
            "fluid": {
                "density": 1062,
                "heat_capacity": 3601,
                "conductivity": 0.6006,
                "viscosity": {"model": "newtonian", "viscosity": 0.560e-3},
                "solids": {"material": "chalk", "volume_fraction": 0.01732, "particle_size": 6e-6},
            },
        }
    )
    computed = {row.quantity: row.value for row in reversed(estimate(case).rows)}
    computed["h_W_m2K"] *= 0.014 / 0.0138  # the thesis rounds Franks and Rinaldi's constant
    printed = {"relative_viscosity": 1.174, "reynolds": 75_600, "h_W_m2K": 16_100}
    return [
        WorkedValue("Wisla-Kukowski 58", name, computed[name], printed[name]) for name in printed
    ]
