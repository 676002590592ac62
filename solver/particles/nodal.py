"""A flow as the solver hands it over."""

from typing import NamedTuple

import numpy as np

from stirfem.geometries.mesh.tagged import TaggedMesh

from .passing import Disturbance, Positions


class NodalFlow(NamedTuple):
    mesh: TaggedMesh
    velocity: np.ndarray  # in the laboratory's frame
    reversible: np.ndarray | None = None  # see `MeshSampler.field`
    # With internals or a second shaft, the above are the impeller's alone.
    company: tuple[Positions, Disturbance] | None = None
