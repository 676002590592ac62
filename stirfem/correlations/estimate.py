"""Every correlation that applies to a case, and what follows from the best of them."""

import math

import numpy as np

from stirfem.cases.case import Case
from stirfem.cases.pipe import PipeCase
from stirfem.cases.presets import warnings_for

from .pipe_estimate import estimate_pipe
from .rows import Estimate, Row
from .vessel_estimate import estimate_vessel

WIDE_SPREAD = 2  # the ratio of the highest to the lowest that earns a warning


def estimate(case: Case | PipeCase, *, bulk_temperature: float | None = None) -> Estimate:
    """The correlations' answers. A valid case always gets an Estimate, if only of warnings.

    A vessel is described in its steady state, halfway through its batch, or at
    `bulk_temperature`, in kelvin.
    """
    with np.errstate(all="ignore"):  # what overflows is left out
        if isinstance(case, PipeCase):
            rows, warnings = estimate_pipe(case)
        else:
            rows, warnings = estimate_vessel(case, bulk_temperature)
    rows = [row for row in rows if math.isfinite(row.value)]
    leading = {row.quantity: row for row in reversed(rows)}
    for quantity, row in reversed(leading.items()):
        if quantity == "power_W":
            warnings += _doubts(row, "power")
        elif quantity.endswith("nusselt"):
            where = f" at the {row.surface.replace('_', ' ')}" if row.surface else ""
            warnings += _doubts(row, f"heat transfer{where}")
    warnings += warnings_for(case.fluid.preset) if case.fluid.preset else []
    return Estimate(tuple(rows), (*case.fluid.doubtful_properties(), *warnings))


def _doubts(best: Row, subject: str) -> list[str]:
    if not best.in_range:
        return [
            f"No correlation for {subject} is in range, so the listed errors do not hold. "
            f"The nearest is {best.name}: {'; '.join(best.out_of_range)}."
        ]
    if best.spread and (ratio := best.spread[1] / best.spread[0]) > WIDE_SPREAD:
        return [
            f"The correlations in range for {subject} differ {ratio:.1f}-fold. Design for the "
            "whole spread, or narrow it with a simulation or a measurement."
        ]
    return []
