"""Whether a case's heating makes sense with its vessel, impeller and liquid."""

from .errors import InputError
from .fluid import Fluid
from .heat import Heat
from .impellers import Impeller
from .vessel import Vessel


def check_heat(heat: Heat, vessel: Vessel, impeller: Impeller, fluid: Fluid) -> None:
    for key in ("heat_capacity", "conductivity"):
        if getattr(fluid, key) is None:
            raise InputError(f"fluid.{key}: a case with [heat] needs it. Add this key.")
