"""Stage 2: the liquid, as the one volume of the Gmsh model."""

import functools

import gmsh

from .layout import Layout, MeshingError
from .solids import add_solids, add_stators, add_vessel

occ = gmsh.model.occ


def add_liquid(layout: Layout) -> None:
    """Leave the vessel less everything that stands or turns in it, and nothing else."""
    solids = [tag for shape in layout.shapes for tag in add_solids(shape, layout.unit)]
    liquid = _cut(add_vessel(layout), solids + add_stators(layout))
    occ.remove([entity for entity in occ.getEntities(3) if entity[1] != liquid], recursive=True)
    for dimension in (2, 1, 0):  # construction lines; what bounds the liquid is kept
        occ.remove(occ.getEntities(dimension), recursive=True)
    occ.synchronize()


def _cut(vessel: int, solids: list[int]) -> int:
    """The largest piece of the vessel outside all solids; any other is a cavity in a part.

    Booleans on helices can fail silently. Fragments, unlike a cut, can be checked: the pieces
    of every solid must add up to it.
    """
    wholes = [occ.getMass(3, tag) for tag in [vessel, *solids]]
    _, pieces = occ.fragment([(3, vessel)], [(3, tag) for tag in solids])
    volume = functools.cache(lambda piece: occ.getMass(*piece))
    for whole, parts in zip(wholes, pieces, strict=True):
        volumes = [volume(piece) for piece in parts]
        if not volumes or min(volumes) < -1e-9 or abs(sum(volumes) - whole) > 0.01 * whole:
            raise MeshingError("a solid changed its volume when it was cut out of the liquid")
    in_solids = {piece for parts in pieces[1:] for piece in parts}
    free = set(pieces[0]) - in_solids
    if not free or not in_solids & set(pieces[0]):
        raise MeshingError("the impeller could not be cut out of the liquid")
    return int(max(free, key=volume)[1])
