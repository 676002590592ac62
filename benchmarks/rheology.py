"""How often `fit_rheology` names the true law, how honest its intervals are, and its speed."""

import time
from collections.abc import Iterator

import numpy as np

import stirfem
from stirfem.cases import viscosity as laws

TRIALS = 25
SCATTER = 0.02
RATES = np.geomspace(0.01, 1000, 25)
LAWS = (
    laws.Newtonian(viscosity=98),
    laws.PowerLaw(consistency=12, flow_index=0.4),
    laws.Bingham(yield_stress=20, plastic_viscosity=0.5),
    laws.Casson(yield_stress=20, plastic_viscosity=0.5),
    laws.HerschelBulkley(yield_stress=30, consistency=8, flow_index=0.45),
    laws.CarreauYasuda(zero_shear_viscosity=200, time_constant=2, flow_index=0.35),
    laws.Cross(zero_shear_viscosity=300, time_constant=3, exponent=0.8),
    laws.Ellis(zero_shear_viscosity=50, half_stress=80, exponent=3),
)


def measure() -> Iterator[dict]:
    random, named, covered = np.random.default_rng(0), [], []
    start = time.process_time()
    for law in LAWS * TRIALS:
        stress = RATES * law.at(RATES) * np.exp(random.normal(0, SCATTER, len(RATES)))
        fit = stirfem.fit_rheology(shear_rate=RATES, stress=stress)
        named.append(type(fit.law) is type(law))
        for name, spread in fit.candidates[0].uncertainty.items() if named[-1] else ():
            covered.append(abs(getattr(law, name) / fit.parameters[name] - 1) <= spread)
    yield {
        "Curves": f"{len(named)} of {len(RATES)} points, with {SCATTER:.0%} scatter",
        "True law chosen": f"{np.mean(named):.0%}",
        "True value within the interval": f"{np.mean(covered):.0%}",
        "CPU time of a fit": f"{(time.process_time() - start) / len(named):.2f} s",
    }
