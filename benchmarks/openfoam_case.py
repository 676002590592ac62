"""The reference anchor (cases/examples/anchor.toml) as an OpenFOAM case, at Re = 1.

It has the symmetry that stirfem uses. blockMesh fills a quarter of the vessel with hexahedra,
snappyHexMesh cuts the anchor out, and mirrorMesh makes that a half. simpleFoam solves the half,
between cyclic patches, in a frame that turns with the anchor. Written for Debian's OpenFOAM 1912.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import gmsh

RADIUS, DEPTH = 0.2, 0.432
DIAMETER, THICKNESS, WIDTH, SHAFT = 0.348, 0.005, 0.0348, 0.0254
LOW, HIGH = 0.026, 0.374
SPEED = 1.0  # rev/s
VISCOSITY = SPEED * DIAMETER**2  # kinematic
SAMPLE_EVERY = 5  # iterations between torques
MOST_ITERATIONS = 3000


@dataclass(frozen=True)
class Level:
    quarter: int  # cells along a quarter of the wall: an even number
    surface: int = 2  # halvings of the cells on the anchor
    edge: int = 3  # and along its edges


def write_meshing(folder: Path, level: Level) -> None:
    _write_surface(folder / "constant/triSurface/anchor.stl")
    _put(folder / "system/blockMeshDict", _quarter(level.quarter))
    for name, body in _SYSTEM.items():
        filled = body.replace("$SURFACE", str(level.surface)).replace("$EDGE", str(level.edge))
        relaxation = f"{1 - 0.6 / level.quarter:.3f}"  # finer meshes converge best with less
        _put(folder / "system" / name, filled.replace("$RELAXATION", relaxation))


def write_physics(folder: Path) -> None:
    """Call this once the mesh exists."""
    _split_patches(folder / "constant/polyMesh/boundary")
    _put(folder / "constant/transportProperties", f"transportModel Newtonian; nu {VISCOSITY};")
    _put(folder / "constant/turbulenceProperties", "simulationType laminar;")
    _put(
        folder / "constant/MRFProperties",
        "frame { cellZone all; active yes; origin (0 0 0); axis (0 0 1);"
        f" omega {2 * math.pi * SPEED}; nonRotatingPatches (vessel top datum); }}",
    )
    _put(folder / "0/U", _VELOCITY, "volVectorField")
    _put(folder / "0/p", _PRESSURE, "volScalarField")


def _put(path: Path, body: str, kind: str = "dictionary") -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    header = f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}"
    path.write_text(f"{header}\n{body}\n")


def _write_surface(path: Path) -> None:
    path.parent.mkdir(parents=True)
    gmsh.initialize()
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        solids, left, front = gmsh.model.occ, -DIAMETER / 2, -THICKNESS / 2
        bar = solids.addBox(left, front, LOW, DIAMETER, THICKNESS, WIDTH)
        shaft = solids.addCylinder(0, 0, LOW, 0, 0, DEPTH, SHAFT / 2)
        arms = [
            solids.addBox(x, front, LOW, WIDTH, THICKNESS, HIGH - LOW)
            for x in (left, -left - WIDTH)
        ]
        solids.fuse([(3, bar)], [(3, part) for part in (shaft, *arms)])
        solids.synchronize()
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 32)
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.01)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()


def _quarter(cells: int) -> str:
    """A block at the axis and two at the wall. Corners 1-3 are inner, 4-6 outer, 7-13 above."""

    def point(radius: float, degrees: float, z: float) -> str:
        angle = math.radians(degrees)
        return f"({radius * math.cos(angle):.12f} {radius * math.sin(angle):.12f} {z})"

    plan = [(0, 0), (0.092, 0), (0.115, 45), (0.092, 90), (RADIUS, 0), (RADIUS, 45), (RADIUS, 90)]
    points = " ".join(point(*corner, z) for z in (0, DEPTH) for corner in plan)
    upward = "((0.15 0.2 1.8) (0.85 0.8 1))"
    core = f"({cells // 2} {cells // 2} {2 * cells}) simpleGrading (1 1 {upward})"
    ring = f"({round(0.625 * cells)} {cells // 2} {2 * cells}) simpleGrading (0.6 1 {upward})"
    return f"""
vertices ({points});
blocks (hex (0 1 2 3 7 8 9 10) {core}
  hex (1 4 5 2 8 11 12 9) {ring} hex (2 5 6 3 9 12 13 10) {ring});
edges (arc 4 5 {point(RADIUS, 22.5, 0)} arc 11 12 {point(RADIUS, 22.5, DEPTH)}
  arc 5 6 {point(RADIUS, 67.5, 0)} arc 12 13 {point(RADIUS, 67.5, DEPTH)});
