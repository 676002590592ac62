"""What `stirfem validate` writes: a report, with each table and figure as a file too."""

from stirfem.measurements.tables.writer import csv_text
from stirfem.report.figures import png
from stirfem.report.page import Card, Page

from ..measured import rig, selection
from ..measured.comparison import VERSIONS
from ..measured.measurements import Row
from ..suite import Suite
from .figures import NAMES, figures
from .markdown import markdown
from .tables import shown

CREDIT = (
    "The laminar measurements are those of a doctoral thesis of about 1980, attributed to Shamlou "
    "(unconfirmed), and of the other workers whom it tabulates. The turbulent ones are by J. P. "
    "Horzepa (1970), E. J. Barrasso (1956), and I. S. Wisla and J. L. Kukowski (1956). All were "
    "model-transcribed."
)
# For each section its opening text, then its tables and figures in order, by name.
SECTIONS = {
    "1. Verification": (
        "The solvers on problems whose answers are known.",
        {"verification": "Exact solutions, benchmarks and orders of convergence"},
    ),
    "2. Correlations against measurements": (
        "Each correlation's mean absolute error, beside the error that its authors claimed.",
        {
            "correlations.png": "The correlations that came with their own measurements.",
            "correlations": "Errors",
            "worked_runs": "One worked run from each turbulent study",
        },
    ),
    "3. The plain vessel against measurements": (
        "± is the numerical error at about 95%. A measured Kp is itself uncertain by about 10%. "
        "Impellers are named by vessel and impeller diameter in mm, pitch over diameter (p) and "
        "flights (b). The correlation shown is the study's own, which was fitted to these rows.",
        {
            "parity.png": "Power constant and Metzner-Otto constant. The band is the aim.",
            "kp": "Kp of the study's impellers",
            "published_kp": "Kp of other workers' impellers",
            "power_curves.png": "Power curves in Newtonian liquids.",
            "ks": "ks of the study's tables",
            "published_ks": "ks of other workers' anchors",
            "flow_index.png": "ks against the flow index.",
            "nusselt.png": "Nusselt number. Open symbols are chocolate, which thins with shear.",
            "nusselt": "Nu as the study formed it: the heater's power over its stated area and "
            "the core's mean temperature above the wall's",
            "critical_speed": "Critical speed, at which the core's temperatures spread by 1 K",
        },
    ),
    "4. The large vessel with its tubes": (
        "Two tubes with six thermocouples each hung inside the blades, so ribbons keep only their "
        "lowest arms. With tubes, the core's temperature and spread are those of the twelve "
        "probes. The plain vessel is read over its whole core, and also at the probes' places. The "
        "study does not say whether tubes and coil stayed in while it measured torque.",
        {
            "with_tubes.png": "The same rows with and without tubes. The band is the aim.",
            "kp_with_tubes": "Kp with and without tubes and coil, and its error",
            "nusselt_with_tubes": "Nu below Re = 2 with and without tubes, and its error",
            "spread_with_tubes": "The core's standard deviation at the measured critical speed, K",
        },
    ),
    "5. Exponents and natural convection": (
        "Power laws fitted to simulations at the ends of the correlations' ranges. ± is the 95% "
        "interval of the fit. Natural convection's share is the part of Nu that is lost when the "
        "same row is run without buoyancy.",
        {
            "ribbon_kp_exponents": "Exponents of a ribbon's Kp",
            "anchor_kp_exponents": "Exponents of an anchor's Kp",
            "nusselt_exponents": "Exponents of a ribbon's Nu at Re < 1",
            "natural_convection": "Natural convection at Re < 1",
        },
    ),
}


def files(suite: Suite) -> tuple[dict[str, bytes | str], list[str]]:
    """The files to write, and those that a fuller run may have left, which must go."""
    pictures = {f"{name}.png": png(figure) for name, figure in figures(suite).items()}
    written: dict[str, bytes | str] = {"report.html": _page(suite, pictures).html()}
    written["tables.md"] = markdown(suite)
    written |= {f"figures/{name}": picture for name, picture in pictures.items()}
    written |= {f"tables/{name}.csv": csv_text(rows) for name, rows in suite.tables.items() if rows}
    possible = [f"figures/{name}.png" for name in NAMES] + [f"tables/{n}.csv" for n in suite.tables]
    return written, [name for name in possible if name not in written]


def verdict(suite: Suite) -> str:
    count, failed = len(suite.tables["verification"]), len(suite.failed_checks)
    return f"Verification: {count - failed} of {count} checks passed."


def scope(suite: Suite) -> str:
    title = "The simulator against measurements"
    return f"{title}, on a few cheap rows only" if suite.quick else title


def problems(suite: Suite) -> list[str]:
    lines = [f"Check failed: {row['name']}" for row in suite.failed_checks]
    return lines + [
        f"Not simulated, and so not scored: {run['row']} ({run['table']}). {run['failure']}"
        for run in suite.tables["runs"]
        if run["failure"]
    ]


def _page(suite: Suite, pictures: dict[str, bytes]) -> Page:
    page = Page("Validation of stirfem", "Quick run" if suite.quick else "Full run")
    page.warnings(problems(suite))
    page.cards(_cards(suite))
    page.table(*shown(suite, "scores"), scope(suite))
    page.text(f"{selection.SCORING_RULE} Each score says how many rows it leaves out.")
    for heading, (text, items) in SECTIONS.items():
        page.heading(heading)
        page.text(text)
        for name, caption in items.items():
            if name in pictures:
                page.figure(pictures[name], caption)
            elif name in suite.tables:
                page.table(*shown(suite, name), caption)
    page.heading("Assumptions")
    page.text("What the study does not record was fixed before any run, and is the same for all.")
    page.table(("Unrecorded", "Assumed", "Grounds"), rig.GROUNDS)
    page.table(*shown(suite, "kp_sensitivity"), "Effect on Kp of changing one assumption")
    page.table(*shown(suite, "nusselt_sensitivity"), "Effect on Nu of changing one assumption")
    page.heading("Choice of rows")
    page.bullets(selection.RULES)
    page.table(*shown(suite, "left_out"), "Not simulated")
    page.table(*shown(suite, "cost"), "The cost of the vessels' runs")
    page.text(CREDIT)
    return page


def _cards(suite: Suite) -> list[Card]:
    checks = len(suite.tables["verification"])
    cards = [Card("Checks passed", f"{checks - len(suite.failed_checks)} of {checks}")]
    lines = [row for row in suite.tables["scores"] if row["rows"] and row["aim"]]
    for name in ("Kp", "ks", "Nu"):
        if row := next((r for r in lines if r["quantity"] == name and "version" not in r), None):
            cards.append(_card(f"Mean error in {name}", row))
    for row in lines:
        if row.get("version") in ("tubes", "tubes_and_coil"):
            cards.append(_card(f"Mean error in {row['quantity']}, {VERSIONS[row['version']]}", row))
    return cards


def _card(label: str, score: Row) -> Card:
    note = f"{score['rows']} row{'s' * (score['rows'] > 1)}; the aim is {score['aim']:.0%}"
    return Card(label, f"{100 * score['mean_error']:.1f}", "%", note)
