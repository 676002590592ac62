"""Nu where its limit is known: closed paths, known tori, and a cold film."""

from collections.abc import Iterator

import stirfem
from stirfem.validation.exact import axisymmetric, cold_film, vortex_ring
from stirfem.validation.exact.given_flows import ring_nusselt

from . import cad_files
from .heat import at_peclet
from .heat_runs import KEPT, described, heat_run
from .timing import EXAMPLES, row

_ACCURACIES = "draft", "standard"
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
    for accuracy in _ACCURACIES:
        for name, case in _mirror_symmetric().items():
            case = case.with_values({"solver.accuracy": accuracy})
            low, high = (heat_run(at_peclet(case, peclet)) for peclet in (1e5, 1e7))
            rise, note = (
                high["nusselt"] / low["nusselt"] - 1,
                f"{described(low)} | {described(high)}",
            )
            yield row(
                f"{name}, {accuracy}: Nu's rise from Pe 1e5 to 1e7", 100 * rise, "%", "< 20", note
            )

    nusselt, noise = ring_nusselt(1e7, resolution=0.7, work=1e10)
    limit = vortex_ring.limiting_nusselt()
    note = f"Nu {nusselt:.2f} ± {noise:.1%}, against {limit:.2f}"
    yield row(
        "twisted ring at Pe 1e7: off its limit", 100 * (nusselt / limit - 1), "%", "± 3", note
    )

    for (ratio, rayleigh), accuracies in _FILMS.items():
        exact = axisymmetric.nusselt(rayleigh, ratio, cells=10)
        for accuracy in accuracies:
            run = heat_run(cold_film.buoyant_case(accuracy, ratio, rayleigh))
            error, note = (
                100 * (run["nusselt"] / exact - 1),
                f"{described(run)}; against {exact:.2f}",
            )
            name = f"viscosity ratio {ratio:.0f}, Ra {rayleigh:.0e}, {accuracy}: off the reference"
            yield row(name, error, "%", "± 5", note)
