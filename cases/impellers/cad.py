"""An impeller from a CAD file."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, field_validator

from .. import units
from ..cad_file import Placing, read_part
from ..cad_keys import CadKeys
from ..errors import require
from ..schema import Length, Offset, choice
from ..shapes import Faceted, Shape
from ..vessel import Vessel
from . import cad_fit, fit
from .base import SHAFT_RATIO, Measured, shaft
from .cad_measurement import Measurement
from .fit import mm
from .zones import Zone, zones_of


class Cad(CadKeys, Measured):
    """The solids of a STEP, IGES, BREP, STL, OBJ or 3MF file."""

    kind: Literal["cad"] = "cad"
    offset: tuple[Offset, Offset, Offset] | Literal["centre"] = (0.0, 0.0, 0.0)
    """A shift [x, y, z] along the vessel's axes, made after the part is stood upright. "centre"
    puts the part's own shaft or bore on the axis."""
    as_placed: bool = False
    """Accept a part whose own axis is not the vessel's, such as an eccentric one."""
    sheet_thickness: Annotated[Offset, Field(ge=0)] | None = None
    """Given to surfaces that have none; 0 leaves them out. Default: 0.01 of the part's width."""
    bottom_clearance: Length | None = None
    """Height at which to put the part's lowest point. Default: where the file has it."""
    shaft_diameter: Length | None = None
    """Of a shaft to add if none reaches the surface. Default: that of the part's own shaft or of
    its hub's bore, or else 0.07 diameters."""
    measured: Measurement | None = None
    """What was found in the file. It is filled in, so that a result loads without the file."""

    @field_validator("offset", mode="wrap")
    @classmethod
    def _centre_or_shift(cls, value: Any, read: ValidatorFunctionWrapHandler) -> Any:
        if isinstance(value, str) and choice(value) in ("centre", "center"):
            return "centre"
        require(
            isinstance(value, list | tuple | np.ndarray) and len(value) == 3,
            'expected "centre", or three lengths, as in ["5 mm", "0 mm", "0 mm"].',
        )
        return read(tuple(units.parse_quantity(x, units.LENGTH) for x in value))

    def measured_diameter(self) -> float:
        require(
            self.bottom_clearance is None or self._raised_by == 0,
            "bottom_clearance and the z of offset both set its height. Give only one of them.",
        )
        placing = self._placing()
        source = f"{self.file}; unit {self.unit}; axis {self.axis}; offset {placing.offset}"
        for key in ("scale", "sheet_thickness", "as_placed"):  # stored results name no defaults
            if getattr(placing, key) != getattr(Placing, key):
                source += f"; {key} {getattr(placing, key)}"
        if self.measured is None or self.measured.source != source:
            if self.measured and self.diameter <= self.measured.diameter:  # stale too
                self.model_fields_set.discard("diameter")
            digest, part = read_part(Path(self.file), placing, None)
            vars(self)["measured"] = Measurement(source=source, sha256=digest, **part.facts)
            self.model_fields_set.add("measured")
        return self._found.diameter

    def _placing(self) -> Placing:
        offset = None if isinstance(self.offset, str) else self.offset[:2]
        keys = self.scale, self.sheet_thickness, self.as_placed
        return Placing(self._metres_per_unit, self.axis, offset, *keys, height=self._raised_by)

    @property
    def _found(self) -> Measurement:
        assert self.measured
        return self.measured

    @property
    def _raised_by(self) -> float:
        return 0.0 if isinstance(self.offset, str) else self.offset[2]

    @property
    def _lift(self) -> float:
        if self.bottom_clearance is None:
            return self._raised_by
        return self.bottom_clearance - self._found.box[0][2]

    def _swept(self) -> np.ndarray:
        return np.array(self._found.zones) + self._lift * np.array([0, 0, 1, 1])

    def placed_in(self, vessel: Vessel, margin: float = fit.TO_EXIST) -> Self:
        found = self._found
        hull, box = np.array(found.hull) + (0, self._lift), np.array(found.box) + (0, 0, self._lift)
        cad_fit.check_unit(hull, box, found.unit, self.scale, vessel)
        placed = self
        if (wetted := cad_fit.below_dry_parts(self._swept(), vessel)) is not None:
            hull = wetted
            placed = self.with_defaults({"diameter": 2 * float(hull[:, 0].max())})
        reach, points = hull[:, 0].max(), np.insert(hull, 1, 0, axis=1)
        is_of_wetted_part = placed.diameter < 0.98 * found.diameter
        placed.check_diameters(2 * reach if is_of_wetted_part else found.diameter, margin)
        gap, upward = fit.LEAST_GAP * 2 * reach, "impeller.bottom_clearance, or check impeller.axis"
        spans = ", ".join(f"{n} {mm(a)} to {mm(b)}" for n, (a, b) in zip("xyz", box.T, strict=True))
        inward = f"impeller.scale, or check the file and its unit. It spans {spans}"
        fit.check_wall("part", reach, gap, inward, vessel, margin)
        fit.check_bottom("part", points, gap, upward, vessel, margin)
        fit.check_immersed("part", box[0, 2], 0.1 * reach, upward, vessel, 1)
        if vessel.draught_tube:
            fit.check_draught_tube(placed.swept_zones(vessel), placed.diameter, vessel, margin)
        return placed

    def _shaft_plan(self, vessel: Vessel) -> tuple[Literal["keep", "extend", "add"], float]:
        """What is done about the shaft, and its diameter."""
        found, given = self._found, self.shaft_diameter
        emerged = vessel.liquid_height + fit.GRAZING * self.diameter - self._lift
        if found.centre_top is not None and found.centre_top > emerged:
            return "keep", 0.0
        if found.shaft_radius and math.isclose(
            given or 2 * found.shaft_radius, 2 * found.shaft_radius, rel_tol=0.03
        ):
            return "extend", 2 * found.shaft_radius
        if found.bore_radius:
            return "add", given or 2 * found.bore_radius
        return "add", given or SHAFT_RATIO * self.diameter

    def _added_shaft(self, vessel: Vessel) -> list[Shape]:
        plan, diameter = self._shaft_plan(vessel)
        if plan == "keep":
            return []
        level = self._found.box[0][2] if plan == "add" else self._found.shaft_end
        assert level is not None
        return [shaft(diameter, level + self._lift, vessel)]

    def shapes(self, vessel: Vessel) -> list[Shape]:
        _, part = read_part(Path(self.file), self._placing(), self._found.sha256)
        lift = np.array([0, 0, self._lift])
        require(
            np.allclose(part.facts["box"], self._found.box, rtol=0, atol=1e-3 * self.diameter),
            f"{self.file} now reads otherwise than it did for impeller.measured. Load the case "
            "again without that table, and without impeller.diameter.",
        )
        vertices, added = part.vertices + lift, self._added_shaft(vessel)
        plan, diameter = self._shaft_plan(vessel)
        if plan == "extend":  # by stretching it, which leaves no seam
            end, top = added.pop().points(np.inf)[:, 2].take([0, -1])
            r, z = np.hypot(vertices[:, 0], vertices[:, 1]), vertices[:, 2]
            vertices[(z > end) & (r < 0.51 * diameter), 2] += top - end
        cad_fit.raise_grazing_tops(vertices, part.triangles, self.diameter, vessel)
        return [Faceted("part", vertices, part.triangles, part.sharp + lift), *added]

    def swept_zones(self, vessel: Vessel, shaft: bool = True) -> list[Zone]:
        zones = cad_fit.named_zones(self._swept(), self.diameter, vessel)
        added = self._added_shaft(vessel) if shaft else []
        return zones + zones_of(added, self.diameter, vessel.liquid_height)

    def core(self, vessel: Vessel) -> Zone:
        return cad_fit.core_within(self._swept(), self.diameter, vessel) or super().core(vessel)

    def notes(self, vessel: Vessel) -> list[str]:
        found, notes = self._found, list(self._found.notes)
        plan, diameter = self._shaft_plan(vessel)
        if plan == "extend":
            notes.append(
                f"The part's shaft, {mm(diameter)} thick, was extended through the surface."
            )
        if plan == "add":
            notes.append(
                f"No shaft of the part reaches the surface, so one of {mm(diameter)} was added, "
                "from its lowest level. impeller.shaft_diameter sets another."
            )
        if plan == "keep" and self.shaft_diameter:
            notes.append("impeller.shaft_diameter is not used: the part's own shaft emerges.")
        if found.stated_unit and not math.isclose(found.stated_unit, found.unit):
            notes.append(
                f"The file states a unit of {mm(found.stated_unit)}, but its numbers were read "
                f'as "{self.unit}", as impeller.unit asks.'
            )
        if found.faceting > 0.02 * (vessel.diameter - self.diameter) / 2:
            notes.append(
                f"The file's flat facets lie about {1000 * found.faceting:.2g} mm inside a round "
                "rim. If the real rim is round, its gap is narrower and its torque higher, which "
                "the error bar does not cover. Export it more finely, or as STEP."
            )
        if self.diameter < 0.98 * found.diameter:
            notes.append(
                f"The diameter, {mm(self.diameter)}, is that of the wetted part. What is above the "
                f"liquid sweeps {mm(found.diameter)}."
            )
        bodies = np.reshape(found.bodies, (-1, 8)) + self._lift * np.array([0, 0, 0, 0, 1, 0, 0, 1])
        added = diameter if plan == "add" else None
        notes += cad_fit.loose_bodies(bodies, added, self.diameter, vessel)
        return notes + cad_fit.off_centre(np.array(found.box), self.diameter)

    def description(self) -> list[tuple[str, str]]:
        """What was understood of the file, as rows of a table."""
        found = self._found
        unit = self.unit or f"{cad_fit.unit_name(found.unit)}, as the file states"
        axis = self.axis if isinstance(self.axis, str) else str(list(self.axis))
        centred = self.offset == "centre" and found.shift
        return [
            ("Format", found.format),
            ("Unit", unit),
            *([("Scale", f"{self.scale:g}")] if self.scale != 1 else []),
            ("Axis that points up", axis),
            *([("Centred by a shift of", ", ".join(map(mm, centred)))] if centred else []),
            ("Solids", str(found.solids)),
            ("Facets", str(found.facets)),
        ]
