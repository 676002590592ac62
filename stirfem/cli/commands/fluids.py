"""`stirfem fluids`."""

import textwrap
from typing import Annotated, Any

import tomli_w
import typer

from stirfem.cases import presets

from .. import terminal


def fluids(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A preset to show.")] = None,
) -> None:
    """List the named fluids, or show one with its source and warnings."""
    if name is not None:
        preset = presets.describe(name)
        remarks = [f"Source: {preset['source']}", *(f"Warning: {c}" for c in preset["warnings"])]
        for remark in (f"{preset['description']}. Values are SI.", *remarks):
            terminal.say(textwrap.fill(remark, 100, initial_indent="# ", subsequent_indent="#   "))
        terminal.say("\n" + tomli_w.dumps({"fluid": preset["fluid"]}).rstrip())
        return
    rows = [
        (preset["name"], preset["description"], _law(fluid), fluid["density"], _has(fluid))
        for preset in map(presets.describe, presets.names())
        for fluid in [preset["fluid"]]
    ]
    terminal.print_table(("preset", "fluid", "viscosity", "kg/m^3", "also has"), rows)
    terminal.say(
        '\nUse one with preset = "NAME" under [fluid]. `stirfem fluids NAME` shows it all.'
    )


def _law(fluid: dict[str, Any]) -> str:
    law = fluid.get("viscosity", {})
    if "consistency" in law:
        return f"K = {law['consistency']:g} Pa s^n, n = {law['flow_index']:g}"
    return f"mu = {law['viscosity']:g} Pa s" if law else "none; give your own"


def _has(fluid: dict[str, Any]) -> str:
    extras = {
        "cp and k": "conductivity" in fluid,
        "mu(T)": "temperature" in fluid.get("viscosity", {}),
    }
    return ", ".join(name for name, present in extras.items() if present)
