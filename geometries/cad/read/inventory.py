"""What a STEP or IGES file says that it holds.

OpenCASCADE leaves out what it cannot build, often without a word, so its shapes are counted
against this. The counts are lower bounds, which no sound file falls short of.
"""

import functools
import re
from collections import defaultdict

from stirfem.cases.errors import InputError

from .formats import DAMAGED

_BODIES = (
    b"MANIFOLD_SOLID_BREP",
    b"BREP_WITH_VOIDS",
    b"FACETED_BREP",
    b"SHELL_BASED_SURFACE_MODEL",
)
_IGES_FACES = (b"143", b"144", b"510")


def step_inventory(content: bytes) -> tuple[int, int]:
    """The bodies and their faces, with every copy that an assembly places."""
    text = re.sub(rb"(?s)'[^']*'|/\*.*?\*/", b"", content)  # without names and comments
    refers_to, of_type = {}, defaultdict(list)
    for number, kind, values in re.findall(rb"#0*(\d+)\s*=\s*(\w*)([^;]*)", text):
        refers_to[number] = re.findall(rb"#0*(\d+)", values)
        of_type[kind].append(number)
    # OpenCASCADE reports this too, unless it crashes first.
    if lost := {each for others in refers_to.values() for each in others} - refers_to.keys():
        raise InputError(DAMAGED.format(f"its record #{min(map(int, lost))} is missing"))

    def pairs(kind: bytes) -> list[list[bytes]]:
        return [refers_to[each] for each in of_type[kind] if len(refers_to[each]) == 2]

    uses = pairs(b"NEXT_ASSEMBLY_USAGE_OCCURRENCE")
    if uses and re.search(rb"(?i)DOCUMENT_FILE\s*\(\s*'[^']*\.ste?p'", content):
        raise InputError("is an assembly with parts in other files. Export it as one file.")

    @functools.cache
    def of_product(product: bytes) -> int:
        return sum(of_product(parent) for parent, child in uses if child == product) or 1

    # From each product to its shape, to the shapes that are tied to that, and to their items.
    shape_of = [
        (product, shape)
        for definition, shape in pairs(b"SHAPE_DEFINITION_REPRESENTATION")
        for product in refers_to[definition]
    ]
    placed = {
        product
        for _, definition in pairs(b"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION")
        for use in refers_to[definition]
        for product in refers_to[use]
    }
    frames = {frame for pair in pairs(b"ITEM_DEFINED_TRANSFORMATION") for frame in pair}
    frames -= {*of_type[b"AXIS2_PLACEMENT_3D"], *of_type[b"AXIS2_PLACEMENT_2D"]}
    if frames or placed - dict(shape_of).keys():
        raise InputError(DAMAGED.format("a part of its assembly has lost its shape or its place"))
    own = {shape: of_product(product) for product, shape in shape_of}
    shapes = dict.fromkeys(of_type[b"CONSTRUCTIVE_GEOMETRY_REPRESENTATION"], 0) | own
    for one, other in pairs(b"SHAPE_REPRESENTATION_RELATIONSHIP"):
        shapes = {one: own.get(other, 1), other: own.get(one, 1)} | shapes
    rising = sorted(shapes, key=shapes.__getitem__)  # an item of several shapes gets the most
    copies = {item: shapes[shape] for shape in rising for item in refers_to[shape]}
    bodies = [
        (copies.get(body, 1), sum(len(refers_to[shell]) for shell in refers_to[body]))
        for kind in _BODIES
        for body in of_type[kind]
    ]
    kinds = (*_BODIES, b"ORIENTED_CLOSED_SHELL")
    held = {shell for kind in kinds for body in of_type[kind] for shell in refers_to[body]}
    bodies += [(1, len(refers_to[shell])) for shell in set(of_type[b"CLOSED_SHELL"]) - held]
    return sum(count for count, _ in bodies), sum(count * faces for count, faces in bodies)


def iges_inventory(content: bytes) -> int:
    """The number of faces. OpenCASCADE checks nothing in this format, and a lost line can make it
    hang, so a file whose lines or entities do not tally is refused here."""
    sections = defaultdict(list)
    for number, line in enumerate(content.rstrip(b"\n\0\x1a").split(b"\n"), 1):
        if len(line) > 72:
            sections[line[72:73]].append(line)
        if line and line[73:80].lstrip(b" 0") != b"%d" % len(sections[line[72:73]]):
            raise InputError(DAMAGED.format(f"line {number} is broken, or one before it is lost"))
    totals = re.findall(rb"([GDP]) *(\d+)", b"".join(sections[b"T"]))
    if not totals or any(len(sections[name]) < int(total) for name, total in totals):
        raise InputError(DAMAGED.format("it is cut short, or has lost lines"))
    values: dict[bytes, bytes] = defaultdict(bytes)
    for line in sections[b"P"]:
        values[line[64:72].lstrip(b" 0")] += line[:64]
    in_numbers = b"0123456789+-.EeDd ,;" + sections[b"G"][0][:8]  # which may name other separators
    kinds = [line[:8].strip(b" ").lstrip(b"0") for line in sections[b"D"][::2]]
    for index, kind in enumerate(kinds):
        own = values[b"%d" % (2 * index + 1)].split(b";")[0].lstrip(b" 0")
        is_shape = re.fullmatch(rb"[15]\d\d", kind)  # the others may hold text
        if not own.startswith(kind) or (is_shape and own.translate(None, in_numbers)):
            raise InputError(DAMAGED.format(f"its entity D{2 * index + 1} is garbled"))
    return sum(kind in _IGES_FACES for kind in kinds)
