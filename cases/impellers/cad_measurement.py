"""What is kept of a CAD file, so that a case and its result outlive the file."""

from typing import Annotated

from pydantic import Field

from ..schema import Count, Length, Number, Offset, Table

Body = Annotated[tuple[Number, ...], Field(min_length=8, max_length=8)]


class Measurement(Table):
    """What was found in a CAD file, in metres, before the part is raised or lowered."""

    source: str
    """The file and the keys with which it was read."""
    sha256: str
    """The hash of the file's content."""
    format: str
    """STEP, IGES, BREP, STL, OBJ or 3MF."""
    unit: Length
    """The length of one of the file's units."""
    stated_unit: Length | None = None
    """That length according to the file."""
    solids: Count
    """Number of solids, before they were united."""
    facets: Count
    """Number of triangles that were read."""
    faceting: Offset = 0.0
    """About how far they lie inside the round rim that they stand for."""
    box: Annotated[
        tuple[tuple[Number, Number, Number], tuple[Number, Number, Number]], Field(repr=False)
    ]
    """The least and the greatest x, y and z."""
    hull: Annotated[tuple[tuple[Number, Number], ...], Field(repr=False, min_length=1)]
    """The points (r, z) that come nearest to a wall or a bottom."""
    zones: Annotated[
        tuple[tuple[Number, Number, Number, Number], ...], Field(repr=False, min_length=1)
    ]
    """Rectangles (r_min, r_max, z_min, z_max) that cover what the part sweeps."""
    centre_top: Offset | None = None
    """The highest point near the axis."""
    shaft_end: Offset | None = None
    """A level just below the top of the part's own shaft."""
    shaft_radius: Length | None = None
    """The radius of that shaft."""
    bore_radius: Length | None = None
    """The radius of a hub's bore."""
    bodies: Annotated[tuple[Body, ...], Field(repr=False)] = ()
    """For each group of solids that touch: r_min, r_max, then its least and greatest x, y and z."""
    shift: tuple[Offset, Offset] | None = None
    """The x and y of the offset that was applied."""
    notes: tuple[str, ...] = ()
    """What was mended or assumed in reading it."""

    @property
    def diameter(self) -> float:
        return 2 * max(r for r, _ in self.hull)
