"""An impeller whose solids were built with Gmsh in Python, by `stirfem.impeller_from_gmsh`."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ..schema import Length, Number
from ..shapes import Brep, Shape
from ..vessel import Vessel
from . import fit
from .base import SHAFT_RATIO, Measured, shaft


class Modelled(Measured):
    """The solids of a Python function. `stirfem.impeller_from_gmsh` fills in these keys."""

    kind: Literal["gmsh"] = "gmsh"
    shaft_diameter: Length | None = None
    """A shaft to add. Default: 0.07 diameters, or none if the solids reach the surface."""
    brep: Annotated[str, Field(repr=False)]
    """The solids in OpenCASCADE's text format, in metres."""
    profile: Annotated[tuple[tuple[Number, Number], ...], Field(repr=False, min_length=2)]
    """The innermost and outermost point (r, z) at each height."""
    edge_length: Annotated[Number, Field(ge=0, repr=False)]
    """Total length of the solids' edges, from which the size of a mesh is foreseen."""

    def _solids(self) -> Brep:
        points = np.insert(np.array(self.profile), 1, 0, axis=1)
        return Brep("solid", self.brep.encode(), points, self.edge_length)

    def measured_diameter(self) -> float:
        return 2 * max(r for r, _ in self.profile)

    def defaults_in(self, vessel: Vessel) -> dict[str, Any]:
        surface = vessel.liquid_height - 1e-6 * self.diameter
        has_shaft = any(z >= surface and r < 0.2 * self.diameter for r, z in self.profile)
        return {"shaft_diameter": None if has_shaft else SHAFT_RATIO * self.diameter}

    def check_in(self, vessel: Vessel, margin: float) -> None:
        self.check_diameters(self.measured_diameter(), margin)
        fit.check_loose_shape(self._solids(), self.diameter, vessel, margin)

    def shapes(self, vessel: Vessel) -> list[Shape]:
        solids = self._solids()
        if not self.shaft_diameter:
            return [solids]
        return [solids, shaft(self.shaft_diameter, float(solids.profile[:, 2].min()), vessel)]
