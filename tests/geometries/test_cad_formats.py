"""A file gives its whole part at its true size, or is refused."""

import io
import re
import zipfile

import gmsh
import numpy as np
import pytest

from benchmarks.cad_files import modelling
from stirfem import InputError
from stirfem.geometries.cad.read.formats import identify
from stirfem.geometries.cad.read.reading import drawn_in, read
from tests.geometries.drawn import block, placing_with

MILLIMETRE = b"( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );"
INCH = b"( CONVERSION_BASED_UNIT('INCH',#9001) LENGTH_UNIT() NAMED_UNIT(#9002) );"
FOR_INCH = (
    b"#9001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#9003);\n"
    b"#9002 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);\n#9003 = " + MILLIMETRE
)
VOLUMES = [1200, 4000]  # of the two blades, in the file's numbers


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    with modelling() as occ:
        occ.addBox(-50, -1, 0, 100, 2, 20)
        occ.addBox(-30, -1, 40, 60, 2, 10)
        occ.synchronize()
        for name in ("step", "iges"):
            gmsh.write(str(folder / f"blades.{name}"))
    return {name: (folder / f"blades.{name}").read_bytes() for name in ("step", "iges")}


@pytest.fixture
def volumes(tmp_path):
    """Of a file's solids, in cubic millimetres. A file without a unit is in millimetres."""

    def of(content):
        found, unit = drawn_in(*identify(content), placing_with(unit=None), tmp_path)
        assert not found.sheets and not found.holes
        return sorted(solid.volume * (1000 * (unit or 1e-3)) ** 3 for solid in found.solids)

    return of


def with_records(step, records):
    start, end = step.rsplit(b"ENDSEC;", 1)
    return start + records + b"\nENDSEC;" + end


def with_second_copy(step):
    """The assembly, with its last part placed once more, 30 mm higher."""
    start = step.rindex(b"\n", 0, step.rindex(b"CONTEXT_DEPENDENT_SHAPE"))
    records = step[start : step.index(b";", step.rindex(b"NEXT_ASSEMBLY_USAGE")) + 1]
    for number in re.findall(rb"#(\d+) =", records):
        records = re.sub(rb"#%s\b" % number, b"#70" + number, records)
    records = re.sub(rb"(DEFINED_TRANSFORMATION\([^;]*),#\d+\)", rb"\1,#8001)", records)
    place = b"\n#8001 = AXIS2_PLACEMENT_3D('',#8002,$,$);\n#8002 = CARTESIAN_POINT('',(0.,0.,30.));"
    return with_records(step, records + place)


@pytest.mark.parametrize("name", ["step", "iges"])
def test_a_file_that_lacks_a_line_is_refused_or_gives_the_same_solids(files, volumes, name):
    whole = with_second_copy(files[name]) if name == "step" else files[name]
    expected = [1200, 1200, 4000] if name == "step" else VOLUMES
    assert volumes(whole) == pytest.approx(expected)
    lines, refused = whole.splitlines(keepends=True), 0
    for i in range(len(lines)):
        try:
            assert volumes(b"".join(lines[:i] + lines[i + 1 :])) == pytest.approx(expected), i
        except InputError as error:
            refused += "is damaged" in str(error)
    assert refused > 0.9 * len(lines)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("step", b"MANIFOLD_SOLID_BREP('',#", b"MANIFOLD_SOLID_BREP('',"),
        ("step", b"ADVANCED_FACE(", b"ADVANCED_FAC?("),
        ("step", b"#15 = AXIS2_PLACEMENT_3D", b"#15 = AXIS2_PLACEMENT_3"),
        ("step", b"= PLANE(", b"= PLAIN("),
        ("step", b"= CLOSED_SHELL(", b"= CLOSED_SHEL("),
        ("step", b"= VERTEX_POINT(", b" VERTEX_POINT("),
        ("step", b"MANIFOLD_SOLID_BREP", b"MANIFOLD_SOLID_BRE"),
        ("step", b"END-ISO-10303-21;", b""),
        ("iges", b"110,-50.,", b"110,-5O.,"),
        ("iges", b"\n     144", b"\n     141"),
        ("iges", b"144,7,", b"144,8,"),
    ],
)
def test_garbled_text_is_refused(files, volumes, name, old, new):
    with pytest.raises(InputError, match="is damaged"):
        volumes(files[name].replace(old, new, 1))


def test_what_does_not_touch_the_shape_is_harmless(files, volumes):
    extras = b"/* #9999 = it's; */ #9001 = MAKERS_OWN_RECORD('bolt #9998; 5''',#1);"
    assert volumes(with_records(files["step"], extras)) == pytest.approx(VOLUMES)


def test_an_assembly_of_several_files_is_refused(files, volumes):
    with pytest.raises(InputError, match="parts in other files"):
        volumes(with_records(files["step"], b"#9001 = DOCUMENT_FILE('hub.stp','',$,#1,'',$);"))


def iges_in(iges, unit):
    return iges.replace(b",2,2HMM,", unit)


@pytest.mark.parametrize(
    ("change", "metres"),
    [
        (lambda f: with_records(f["step"], b"#9000 = " + INCH + FOR_INCH), 1e-3),
        (lambda f: with_records(f["step"].replace(MILLIMETRE, INCH), FOR_INCH), 0.0254),
        (lambda f: f["step"].replace(b".MILLI.", b"$"), 1.0),
        (lambda f: iges_in(f["iges"], b",1,    ,"), 0.0254),
        (lambda f: iges_in(f["iges"], b",3,2HCM,"), 0.01),
        (lambda f: f["iges"], 1e-3),
    ],
    ids=["unused inch", "inch", "metre", "only a flag", "only a name", "millimetre"],
)
def test_the_unit_is_the_one_that_the_file_uses(files, tmp_path, change, metres):
    for given in (None, metres, 0.3048):
        placing = placing_with(unit=given, as_placed=True)
        found, stated = drawn_in(*identify(change(files)), placing, tmp_path)
        assert stated == pytest.approx(metres)
        assert sorted(solid.volume for solid in found.solids) == pytest.approx(VOLUMES)
    part = next(read(*identify(change(files)), placing_with(unit=None, as_placed=True), tmp_path))
    assert part.vertices[:, 0].max() == pytest.approx(50 * metres)


