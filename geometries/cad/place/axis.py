"""The line about which a part was drawn to turn.

The lines tried run along the file's axes and the part's principal axes, through the centres of
its round sections and through its centroid. Each is ranked by what speaks for it. Lengths are in
widths of the part.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from manifold3d import Manifold

from ..booleans import surface_of
from ..surface import cross, length, unit
from .cloud import MATCH, SYMMETRIC, Cloud
from .sections import Circle, circle_of, loops_of

ON_AXIS = 0.005  # in diameters: two lines nearer than this are one
UP = np.array([0.0, 0.0, 1.0])
_LEVELS = 48
_MOST_CENTRES = 8
_PARALLEL = np.cos(np.radians(0.5))


class Evidence(IntEnum):
    NONE = 0
    ROUND = 1  # a round face or a hole alone
    HALF_TURN = 2  # which a plate has about three lines
    HALF_TURN_AND_ROUND = 3
    HALF_TURN_AND_BORE = 4
    CLEAR = 5  # a shaft, three or more like blades, or a round outline


@dataclass(frozen=True)
class Axis:
    direction: np.ndarray
    point: np.ndarray
    diameter: float  # that the part sweeps about it
    symmetry: float  # the share of the surface that a turn carries onto itself
    many_blades: bool
    round_outline: bool
    has_shaft: bool
    shaft_end: int  # 1 or -1, if the shaft sticks out along or against the direction
    round_length: float
    bore_area: float
    has_rival: bool = False  # a line across it would do as well

    @property
    def evidence(self) -> Evidence:
        if self.has_shaft or self.many_blades or self.round_outline:
            return Evidence.CLEAR
        is_round = self.round_length > 0.06 * self.diameter  # unlike a bolt's hole in a plate
        if self.symmetry < SYMMETRIC:
            return Evidence.ROUND if is_round else Evidence.NONE
        if self.bore_area:
            return Evidence.HALF_TURN_AND_BORE
        return Evidence.HALF_TURN_AND_ROUND if is_round else Evidence.HALF_TURN

    @property
    def is_upright(self) -> bool:
        return bool(self.direction[2] == 1)

    def passes(self, point: np.ndarray) -> bool:
        return bool(length(cross(point - self.point, self.direction)) < ON_AXIS * self.diameter)


def own_axis(solid: Manifold, origin: np.ndarray | None, upright: bool = False) -> Axis | None:
    """The best line. Where another would do as well, an upright one through `origin` is taken.

    With `upright`, no other direction is tried.
    """
    cloud = Cloud(surface_of(solid))
    tilted = [each for each in cloud.principal_axes() if abs(each).max() < _PARALLEL]
    directions = [UP] if upright else [*np.eye(3)[::-1], *tilted]
    lines: list[Axis] = []
    for direction in directions:  # which grows
        if any(line.is_upright and line.many_blades and line.symmetry > 0.97 for line in lines):
            break
        for line in _lines_along(direction, solid, cloud, origin):
            if isinstance(line, Axis):
                lines.append(line)
            elif not upright and len(directions) < 9 and abs(directions @ line).max() < _PARALLEL:
                directions.append(line)
    if not (lines := [line for line in lines if line.evidence]):
        return None
    best = max(lines, key=_merit)
    as_good = [line for line in lines if line is best or _holds_against(line, best)]

    def preference(line: Axis) -> tuple[float, ...]:
        is_placed = line.is_upright and origin is not None and line.passes(origin)
        return is_placed, line.is_upright, abs(line.direction).max() == 1, *_merit(line)

    chosen = max(as_good, key=preference)
    rivals = (line for line in as_good if abs(line.direction @ chosen.direction) < 0.9)
    return replace(chosen, has_rival=chosen.evidence < Evidence.CLEAR and any(rivals))


def _merit(line: Axis) -> tuple[float, ...]:
    """A pin looks like a shaft, so the line that several pins circle comes first."""
    kind = line.evidence, line.symmetry >= SYMMETRIC, line.many_blades
    return *kind, line.bore_area, line.round_length, line.symmetry


def _holds_against(line: Axis, best: Axis) -> bool:
    """Whether a user who chose this line could well have meant it."""
    if line.has_shaft and not best.is_upright and not best.many_blades:
        return True  # a single arm looks like a shaft too
    if line.evidence == best.evidence:
        if best.evidence == Evidence.HALF_TURN_AND_BORE:
            return line.bore_area > best.bore_area / 2  # unlike a set screw's hole
        is_as_symmetric = best.symmetry < SYMMETRIC or line.symmetry > best.symmetry - 0.05
        return is_as_symmetric and line.many_blades >= best.many_blades
    # A single blade or flight has no symmetry about its hub, but may have some about another line.
    is_long = line.round_length > 0.3 * line.diameter
    return (
        line.round_length > 0.1 * line.diameter
        and not best.is_upright
        and best.evidence <= (Evidence.HALF_TURN_AND_ROUND if is_long else Evidence.HALF_TURN)
    )


def frame_of(direction: np.ndarray) -> np.ndarray:
    """The least turn that carries the direction to z."""
    x, y, z = direction
    if z < 0:
        return np.diag([1.0, -1, -1]) @ frame_of(-direction)
    k = 1 / (1 + z)
    return np.array([[1 - k * x * x, -k * x * y, -x], [-k * x * y, 1 - k * y * y, -y], direction])


def _lines_along(
    direction: np.ndarray, solid: Manifold, cloud: Cloud, origin: np.ndarray | None
) -> Iterator[Axis | np.ndarray]:
    """The lines worth ranking, and the direction of any rod or bore that runs slightly askew."""
    frame = frame_of(direction)
    upright = solid.transform(np.column_stack([frame, np.zeros(3)]))
    x, y, z = frame @ cloud.vertices.T
    step = np.ptp(z) / _LEVELS
    sections = [loops_of(upright.slice(z.min() + (i + 0.5) * step)) for i in range(_LEVELS)]
    is_alone = [sum(_is_solid(loop) for loop in loops) == 1 for loops in sections]

    def line(centre: complex, circles: list[tuple[int, Circle]], outlined: bool = False) -> Axis:
        diameter = 2 * abs(x + 1j * y - centre).max()
        bores = [circle.radius for _, circle in circles if circle.is_hole]
        rods = [
            circle.radius
            for level, circle in circles
            if is_alone[level] and not circle.is_hole and circle.radius < 0.2 * diameter
        ]
        reaches = [max((abs(loop - centre).max() for loop in each), default=0) for each in sections]
        is_bore = step * len(bores) > max(1.5 * min(bores, default=0), 0.06 * diameter)
        return Axis(
            direction,
            np.array([centre.real, centre.imag, 0]) @ frame,
            diameter,
            *cloud.symmetry(frame, centre),
            outlined,
            *_shaft(rods, np.array(reaches), step),
            round_length=step * len({level for level, _ in circles}),
            bore_area=step * sum(bores) if is_bore else 0,
        )

    found = []
    for centre, circles in _coaxial(sections):
        drift = _drift(circles) / step
        if (along := unit(np.array([drift.real, drift.imag, 1])))[2] < _PARALLEL:
            yield along @ frame
        else:
            found.append(line(centre, circles))
    (outline,) = loops_of(upright.project().hull())
    others = [complex(*(frame @ cloud.centroid)[:2])]
    if origin is not None and direction[2] == 1:
        others.append(complex(*origin[:2]))
    rim = circle_of(outline, roundest=True)
    if rim and abs(outline - rim.centre).max() < 1.02 * rim.radius:
        found.append(line(rim.centre, [], outlined=True))
    yield from found
    for centre in others:  # unless a line is known nearby, as a round face places it more exactly
        place = np.array([centre.real, centre.imag, 0]) @ frame
        if all(length(place - each.point) > MATCH for each in found):
            found.append(line(cloud.best_centre(frame, centre), []))
            yield found[-1]


def _is_solid(loop: np.ndarray) -> bool:
    return bool((loop.conj() * np.roll(loop, -1)).imag.sum() > 0)


def _coaxial(sections: list[list[np.ndarray]]) -> list[tuple[complex, list[tuple[int, Circle]]]]:
    """The circles that share a centre, with their levels, for the centres that have the most."""
    circles = [
        (level, circle)
        for level, loops in enumerate(sections)
        for circle in map(circle_of, loops)
        if circle
    ]
    centres = np.array([circle.centre for _, circle in circles], dtype=complex)
    left = np.arange(len(circles))
    found: list[tuple[complex, list[tuple[int, Circle]]]] = []
    radii = np.array([circle.radius for _, circle in circles])
    while len(left) and len(found) < _MOST_CENTRES:
        near = abs(centres[left] - centres[left, None]) < MATCH / 2
        own = near[(near @ radii[left]).argmax()]
        middle = complex(np.median(centres[left[own]].real), np.median(centres[left[own]].imag))
        if len({circles[i][0] for i in left[own]}) > 1:
            found.append((middle, [circles[i] for i in left[own]]))
        left = left[~own]
    return found


def _drift(circles: list[tuple[int, Circle]]) -> complex:
    """How far their centre moves from one level to the next."""
    levels, centres = np.array([(level, circle.centre) for level, circle in circles]).T
    lower, upper = np.nonzero(levels.real[:, None] + 2 < levels.real)
    if len(lower) < 3:
        return 0j
    steps = (centres[upper] - centres[lower]) / (levels[upper] - levels[lower])
    return complex(np.median(steps.real), np.median(steps.imag))


def _shaft(radii: list[float], reaches: np.ndarray, step: float) -> tuple[bool, int]:
    """Whether bare rods of these radii make a shaft, and the end at which the part is thin.

    `reaches` is the part's radius at each level. A crossbar leaves it the same from either end.
    """
    diameter = 2 * reaches.max()
    if not radii or step * len(radii) < max(0.2 * diameter, 4 * np.median(radii)):
        return False, 0
    if (abs(reaches - reaches[::-1]) < 0.05 * diameter).all():
        return False, 0
    blades = np.flatnonzero(reaches > max(0.15 * diameter, 1.6 * np.median(radii)))
    below, above = (blades[0], _LEVELS - 1 - blades[-1]) if len(blades) else (0, 0)
    shorter, longer = sorted((below, above))
    is_plain = step * longer > 0.3 * diameter and longer > 4 * shorter
    return True, int(np.sign(above - below)) if is_plain else 0
