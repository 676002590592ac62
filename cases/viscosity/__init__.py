"""Viscosity laws. To add one, subclass `ViscosityLaw` and list it in `AnyLaw`."""

from typing import Annotated

from pydantic import Field

from .base import ViscosityLaw
from .smooth import CarreauYasuda, Cross, Ellis, Newtonian, PowerLaw
from .tabulated import Tabulated
from .temperature import Arrhenius, Exponential, Wlf
from .yielding import Bingham, Casson, HerschelBulkley

AnyLaw = Annotated[
    Newtonian
    | PowerLaw
    | CarreauYasuda
    | Cross
    | Ellis
    | Bingham
    | HerschelBulkley
    | Casson
    | Tabulated,
    Field(discriminator="model"),
]

__all__ = [
    "AnyLaw",
    "Arrhenius",
    "Bingham",
    "CarreauYasuda",
    "Casson",
    "Cross",
    "Ellis",
    "Exponential",
    "HerschelBulkley",
    "Newtonian",
    "PowerLaw",
    "Tabulated",
    "ViscosityLaw",
    "Wlf",
]