boundary (
  vessel {{ type wall; faces ((4 5 12 11) (5 6 13 12) (3 2 1 0) (2 5 4 1) (3 6 5 2)); }}
  top {{ type symmetryPlane; faces ((7 8 9 10) (8 11 12 9) (9 12 13 10)); }}
  mirror {{ type symmetryPlane; faces ((0 1 8 7) (1 4 11 8)); }}
  cut {{ type symmetryPlane; faces ((0 7 10 3) (3 10 13 6)); }});"""


def _split_patches(boundary: Path) -> None:
    """Make the cut's two halves a cyclic pair, and one face of the top a patch of its own.

    mirrorMesh lists the cut's mirrored faces after the others, in the order that a pair needs.
    The single face holds the pressure level: snapping warps the wall's faces a little, and
    simpleFoam refuses a closed domain whose boundary flux then fails to sum to zero.
    """
    found = re.findall(r"(\w+)\s*\{[^}]*nFaces\s+(\d+);\s*startFace\s+(\d+)", boundary.read_text())
    turned = "cyclic; transform rotational; rotationAxis (0 0 1); rotationCentre (0 0 0)"
    patches = []
    for name, count, start in ((name, int(count), int(start)) for name, count, start in found):
        if name == "top":
            patches += [(name, "symmetryPlane", count - 1, start)]
            patches += [("datum", "patch", 1, start + count - 1)]
        elif name == "cut":
            patches += [("ahead", f"{turned}; neighbourPatch behind", count // 2, start)]
            patches += [
                ("behind", f"{turned}; neighbourPatch ahead", count // 2, start + count // 2)
            ]
        elif count:
            patches += [(name, "wall", count, start)]
    entries = ["{} {{ type {}; nFaces {}; startFace {}; }}".format(*patch) for patch in patches]
    _put(boundary, f"{len(entries)} ({' '.join(entries)})", "polyBoundaryMesh")


_SYSTEM = {
    "surfaceFeatureExtractDict": """
anchor.stl { extractionMethod extractFromSurface; writeObj no;
  extractFromSurfaceCoeffs { includedAngle 140; } }""",
    "snappyHexMeshDict": """
castellatedMesh true; snap true; addLayers false; mergeTolerance 1e-6;
geometry { anchor.stl { type triSurfaceMesh; name anchor; } }
castellatedMeshControls {
  locationInMesh (0.0113 0.1031 0.2117);
  features ({ file "anchor.eMesh"; level $EDGE; });
  refinementSurfaces { anchor { level ($SURFACE $SURFACE); } }
  refinementRegions {}
  nCellsBetweenLevels 2; resolveFeatureAngle 40; allowFreeStandingZoneFaces false;
  minRefinementCells 0; maxLocalCells 20000000; maxGlobalCells 20000000; }
snapControls {
  explicitFeatureSnap true; implicitFeatureSnap false; multiRegionFeatureSnap false;
  nFeatureSnapIter 3; nSmoothPatch 3; nSolveIter 10; nRelaxIter 5; tolerance 2; }
addLayersControls { layers {} }
meshQualityControls {
  maxNonOrtho 65; maxInternalSkewness 4; maxBoundarySkewness 20; maxConcave 80;
  minVol 1e-18; minArea -1; minTetQuality 1e-20; minDeterminant 0.001;
  minTwist 0.02; minTriangleTwist -1; minFaceWeight 0.05; minVolRatio 0.01;
  nSmoothScale 4; errorReduction 0.75; }""",
    "mirrorMeshDict": """
planeType pointAndNormal; planeTolerance 1e-7;
pointAndNormalDict { basePoint (0 0 0); normalVector (0 1 0); }""",
    "topoSetDict": """
actions (
  { name all; type cellSet; action new; source boxToCell; box (-1 -1 -1) (1 1 1); }
  { name all; type cellZoneSet; action new; source setToCellZone; set all; });""",
    "controlDict": f"""
application simpleFoam; startFrom startTime; startTime 0; deltaT 1;
stopAt endTime; endTime {MOST_ITERATIONS}; runTimeModifiable false;
writeControl timeStep; writeInterval {MOST_ITERATIONS}; writeFormat binary; writePrecision 12;
functions {{ anchor {{ type forces; libs ("libforces.so"); patches (anchor);
  rho rhoInf; rhoInf 1; CofR (0 0 0); log false;
  executeControl timeStep; executeInterval {SAMPLE_EVERY};
  writeControl timeStep; writeInterval {SAMPLE_EVERY}; }} }}""",
    "fvSchemes": """
ddtSchemes { default steadyState; }
gradSchemes { default Gauss linear; }
divSchemes { default Gauss linear; div(phi,U) bounded Gauss linear; }
laplacianSchemes { default Gauss linear corrected; }
snGradSchemes { default corrected; }
interpolationSchemes { default linear; }""",
    "fvSolution": """
solvers {
  p { solver GAMG; smoother GaussSeidel; tolerance 1e-10; relTol 0.1; }
  U { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-10; relTol 0.1; } }
SIMPLE { consistent yes; nNonOrthogonalCorrectors 0; }
relaxationFactors { fields { p 1; } equations { U $RELAXATION; } }""",
}
_VELOCITY = """dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0);
boundaryField { top { type symmetryPlane; } datum { type slip; }
  "(ahead|behind)" { type cyclic; }
  "(vessel|anchor.*)" { type fixedValue; value uniform (0 0 0); } }"""
_PRESSURE = """dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
boundaryField { top { type symmetryPlane; } datum { type fixedValue; value uniform 0; }
  "(ahead|behind)" { type cyclic; }
  "(vessel|anchor.*)" { type zeroGradient; } }"""
