"""What a case asks of a CAD file, and what it gets back.

A case cannot be checked before its file is measured, which is the work of `geometries`, a layer
above this one. So the package hands that reader in, with `use_reader`, when it is imported.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


@dataclass(frozen=True)
class Placing:
    unit: float | None  # in metres
    axis: str | tuple[float, float, float]
    offset: tuple[float, float] | None  # None puts the part's own axis on the vessel's
    scale: float = 1.0
    sheet_thickness: float | None = None
    as_placed: bool = False
    stationary: bool = False
    height: float = field(default=0.0, compare=False)  # the z of the offset, only for advice


class Part(NamedTuple):
    """All solids of a file as one closed surface, on the vessel's axes, in metres."""

    vertices: np.ndarray
    triangles: np.ndarray
    sharp: np.ndarray  # (n, 2, 3), segments of the edges that jut into the liquid
    facts: dict[str, Any]  # the keys of impellers.cad_measurement.Measurement


Reader = Callable[[Path, Placing, str | None], tuple[str, Part]]
_reader: Reader


def use_reader(reader: Reader) -> None:
    global _reader
    _reader = reader


def read_part(path: Path, placing: Placing, expected: str | None) -> tuple[str, Part]:
    """The SHA-256 of the file, and its part. With an `expected` hash, only that content will do."""
    return _reader(path, placing, expected)
