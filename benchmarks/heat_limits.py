"""Nu where its limit is known: closed paths, known tori, and a cold film."""

import itertools
from collections.abc import Iterator

import stirfem
from stirfem.validation.exact import axisymmetric, cold_film, vortex_ring
from stirfem.validation.exact.given_flows import ring_nusselt

from . import cad_files
from .heat import at_peclet
from .timing import EXAMPLES, KEPT, kept_run, with_bar

_ACCURACIES = "draft", "standard"
_SPREADS = "Independent spread (K)", "Walkers' spread"
# The accuracies for each viscosity ratio and Rayleigh number. An even viscosity tells buoyancy's
# error from the film's.
_FILMS = {
    (cold_film.RATIO, cold_film.RAYLEIGH): (*_ACCURACIES, "fine"),
    (1.0, cold_film.RAYLEIGH): ("standard",),
    (1.0, 10 * cold_film.RAYLEIGH): ("standard",),
}


def _mirror_symmetric() -> dict[str, stirfem.Case]:
    anchor = stirfem.load_case(EXAMPLES / "anchor-heat.toml")
    step = KEPT / "anchor.step"
    if not step.exists():  # each export has a new date in it, and so would count as a new case
        KEPT.mkdir(parents=True, exist_ok=True)
        cad_files.export(anchor, step)
    paddle = {"kind": "paddle", "diameter": 0.25, "width": 0.05, "speed": "6 rpm"}
    return {
        "anchor": anchor,
        "gate": anchor.with_values({"impeller.kind": "gate"}),
        "paddle": anchor.with_values({"impeller": paddle}),
        "anchor from STEP": cad_files.from_file(anchor, step),
    }


def measure() -> Iterator[dict]:
    for name, case in _mirror_symmetric().items():
        line = {"Impeller": name}
        for accuracy, power in itertools.product(_ACCURACIES, (5, 7)):
            run = kept_run(at_peclet(case.with_values({"solver.accuracy": accuracy}), 10**power))
            line[f"`{accuracy}`, Pe = 1e{power}"] = with_bar(run, "nusselt")
        yield line

    nusselt, noise = ring_nusselt(1e7, "standard")
    ring = {"nusselt": nusselt, "nusselt_bar": noise}
    line = _check("Twisted vortex ring, Pe = 1e7", vortex_ring.limiting_nusselt(), "standard", ring)
    yield line | dict.fromkeys(_SPREADS, "")
    for (ratio, rayleigh), accuracies in _FILMS.items():
        name = f"Buoyant flow, viscosity ratio {ratio:.0f}, Ra = {rayleigh:.0e}"
        exact = axisymmetric.solved(rayleigh, ratio, cells=10)
        for each in accuracies:
            run = kept_run(cold_film.buoyant_case(each, ratio, rayleigh))
            spreads = f"{exact.spread * cold_film.RISE:.1f}", with_bar(run, "std")
            yield _check(name, exact.nusselt, each, run) | dict(zip(_SPREADS, spreads, strict=True))


def _check(name: str, exact: float, accuracy: str, run: dict) -> dict:
    line = {"Check": name, "Independent Nu": f"{exact:.2f}", "Accuracy": f"`{accuracy}`"}
    return line | {"Walkers": with_bar(run, "nusselt")}
