"""The report of one run: the answers first, then the evidence, then every input."""

from dataclasses import replace
from functools import partial
from importlib.metadata import version

from . import measured
from .data import Groups, ResultData, Value
from .display import UnitSystem, number, unit_system
from .figures import styled
from .gallery import captioned
from .inputs import assumptions, description, input_tables
from .mixing_times import with_all_directions
from .page import Card, Page
from .plotter import Plotter
from .scene import turnable
from .summary import CORRELATION_HEADER, ERROR_BARS, correlation_rows, line_of, lines_of

# The first few of these that a result has lead the page.
_HEADLINES = (
    "peak_torque_N_m",
    "peak_power_W",
    "torque_N_m",
    "inner_torque_N_m",
    "power_W",
    "kp",
    "mixing_time_s",
    "time_to_target_s",
    "wall_heat_flux_W_m2",
    "h_W_m2K",
    "nusselt",
    "bulk_temperature_K",
    "temperature_std_K",
    "segregated_share",
    "circulation_time_s",
    "unyielded_share",
    "ks",
    "reynolds",
    "circulation_m3_s",
    "power_number",
)
_BATCH = "A value is for the end of the batch unless it says otherwise."
_NO_PEAK = " This result lacks the largest torque over the batch: run the case again for it."


@styled()
def report_files(result: ResultData, groups: Groups, units: str) -> dict[str, bytes | str]:
    """report.html and its figures, by their names in the result's folder."""
    system, result = unit_system(units), with_all_directions(result)
    plotter = Plotter(result, system)
    date = f" Simulated on {result.date[:10]}." if result.date else ""
    page = Page(result.name, description(result, system) + date)

    def show(heading: str, *names: str) -> None:
        for name in names:
            scene = turnable(result.mesh) if name == "impeller" and result.has_fields else None
            page.draw(name, partial(captioned, plotter, name), heading, scene)

    _answers(page, result, groups, system)
    show("Vessel and impeller", "impeller")
    show("Torque", "batch_torque", "torque")
    show("Flow", "velocity", "circulation", "shear_rate", "viscosity", "flow_curve")
    show("Heat transfer", "temperature", "temperature_profiles", "film", "wall_flux", "batch")
    show("Mixing", "mixing", "poincare")
    if result.mixing:
        page.text(result.mixing.definition)
    page.heading("Convergence")
    show("Convergence", "convergence")
    _checks(page, result, system)
    page.heading("Against measurements")
    page.text(
        "Earlier simulations of published experiments, not of this case. An error is simulated "
        "over measured, less one. The mean error ignores signs, and the bias keeps them."
    )
    page.table(*measured.table())
    page.heading("Assumptions")
    page.bullets(assumptions(result))
    page.heading("Inputs")
    for caption, rows in input_tables(result, system).items():
        page.table(("Key", "Value", "From", "Meaning"), rows, caption, widths=(27, 21, 9, 43))
    if result.version not in ("", version("stirfem")):
        page.text(f"The case was solved by stirfem {result.version}.")
    return page.files()


def _answers(page: Page, result: ResultData, groups: Groups, units: UnitSystem) -> None:
    by_key = {value.quantity.key: value for group in groups.values() for value in group}
    leading = [by_key[key] for key in _HEADLINES if key in by_key]
    page.heading("Answers")
    page.cards(
        _card(result, value, units) for value in leading[: 9 if result.heat or result.mixing else 6]
    )
    if result.heat and result.heat.batch:
        page.text(_BATCH + _NO_PEAK * (result.flow.time_of_peak_torque_s is None))
    page.warnings(result.warnings)
    page.text(f"{ERROR_BARS} A number without ± is exact, or has no error estimate.")
    page.text(measured.statement())
    page.values(lines_of(groups, units))

    page.heading("Correlations")
    if not (rows := correlation_rows(result, groups, units)):
        page.text("No published correlation covers this case within its stated range.")
        return
    page.text(
        "Published correlations whose range covers this case. The difference is from the "
        "simulation; a correlation's own error is its mean error against measurements."
    )
    if (
        result.heat
        and result.heat.batch
        and any(c.quantity == "nusselt" for c in result.correlations)
    ):
        page.text("Their Nu is for the middle of the batch, and the simulated one for its end.")
    sources = {item.name: item.source for item in result.correlations}
    page.table((*CORRELATION_HEADER, "Source"), [[*row, sources[row[1]]] for row in rows])


def _card(result: ResultData, value: Value, units: UnitSystem) -> Card:
    key = value.quantity.key
    others = sorted(item.value for item in result.correlations if item.quantity == key)
    note, row = value.note, line_of(replace(value, note=""), units)
    if others and not row.unit and value.number:
        span = " to ".join(dict.fromkeys((number(others[0]), number(others[-1]))))
        note = f"{len(others)} correlations: {span}" if others[1:] else f"Correlation: {span}"
    return Card(row.label, row.value, f"{row.plus_minus} {row.unit}".strip(), note)


def _checks(page: Page, result: ResultData, units: UnitSystem) -> None:
    flow, length, torque = result.flow, units["m"], units["N m"]
    header = (length.label("Edge cell size"), "Cells", "Unknowns", torque.label("Torque"))
    rows = [
        (
            number(length.of(level.edge_size_m)),
            f"{level.cells:,}",
            f"{level.unknowns:,}",
            number(torque.of(level.torque_N_m), 4),
            level.nonlinear_steps,
            level.krylov_iterations,
        )
        for level in flow.levels
    ]
    page.table((*header, "Nonlinear steps", "Linear iterations"), rows, "Meshes")

    balance = flow.balance
    checks = [
        ("Torque on the impeller, finest mesh", torque.text(balance.impeller_N_m, 4)),
        ("Torque on the vessel, which should equal it", torque.text(balance.wall_N_m, 4)),
        ("Dissipation over angular speed, likewise", torque.text(balance.dissipation_N_m, 4)),
    ]
    if cycle := flow.cycle:
        share = units["%"].text
        checks += [
            ("Positions on the first mesh; finer ones have two", str(cycle.positions)),
            ("Error in the power from their number", share(cycle.positions_error, 1)),
            ("Effect on the power of the change in time", share(cycle.time_derivative_effect, 1)),
        ]
    if flow.regularisation_effect:
        effect = units["%"].text(abs(flow.regularisation_effect), 1)
        checks.append(("Effect on the torque of capping the viscosity at rest", effect))
    if result.heat:
        checks.append(
            ("Error in the heat balance", units["%"].text(abs(result.heat.heat_balance_error), 1))
        )
    page.table(None, checks, "Checks")
