"""From what was drawn to the solids that turn, with a note on each change.

Lengths are in the file's unit, so that the notes give places that a CAD program can find.
"""

import numpy as np

from stirfem.cases.errors import InputError
from stirfem.cases.impellers.fit import mm

from ..surface import Surface
from . import bodies
from .mending import Bodies
from .sheets import thickened

_THICKNESS = 0.01  # of sheets, over the part's width


def solids_of(
    found: Bodies, metres: float, sheet_thickness: float | None
) -> tuple[list[Surface], list[str]]:
    """`metres` is the length of the file's unit. The thickness is in metres too."""
    width, notes = bodies.bulk_width(found.solids + found.sheets), []
    if found.crack is not None:
        wide = f" up to {1000 * metres * found.crack:.2g} mm wide"
        notes.append(
            f"Cracks between facets{wide if found.crack > 1e-6 * width else ', of no area,'} "
            "were closed."
        )
    if found.holes:
        notes.append(
            f"Pinholes or open ends of tubes were closed: {_listed(found.holes, metres)}. What "
            "they bound counts as solid."
        )
    sheets = [sheet for sheet in found.sheets if not _is_scrap(sheet, width)]
    solids = list(found.solids)
    if sheets and sheet_thickness == 0:
        notes.append(f"Sheets were left out, as asked: {_listed(sheets, metres)}.")
    elif sheets:
        thickness = sheet_thickness or float(f"{_THICKNESS * width * metres:.2g}")
        if not 0.001 < thickness / (width * metres) < 0.2:
            raise InputError(
                f"is {mm(width * metres)} wide, so impeller.sheet_thickness must be from "
                f"{mm(0.00101 * width * metres)} to {mm(0.199 * width * metres)}. A bare number "
                "is in metres."
            )
        solids += [slab for sheet in sheets for slab in thickened(sheet, thickness / metres)]
        notes.append(
            f"Sheets of no thickness were made {mm(thickness)} thick: "
            f"{_listed(sheets, metres)}. impeller.sheet_thickness sets another "
            "thickness, and 0 leaves them out."
        )
    if not solids:
        raise InputError(
            "encloses no volume. Export solid bodies, or give sheets an impeller.sheet_thickness."
        )
    solids, specks = bodies.without_specks(solids, width)
    if specks := specks + [sheet for sheet in found.sheets if _is_scrap(sheet, width)]:
        notes.append(f"Stray specks were dropped: {_listed(specks, metres)}.")
    if hidden := bodies.enclosed(solids, width):
        notes.append(
            f"A solid hides others that lie inside it: {_listed(hidden, metres)}. The "
            "liquid meets only the outer one. If that is a tank or a zone of a mesh, export the "
            "impeller without it."
        )
    return solids, notes


def _is_scrap(sheet: Surface, width: float) -> bool:
    """Too small or too narrow for a blade."""
    return sheet.extent < bodies.SPECK * width or sheet.areas.sum() < 1e-3 * width * sheet.extent


def _listed(things: list[Surface] | list[np.ndarray], metres: float) -> str:
    """Their number, and the size and place of the largest."""
    boxes = [each.points if isinstance(each, Surface) else each.reshape(-1, 3) for each in things]
    largest = max(boxes, key=lambda points: np.ptp(points, axis=0).max())
    size, middle = np.ptp(largest, axis=0).max(), (largest.min(axis=0) + largest.max(axis=0)) / 2
    place = ", ".join(f"{x:.4g}" for x in np.where(abs(middle) < 1e-4 * size, 0, middle))
    count = "one" if len(things) == 1 else f"{len(things)}, the largest"
    return f"{count} {mm(size * metres)} across, at ({place}) in the file"
