"""The liquid, as the one volume of the Gmsh model."""

import functools

import gmsh

from stirfem.cases.bodies import Body
from stirfem.cases.shapes import Flight

from .building import add_solids, add_stators, add_vessel
from .layout import Layout, MeshingError

occ = gmsh.model.occ

_TINY = 0.002  # an edge this short leaves flat cells


def add_liquid(layout: Layout, may_fuse: bool) -> dict[int, int]:
    """Leave the vessel less everything that stands or turns in it, and nothing else.

    Returns the tag of each face that the liquid shares with a body. Solids that end flush cut
    their common face into pieces. If some are tiny, fusing the solids first joins them up.
    """
    tags = _add_liquid(layout, fused=False)
    helical = any(isinstance(shape, Flight) for shape in layout.shapes)
    if may_fuse and not helical and any(1e-7 < size < _TINY for size in _sizes(1)):
        (volume,) = _sizes(3)
        gmsh.clear()
        tags = _add_liquid(layout, fused=True)
        if abs(_sizes(3)[0] - volume) > 1e-5:
            raise MeshingError("the solids changed their volume when they were fused")
    return tags


def _sizes(dimension: int) -> list[float]:
    return [occ.getMass(*entity) for entity in occ.getEntities(dimension)]


def _add_liquid(layout: Layout, fused: bool) -> dict[int, int]:
    owners: dict[int, Body] = {}
    for body in layout.bodies:
        solids = [(3, tag) for shape in body.shapes for tag in add_solids(shape, layout.unit)]
        if fused and len(solids) > 1:
            solids, _ = occ.fuse(solids[:1], solids[1:])
        owners |= {tag: body for _, tag in solids}
    liquid, pieces = _cut(add_vessel(layout), [*owners, *add_stators(layout)])
    wetted = faces_of(liquid)
    tags: dict[int, int] = {}
    for body in layout.bodies:
        own = [piece for solid in owners if owners[solid] is body for piece in pieces[solid]]
        faces = wetted & set().union(*map(faces_of, own))
        if not faces:
            raise MeshingError(f"the {body.name} could not be cut out of the liquid")
        tags |= dict.fromkeys(faces, body.tag)
    keep_only([liquid])
    return tags


def faces_of(volume: int) -> set[int]:
    return {int(face) for shell in occ.getSurfaceLoops(volume)[1] for face in shell}


def keep_only(volumes: list[int]) -> None:
    """Remove all that does not bound these volumes, such as construction lines."""
    occ.remove([other for other in occ.getEntities(3) if other[1] not in volumes], recursive=True)
    for dimension in (2, 1, 0):
        occ.remove(occ.getEntities(dimension), recursive=True)
    occ.synchronize()


def _cut(vessel: int, solids: list[int]) -> tuple[int, dict[int, list[int]]]:
    """The largest piece of the vessel outside all solids, and the pieces of each solid.

    Any other piece of the vessel is a cavity in a part.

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
    if not free:
        raise MeshingError("no liquid is left round the solids")
    of_solids = [[tag for _, tag in parts] for parts in pieces[1:]]
    return int(max(free, key=volume)[1]), dict(zip(solids, of_solids, strict=True))
