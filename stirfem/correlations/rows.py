"""What an estimate consists of, and which correlation leads it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .correlation import Correlation, Groups, Values

# Which correlation to follow: the most trustworthy, an extreme of those in range, or this one.
Pick = Literal["best", "lowest", "highest"] | Correlation
# These only put correlations in order; they change no value.
_UNKNOWN_ERROR = 0.5
_ERROR_PER_E_FOLD = 0.5
_OUT_OF_RANGE = 1e6


@dataclass(frozen=True)
class Row:
    """One quantity by one correlation. `quantity` is named as in result.json."""

    quantity: str
    name: str
    value: float
    out_of_range: tuple[str, ...] = ()  # one phrase a variable: "Re = 250 (range ≤ 100)"
    error: float | None = None  # mean absolute, as a fraction; None without measurements
    source: str = ""
    spread: tuple[float, float] | None = None  # the least and most that correlations in range give
    surface: str = ""  # the one that it describes, where several pass heat

    @property
    def in_range(self) -> bool:
        return not self.out_of_range

    def derive(
        self,
        quantity: str,
        value: float,
        sensitivity: float | None = 1.0,
        others: Iterable[float] = (),
    ) -> "Row":
        """A quantity that follows from this one, and changes `sensitivity` times as much.

        `others` are its values by the other correlations in range. Its error reaches them all.
        """
        spread = _spread([value, *others]) if self.in_range else None
        error = None if self.error is None or sensitivity is None else self.error * sensitivity
        if spread and error is not None:
            error = max(error, *(abs(end / value - 1) for end in spread))
        return replace(self, quantity=quantity, value=float(value), error=error, spread=spread)


@dataclass(frozen=True)
class Estimate:
    """Within a quantity, rows in range come first, and among them the smallest error."""

    rows: tuple[Row, ...]
    warnings: tuple[str, ...]

    def best(self, quantity: str) -> Row | None:
        return next((row for row in self.rows if row.quantity == quantity), None)


def defined(quantity: str, value: float) -> Row:
    """A row that no correlation stands behind."""
    return Row(quantity, "definition", float(value))


def ranked_rows(
    correlations: Iterable[Correlation], groups: Groups, misfit: tuple[str, ...] = ()
) -> list[Row]:
    """The rows of those correlations that `groups` can feed, the most trustworthy first."""
    rows = []
    for item in sorted(_fed(correlations, groups), key=lambda item: _doubt(item, groups)):
        outside, value = item.out_of_range(groups), float(item.predict(groups))
        error = item.error if outside else item.error_in_range
        if _is_usable(value):
            rows.append(Row(item.quantity, item.name, value, misfit + outside, error, item.source))
    spread = _spread([row.value for row in rows if row.in_range])
    return [replace(row, spread=spread) for row in rows[:1]] + rows[1:]


def picked(correlations: Iterable[Correlation], groups: Groups, pick: Pick) -> Values:
    """A value for each point of `groups`. Where no correlation is in range, it is the best's."""
    if isinstance(pick, Correlation):
        return pick.predict(groups)
    best, least_doubt, extreme = np.array(np.nan), np.array(np.inf), np.array(np.nan)
    for item in _fed(correlations, groups):
        value = item.predict(groups)
        doubt = np.where(_is_usable(value), _doubt(item, groups), np.inf)
        best, least_doubt = np.where(doubt < least_doubt, value, best), np.fmin(doubt, least_doubt)
        in_range = np.where(doubt < _OUT_OF_RANGE, value, np.nan)
        extreme = (np.fmin if pick == "lowest" else np.fmax)(extreme, in_range)
    return best if pick == "best" else np.where(np.isnan(extreme), best, extreme)


def _fed(correlations: Iterable[Correlation], groups: Groups) -> list[Correlation]:
    return [item for item in correlations if all(name in groups for name in item.variables)]


def _is_usable(value: Values) -> Values:
    """Far outside its range a correlation may overflow or turn negative."""
    return np.isfinite(value) & (value > 0)


def _spread(values: list[float]) -> tuple[float, float] | None:
    finite = sorted(float(value) for value in values if math.isfinite(value))
    differ = finite and not math.isclose(finite[0], finite[-1], rel_tol=1e-5)
    return (finite[0], finite[-1]) if differ else None


def _doubt(item: Correlation, groups: Groups) -> Values:
    """A key to sort by: being out of range, then the error plus a charge for how far out."""
    distance: Values = 0.0
    for name, outside in item.outside(groups).items():
        value = np.maximum(groups[name], 1e-30)
        nearest = np.clip(value, *item.ranges[name])
        distance = distance + outside * np.where(nearest > 0, abs(np.log(value / nearest)), 1.0)
    far = _OUT_OF_RANGE + (item.error or _UNKNOWN_ERROR) + _ERROR_PER_E_FOLD * distance
    return np.where(distance == 0, item.error_in_range or _UNKNOWN_ERROR, far)
