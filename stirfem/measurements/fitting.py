"""Power laws fitted to a table, and the score of a prediction against measurements."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from stirfem.cases.errors import InputError


@dataclass(frozen=True)
class Parameter:
    """A fitted value and its 95% confidence interval."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Score:
    """Errors of predicted/measured − 1, as fractions."""

    rows: int
    mean_error: float  # of the absolute values
    bias: float
    two_sigma: float | None  # None for a single row
    worst: float


@dataclass(frozen=True)
class PowerLawFit:
    """y = constant × the product of each variable to its exponent."""

    constant: Parameter
    exponents: dict[str, Parameter]
    fixed: dict[str, float]
    ranges: dict[str, tuple[float, float]]
    score: Score

    def predict(self, variables: Mapping[str, ArrayLike]) -> Any:
        value: Any = self.constant.value
        for name, exponent in self._all_exponents().items():
            value = value * np.asarray(variables[name], dtype=float) ** exponent
        return value

    def equation(self, name: str = "y") -> str:
        terms = (f"{x}^{exponent:.4g}" for x, exponent in self._all_exponents().items())
        return " · ".join([f"{name} = {self.constant.value:.4g}", *terms])

    def _all_exponents(self) -> dict[str, float]:
        return {name: fitted.value for name, fitted in self.exponents.items()} | self.fixed


def score(predicted: ArrayLike, measured: ArrayLike) -> Score:
    errors = np.atleast_1d(np.asarray(predicted, dtype=float) / np.asarray(measured) - 1)
    return Score(
        rows=errors.size,
        mean_error=float(np.abs(errors).mean()),
        bias=float(errors.mean()),
        two_sigma=float(2 * errors.std(ddof=1)) if errors.size > 1 else None,
        worst=float(errors[np.abs(errors).argmax()]),
    )


def fit_power_law(
    y: ArrayLike, variables: Mapping[str, ArrayLike], fixed: Mapping[str, float] | None = None
) -> PowerLawFit:
    """Least squares on logarithms. `fixed` holds the exponents of some variables as given.

    The intervals assume independent errors of equal relative size.
    """
    fixed = dict(fixed or {})
    measured = positive(y, "the fitted quantity")
    columns = {name: positive(x, name, measured.size) for name, x in variables.items()}
    if unknown := [name for name in fixed if name not in columns]:
        raise InputError(f"{unknown[0]} has a fixed exponent but is not among the variables.")
    free = [name for name in columns if name not in fixed]
    if measured.size < len(free) + 2:
        raise InputError(
            f"Fitting {len(free) + 1} numbers with their intervals takes at least {len(free) + 2} "
            f"rows; there are {measured.size}. Add rows or fit fewer variables."
        )
    design = _design({name: np.log(columns[name]) for name in free}, measured.size)
    target = np.log(measured) - sum(power * np.log(columns[x]) for x, power in fixed.items())
    values = np.linalg.lstsq(design, target)[0]
    residuals = target - design @ values
    margins = half_intervals(design, residuals)
    limits = np.column_stack([values, values - margins, values + margins])
    return PowerLawFit(
        constant=Parameter(*np.exp(limits[0].clip(-700, 700)).tolist()),
        exponents={
            name: Parameter(*row) for name, row in zip(free, limits[1:].tolist(), strict=True)
        },
        fixed=fixed,
        ranges={name: (float(x.min()), float(x.max())) for name, x in columns.items()},
        score=score(measured * np.exp(-residuals), measured),
    )


def half_intervals(jacobian: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Half the 95% interval of each unknown of a least-squares fit, from its scatter."""
    freedom = max(len(residuals) - jacobian.shape[1], 1)
    _, singular, directions = np.linalg.svd(jacobian, full_matrices=False)
    variance = ((directions.T / np.maximum(singular, 1e-12)) ** 2).sum(axis=1)
    return stdtrit(freedom, 0.975) * np.sqrt(variance * (residuals @ residuals) / freedom)


def positive(values: ArrayLike, name: str, size: int | None = None) -> np.ndarray:
    """The values as an array, or an error that names the first one that is not above zero."""
    array = np.asarray(values, dtype=float).ravel()
    if size is not None and array.size != size:
        raise InputError(f"{name} has {array.size} values where {size} are needed.")
    wrong = np.flatnonzero(~(np.isfinite(array) & (array > 0)))
    if wrong.size:
        raise InputError(
            f"{name} must be above zero, but value {wrong[0] + 1} is {array[wrong[0]]:g}. "
            "Correct or remove that row."
        )
    return array


def _design(logarithms: Mapping[str, np.ndarray], size: int) -> np.ndarray:
    """The regression's matrix. Each column must add something to those before it."""
    design = np.ones((size, 1))
    for name, column in logarithms.items():
        if np.ptp(column) < 1e-9:
            raise InputError(f"{name} does not vary, so it has no exponent. Leave it out.")
        unexplained = column - design @ np.linalg.lstsq(design, column)[0]
        if unexplained.std() < 1e-4 * column.std():
            raise InputError(
                f"{name} varies in step with the other variables, so their exponents cannot be "
                "told apart. Leave one out or fix its exponent."
            )
        design = np.column_stack([design, column])
    return design
