"""Torque, heat transfer and mixing in stirred vessels of thick liquid, with error bars.

result = stirfem.simulate(stirfem.load_case("ribbon.toml"))
"""

import importlib.metadata
from typing import Any

import lazy_loader

from stirfem.cases import cad_file as _cad_file

# __init__.pyi lists the names. Each loads on first use, so that only simulations load the solver.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = importlib.metadata.version("stirfem")


def _read_cad_file(*arguments: Any) -> tuple[str, _cad_file.Part]:
    from stirfem.geometries.cad.read.part import read_part

    return read_part(*arguments)


_cad_file.use_reader(_read_cad_file)
