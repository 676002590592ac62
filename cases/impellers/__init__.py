"""Impellers. To add one, subclass `Shafted` and list it in `AnyImpeller`."""

from typing import Annotated

from pydantic import Field

from .anchor import Anchor
from .base import Impeller
from .ribbon import Ribbon

AnyImpeller = Annotated[Anchor | Ribbon, Field(discriminator="kind")]

__all__ = ["Anchor", "AnyImpeller", "Impeller", "Ribbon"]
