"""How far simulations have been from measurements, as docs/methods/validation.md scores them."""

from typing import NamedTuple


class Score(NamedTuple):
    """Errors are simulated/measured − 1."""

    quantity: str  # with `against`, the row of that page's table
    against: str
    label: str
    rows: int
    mean_error: float  # without signs
    bias: float
    worst: float


SCORES = (
    Score("Kp", "the study's impellers", "Torque and power, one rig", 15, 0.150, -0.15, -0.24),
    Score("Kp", "other workers' impellers", "The same, other rigs", 34, 0.174, -0.05, -0.47),
    Score("ks", "the study's tables", "Metzner-Otto constant, ks", 26, 0.110, -0.04, 0.23),
    Score("Nu", "all selected rows", "Film coefficient, h, and Nu", 16, 0.352, -0.35, -0.54),
    Score("Spread", "1 K at the critical speed", "Probe spread", 1, 36.81, 36.81, 36.81),
)


def statement() -> str:
    torque, others, _, heat, _ = SCORES
    return (
        "Simulations like these have read low against measurements on ribbons and anchors. Torque "
        f"and power were {-torque.bias:.0%} low on average in the best-documented rig, and up to "
        f"{-others.worst:.0%} off in others. The film coefficient was {-heat.bias:.0%} low on "
        f"average, and up to {-heat.worst:.0%}. Other impellers, mixing times and side loads have "
        "not been compared with measurements. Allow for this as well as for ±."
    )


def table() -> tuple[tuple[str, ...], list[tuple[object, ...]]]:
    return ("Quantity", "Measurements", "Mean error", "Bias", "Worst"), [
        (s.label, s.rows, f"{s.mean_error:.0%}", f"{s.bias:+.0%}", f"{s.worst:+.0%}")
        for s in SCORES
    ]
