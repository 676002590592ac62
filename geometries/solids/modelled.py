"""A user's own function, which builds Gmsh solids, as an impeller."""

import os
import pickle
import signal
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

from stirfem.cases.errors import InputError, SolveError, StirfemError
from stirfem.cases.impellers import Modelled
from stirfem.cases.shapes import resample

from .gmsh_model import elements_of, new_model, node_points, set_sizes
from .liquid import keep_only

_BANDS = 250  # of the profile, per diameter of height


def impeller_from_gmsh(
    build: Callable[[Any], object],
    *,
    speed: str,
    shaft_diameter: float | str | None = None,
    time_limit: float = 120,
    nominal_diameter: float | str | None = None,
) -> Modelled:
    """An impeller made of the solids that `build(occ)` adds to `gmsh.model.occ`.

    Lengths are in metres, the axis is z, and z = 0 is the lowest point of the vessel. Solids may
    overlap. A shaft is added unless they reach the surface. `build` runs once, in a copy of this
    process that is stopped after `time_limit` seconds, so it must not start or end Gmsh itself.
    `nominal_diameter` is the D in Re, Po, Kp and Pe, if that is not to be the swept diameter.
    """
    optional = {"shaft_diameter": shaft_diameter, "nominal_diameter": nominal_diameter}
    given = {"speed": speed} | {key: value for key, value in optional.items() if value}
    return Modelled.read(given | _in_a_fork(build, time_limit))


def _in_a_fork(build: Callable[[Any], object], time_limit: float) -> dict[str, Any]:
    """A fork, unlike a fresh interpreter, knows functions from notebooks and closures. It is not
    made by `multiprocessing`, which refuses to in a worker of the user's own pool."""
    sys.stdout.flush()
    reader, writer = os.pipe()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about threads
        child = os.fork()
    if child == 0:
        os.close(reader)
        _answer(build, writer, time_limit)
    os.close(writer)
    try:
        with os.fdopen(reader, "rb") as pipe:
            reply = pipe.read()
    except BaseException:
        os.kill(child, signal.SIGKILL)
        raise
    finally:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == -signal.SIGALRM:
        raise SolveError(
            f"The impeller's function did not finish in {time_limit:g} s. Simplify its solids, "
            "or raise time_limit."
        )
    if status or not reply:
        raise SolveError(
            "Gmsh crashed in the impeller's function. Leave overlapping solids as they are "
            "instead of fusing them, and avoid solids that only just touch."
        )
    answer = pickle.loads(reply)
    if isinstance(answer, StirfemError):
        raise answer
    return dict(answer)


def _answer(build: Callable[[Any], object], writer: int, time_limit: float) -> None:
    try:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)  # ends the process, even inside Gmsh
        signal.setitimer(signal.ITIMER_REAL, time_limit)
        if gmsh.isInitialized():  # by the user's own program
            gmsh.finalize()
        try:
            with new_model({}):
                answer: object = _built_and_measured(build)
        except StirfemError as error:
            answer = error
        except Exception as error:  # Gmsh raises plain Exceptions
            answer = SolveError(f"The function's solids are faulty: {error}. Simplify them.")
        with os.fdopen(writer, "wb") as pipe:
            pickle.dump(answer, pipe)
        if sys.__stdout__:
            sys.__stdout__.flush()
    finally:
        os._exit(0)


def _built_and_measured(build: Callable[[Any], object]) -> dict[str, Any]:
    occ = gmsh.model.occ
    try:
        build(occ)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = frames[min(1, len(frames) - 1)]
        raise InputError(
            f"The impeller's function, called as build(occ), failed at line {own.lineno} of "
            f"{Path(own.filename).name}: {type(error).__name__}: {error}"
        ) from None
    if not gmsh.isInitialized() or not occ.getEntities(3):
        raise InputError(
            "The impeller's function left no solid. Add volumes to its argument, as in "
            "occ.addBox(...), and do not call gmsh.finalize()."
        )
    keep_only([tag for _, tag in occ.getEntities(3)])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "solids.brep")
        gmsh.write(str(path))
        brep = path.read_text()
    edge_length = sum(occ.getMass(*curve) for curve in occ.getEntities(1))
    return {"brep": brep, "profile": _profile_of(_surface_points()), "edge_length": edge_length}


def _surface_points() -> np.ndarray:
    """Points all over the solids of the current Gmsh model."""
    low, high = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3))
    extent = float(np.max(high - low))
    set_sizes(extent / 50, extent / 200, 24)
    gmsh.model.mesh.generate(2)
    corners = node_points()[elements_of(2)]
    sides = resample(np.vstack([np.eye(3), np.eye(3)[:1]]), 2**0.5 / 8)
    return (sides @ corners).reshape(-1, 3)


def _profile_of(points: np.ndarray) -> list[list[float]]:
    """The innermost and outermost (r, z) of the points at each height, and the extreme heights."""
    r, z = np.hypot(points[:, 0], points[:, 1]), points[:, 2]
    band = np.floor(z / max(2 * r.max(), np.ptp(z) / 10) * _BANDS)
    by_radius, by_height = np.lexsort((r, band)), np.lexsort((r, z))
    firsts = np.unique(band[by_radius], return_index=True)[1]
    kept = np.concatenate([by_radius[firsts], by_radius[firsts - 1], by_height[[0, -1]]])
    top = np.flatnonzero(z >= z.max() - 1e-9 * np.ptp(z))
    kept = np.append(kept, top[r[top].argmin()])
    return list(np.column_stack([r, z])[np.unique(kept)].tolist())
