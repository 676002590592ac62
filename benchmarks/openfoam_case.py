"""The reference anchor (cases/examples/anchor.toml) as an OpenFOAM case, at Re = 1.

blockMesh fills the vessel with hexahedra, snappyHexMesh cuts the anchor out, and simpleFoam solves
in a frame that turns with it. Written for Debian's OpenFOAM 1912.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path

RADIUS, DEPTH = 0.2, 0.432
DIAMETER, THICKNESS, WIDTH, SHAFT = 0.348, 0.005, 0.0348, 0.0254
LOW, HIGH = 0.026, 0.374
SPEED = 1.0  # rev/s
VISCOSITY = SPEED * DIAMETER**2  # kinematic
SAMPLE_EVERY = 5  # iterations between torques
MOST_ITERATIONS = 3000


@dataclass(frozen=True)
class Level:
    quarter: int  # cells along a quarter of the wall
    surface: int = 2  # halvings of the cells on the anchor
    edge: int = 3  # and along its edges


def write_meshing(folder: Path, level: Level) -> None:
    _write_surface(folder / "constant/triSurface/anchor.stl")
    _put(folder / "system/blockMeshDict", _cylinder(level.quarter))
    for name, body in _SYSTEM.items():
        filled = body.replace("$SURFACE", str(level.surface)).replace("$EDGE", str(level.edge))
        relaxation = f"{1 - 0.6 / level.quarter:.3f}"  # finer meshes converge best with less
        _put(folder / "system" / name, filled.replace("$RELAXATION", relaxation))


def write_physics(folder: Path) -> None:
    """Call this once the mesh exists."""
    _split_off_datum(folder / "constant/polyMesh/boundary")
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
    import gmsh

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


def _cylinder(quarter: int) -> str:
    """A square block and four around it. Corners 0-3 are inner, 4-7 outer, and 8-15 above them."""
    core = 0.115

    def point(radius: float, eighth: int, z: float) -> str:
        angle = eighth * math.pi / 4
        return f"({radius * math.cos(angle):.12f} {radius * math.sin(angle):.12f} {z})"

    def numbers(corners: tuple[int, ...], offset: int = 0) -> str:
        return " ".join(str(corner + offset) for corner in corners)

    points = [point(r, 2 * k - 1, z) for z in (0, DEPTH) for r in (core, RADIUS) for k in range(4)]
    pairs = [(k, (k + 1) % 4) for k in range(4)]
    plans = [((0, 1, 2, 3), quarter, 1.0)]
    plans += [((k, k + 4, m + 4, m), round(0.625 * quarter), 0.6) for k, m in pairs]
    blocks = [
        f"hex ({numbers(plan)} {numbers(plan, 8)}) ({across} {quarter} {2 * quarter}) "
        f"simpleGrading ({grading} 1 ((0.15 0.2 1.8) (0.85 0.8 1)))"
        for plan, across, grading in plans
    ]
    arcs = [
        f"arc {numbers((k, m), above + outside)} {point(radius, 2 * k, z)}"
        for k, m in pairs
        for above, z in ((0, 0), (8, DEPTH))
        for outside, radius in ((0, 0.8 * core), (4, RADIUS))
    ]
    walls = [f"({k + 4} {m + 4} {m + 12} {k + 12})" for k, m in pairs]
    walls += [f"({numbers(plan[::-1])})" for plan, _, _ in plans]
    top = [f"({numbers(plan, 8)})" for plan, _, _ in plans]
    return (
        f"vertices ({' '.join(points)});\nblocks ({' '.join(blocks)});\nedges ({' '.join(arcs)});\n"
        f"boundary (vessel {{ type wall; faces ({' '.join(walls)}); }}\n"
        f"top {{ type symmetryPlane; faces ({' '.join(top)}); }});"
    )


def _split_off_datum(boundary: Path) -> None:
    """Make one face of the top a patch that holds the pressure level.

    Snapping warps the wall's faces a little, and simpleFoam refuses a closed domain whose boundary
    flux then fails to sum to zero.
    """
    text = boundary.read_text()
    top = re.search(r"top\s*\{[^}]*nFaces\s+(\d+);\s*startFace\s+(\d+);\s*\}", text)
    assert top
    faces, first = int(top[1]) - 1, int(top[2])
    text = text.replace(
        top[0],
        f"top {{ type symmetryPlane; nFaces {faces}; startFace {first}; }}\n"
        f"datum {{ type patch; nFaces 1; startFace {first + faces}; }}",
    )
    boundary.write_text(re.sub(r"\n(\d+)\n\(", lambda n: f"\n{int(n[1]) + 1}\n(", text, count=1))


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
  nFeatureSnapIter 10; nSmoothPatch 3; nSolveIter 30; nRelaxIter 5; tolerance 2; }
addLayersControls { layers {} }
meshQualityControls {
  maxNonOrtho 65; maxInternalSkewness 4; maxBoundarySkewness 20; maxConcave 80;
  minVol 1e-18; minArea -1; minTetQuality 1e-20; minDeterminant 0.001;
  minTwist 0.02; minTriangleTwist -1; minFaceWeight 0.05; minVolRatio 0.01;
  nSmoothScale 4; errorReduction 0.75; }""",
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
  "(vessel|anchor.*)" { type fixedValue; value uniform (0 0 0); } }"""
_PRESSURE = """dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
boundaryField { top { type symmetryPlane; } datum { type fixedValue; value uniform 0; }
  "(vessel|anchor.*)" { type zeroGradient; } }"""
