"""Tables of torques or temperatures from a user's rig, and the quantities that they may hold."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from stirfem.cases import units
from stirfem.cases.case import Case
from stirfem.cases.errors import InputError
from stirfem.cases.viscosity import Newtonian
from stirfem.correlations.heat_balance import heated_area

from .recognition import Quantity, Readings
from .reduction import THERMOMETER_ERROR_K, Reduction, reduce_batch, reduce_steady, reduce_torque
from .tables import Options, read_table

THE_CASES = "the case's"
_OUTSIDE = r"t?wall|tw|wand\w*|t?jacket|tj|mantel\w*|service|coolant|bath"

SPEED = Quantity(
    "speed",
    units.SPEED,
    ("impeller speed", "N", "rpm", "转速", "搅拌转速", "轉速", "回転数", "回転速度"),
    r"speed|rpm|\w*drehzahl",
    by_unit=True,
)
TORQUE = Quantity(
    "torque", units.TORQUE, ("M", "扭矩", "转矩", "トルク"), r"torque|\w*moment", by_unit=True
)
VISCOSITY = Quantity(
    "viscosity", units.VISCOSITY, ("mu", "粘度", "黏度"), r"vis[ck]\w*", "wall|ratio", by_unit=True
)
TIME = Quantity(
    "time", units.TIME, ("elapsed time", "t", "时间", "時間"), r"time|elapsed|\w*zeit", by_unit=True
)
BULK = Quantity(
    "bulk",
    units.TEMPERATURE,
    (
        "bulk temperature",
        "batch temperature",
        "T bulk",
        "Tr",
        "temperature",
        "temp",
        "T",
        "温度",
        "溫度",
    ),
    r"bulk|reactor|batch|liquid|product",
    rf"{_OUTSIDE}|in|out|inlet|outlet|heater",
    by_unit=True,
)
TEMPERATURE = replace(BULK, name="temperature")
WALL = Quantity("wall", units.TEMPERATURE, ("wall temperature",), r"t?wall|tw|wand\w*")
JACKET = Quantity("jacket", units.TEMPERATURE, ("jacket temperature",), _OUTSIDE)
STIRRING = Quantity(
    "stirring", units.POWER, ("stirring power",), r"(stirr\w+|shaft|impeller|agitator) power"
)
HEAT = Quantity("heat", units.POWER, ("Q",), r"heat(er|ing)?|duty|heiz\w*", "stirring|shaft")
# These come from the case or an option. A column may only agree.
DENSITY = Quantity("density", units.DENSITY, by_unit=True)
DIAMETER = Quantity("diameter", units.LENGTH, ("D",), "diameter", "vessel|tank|shaft")
MASS = Quantity("mass", units.MASS, by_unit=True)
AREA = Quantity("area", units.AREA, by_unit=True)
HEAT_CAPACITY = Quantity("heat_capacity", units.HEAT_CAPACITY, by_unit=True)
CONDUCTIVITY = Quantity("conductivity", units.CONDUCTIVITY, by_unit=True)


def reduce_torque_table(
    path: str | Path,
    case: Case,
    kp: float | None,
    columns: Mapping[str, str],
    options: Options,
) -> Reduction:
    """`reduce_torque` on a file with speed and torque, and perhaps viscosity or temperature."""
    block = read_table(path, _names(SPEED), _names(TORQUE), options=options)
    table = Readings(block, (SPEED, TORQUE, VISCOSITY, TEMPERATURE, DENSITY, DIAMETER), columns)
    speed, torque = (table.si(quantity, table.require(quantity)) for quantity in (SPEED, TORQUE))
    finds_ks = kp is not None and not isinstance(case.fluid.viscosity, Newtonian)
    viscosity = None if finds_ks else _optional(table, VISCOSITY, THE_CASES)
    varies = viscosity is None and case.fluid.viscosity.temperature
    temperature = _optional(table, TEMPERATURE, THE_CASES) if varies else None
    table.confirm(DENSITY, case.fluid.effective().density)
    table.confirm(DIAMETER, case.impeller.reference_diameter)
    use = table.finish()
    reduction = reduce_torque(
        case,
        speed,
        torque,
        viscosity=viscosity,
        temperature=temperature,
        kp=kp,
        places=block.places,
    )
    warnings = (*case.fluid.doubtful_properties(), *table.notes.messages(), *reduction.warnings)
    return replace(reduction, warnings=warnings, table=use)


def reduce_heat_table(
    path: str | Path,
    case: Case,
    columns: Mapping[str, str],
    options: Options,
    *,
    stirring_power: float | None = None,
    resistance: float | None = None,
    area: float | None = None,
    mass: float | None = None,
    thermometer_error: float = THERMOMETER_ERROR_K,
) -> Reduction:
    """`reduce_steady` on a file with a heat column, and `reduce_batch` on one with only time."""
    block = read_table(path, _names(BULK), options=options)
    fixed = (MASS, AREA, DENSITY, HEAT_CAPACITY, CONDUCTIVITY)
    table = Readings(block, (TIME, BULK, WALL, JACKET, HEAT, STIRRING, SPEED, *fixed), columns)
    wall, resistance = _outer_temperature(table, case, resistance)
    bulk = table.si(BULK, table.require(BULK))
    power = _optional(table, STIRRING, "zero") if stirring_power is None else stirring_power
    if power is None:
        table.notes.add("The heat of stirring is taken as zero. Give it with --stirring-power.")
    fluid = case.fluid.effective()
    table.confirm(AREA, area or heated_area(case))
    table.confirm(DENSITY, fluid.density)
    table.confirm(HEAT_CAPACITY, fluid.heat_capacity)
    table.confirm(CONDUCTIVITY, fluid.conductivity)
    shared: dict[str, Any] = {
        "stirring_power": 0.0 if power is None else power,
        "resistance": resistance,
        "area": area,
        "thermometer_error": thermometer_error,
        "places": block.places,
    }
    if (heat := _optional(table, HEAT, "zero")) is not None:
        if any(map(TIME.fits, block.columns)):
            table.notes.add("With a heat column, each row is taken as a steady run.")
        speed = _optional(table, SPEED, THE_CASES)
        use = table.finish()
        reduction = reduce_steady(case, heat, bulk, wall, speed=speed, **shared)
    else:
        time = table.find(TIME)
        times = table.seconds(time) if time else None
        table.confirm(MASS, mass or fluid.density * case.vessel.volume)
        use = table.finish()
        if times is None:
            raise InputError(
                f"{block.place}: a batch record needs --column time=HEADING, and steady runs need "
                f"--column heat=HEADING. {block.contents}"
            )
        reduction = reduce_batch(case, times, bulk, wall, mass=mass, **shared)
    warnings = (*case.fluid.doubtful_properties(), *table.notes.messages(), *reduction.warnings)
    return replace(reduction, warnings=warnings, table=use)


def _outer_temperature(table: Readings, case: Case, resistance: float | None) -> tuple[Any, float]:
    """The temperature beyond the liquid's film, and the resistance between it and the liquid."""
    if not table.is_chosen(JACKET) and (wall := table.find(WALL)):
        return table.si(WALL, wall), resistance or 0.0
    jacket = table.find(JACKET)
    if jacket is None:
        raise InputError(
            f"{table.block.place}: give the temperature outside the liquid, with --column "
            f'wall="HEADING" or --column jacket="HEADING". {table.block.contents}'
        )
    if resistance is None and case.heat and case.heat.jacket:
        resistance = case.heat.jacket.resistance
    if resistance is None:
        raise InputError(
            "A jacket temperature needs the resistance of the wall and the jacket's film. Give "
            "--resistance or [heat.jacket]; with --resistance 0, h is the overall coefficient."
        )
    return table.si(JACKET, jacket), resistance


def _names(quantity: Quantity) -> tuple[str, ...]:
    return quantity.name, *quantity.names


def _optional(table: Readings, quantity: Quantity, otherwise: str) -> Any:
    column = table.find(quantity, otherwise)
    return table.si(quantity, column) if column else None