def test_each_part_of_an_assembly_keeps_its_own_unit(files, volumes, tmp_path):
    start, end = files["step"].rsplit(MILLIMETRE, 1)
    mixed = with_records(start + INCH + end, FOR_INCH)
    assert volumes(mixed) == pytest.approx([4000, 1200 * 25.4**3])
    with pytest.raises(InputError, match="several units"):
        drawn_in(*identify(mixed), placing_with(unit=0.0254), tmp_path)


def obj_prism(outline, y):
    """2 thick, with faces of many corners, and vertices numbered back from the latest."""
    n = len(outline)
    rows = [f"v\t{x} {y + side} {z} 0.5 0.5 0.5" for side in (0, 2) for x, z in outline]
    faces = [range(n), range(2 * n - 1, n - 1, -1)]
    faces += [(i, i + n, (i + 1) % n + n, (i + 1) % n) for i in range(n)]
    rows += ["f " + " ".join(f"{i - 2 * n}/1/1" for i in face) for face in faces]
    return "\r\n".join(["o Rührer", "mtllib steel.mtl", "vt 0 0", "vn 0 0 1", *rows, ""]).encode()


U = [(0, 0), (30, 0), (30, 30), (20, 30), (20, 10), (10, 10), (10, 30), (0, 30)]


def test_obj_with_concave_faces_and_several_objects(tmp_path):
    content = obj_prism(U, 0) + obj_prism(U[::-1], 10)
    found, stated = drawn_in(*identify(content), placing_with(), tmp_path)
    assert stated is None
    assert [solid.areas.sum() for solid in found.solids] == pytest.approx([2 * 700 + 2 * 160] * 2)
    assert [solid.points[:, 1].min() for solid in found.solids] == [0, 10]


@pytest.mark.parametrize("face", [b"f 1 2 99", b"f 0 1 2", b"f -17 1 2", b"f 1 2 x"])
def test_obj_that_names_no_vertex_is_refused(volumes, face):
    with pytest.raises(InputError, match="is damaged"):
        volumes(obj_prism(U, 0) + face)


def three_mf(build, unit="inch", objects="", padding=0):
    """Object 1 is a block of 1 × 2 × 3."""
    mesh = block((0, 1), (0, 2), (0, 3)).to_mesh()
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in mesh.vert_properties)
    triangles = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in mesh.tri_verts)
    model = (
        f'<model unit="{unit}" xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02">'
        f'<resources><object id="1"><mesh><vertices>{vertices}</vertices><triangles>{triangles}'
        f"</triangles></mesh></object>{objects}</resources><build>{build}</build></model>"
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("3D/3dmodel.model", model)
        archive.writestr("Metadata/thumbnail.png", bytes(padding))
    return content.getvalue()


def copies(tag, number, shifts, more=""):
    place = 'transform="1 0 0 0 1 0 0 0 1 {} {} {}"'
    return "".join(f'<{tag} objectid="{number}" {place.format(*s)} {more}/>' for s in shifts)


def group(number, of, shifts):
    inside = copies("component", of, shifts)
    return f'<object id="{number}"><components>{inside}</components></object>'


@pytest.mark.parametrize(("unit", "metres"), [("inch", 0.0254), ("micron", 1e-6), ("meter", 1)])
def test_3mf_places_every_copy_in_its_unit(tmp_path, unit, metres):
    turned = '<item objectid="2" transform="0 1 0 -1 0 0 0 0 1 0 0 10"/>'
    content = three_mf('<item objectid="1"/>' + turned, unit, group(2, 1, [(5, 0, 0), (9, 0, 0)]))
    found, stated = drawn_in(*identify(content), placing_with(unit=None), tmp_path)
    assert stated == pytest.approx(metres)
    lowest = sorted(solid.points.min(axis=0).tolist() for solid in found.solids)
    assert np.array(lowest) == pytest.approx(np.array([(-2, 5, 10), (-2, 9, 10), (0, 0, 0)]))


ROW, COLUMN = [(5 * i, 0, 0) for i in range(12)], [(0, 5 * i, 0) for i in range(12)]


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"build": copies("item", 1, ROW, 'partnumber="blade"')}, 12),
        ({"build": copies("item", 2, ROW), "objects": group(2, 1, COLUMN)}, 144),
    ],
)
def test_3mf_never_loses_a_copy(volumes, keys, count):
    try:
        assert volumes(three_mf(unit="millimeter", **keys)) == pytest.approx([6] * count)
    except InputError as error:
        assert "copies of objects" in str(error)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"build": '<item objectid="1"/><item objectid="7"/>'}, "is damaged"),
        ({"build": '<item objectid="2"/>', "objects": group(2, 2, ROW)}, "is damaged"),
        ({"build": '<item objectid="1"/>', "padding": 10**8}, "unpacks to over the limit"),
        (
            {
                "build": '<item objectid="9"/>',
                "objects": "".join(group(n + 1, n, ROW) for n in range(1, 9)),
            },
            "facets, over the limit",
        ),
    ],
)
def test_a_bad_3mf_is_refused(volumes, keys, message):
    with pytest.raises(InputError, match=message):
        volumes(three_mf(**keys))
