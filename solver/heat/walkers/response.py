"""From a tally to temperatures and heats, with their statistical errors.

Every array here has a first axis of estimates: the whole population's, then one without each
group in turn. Any formula applied along it gains an error bar by the jackknife.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np
from scipy import ndimage

from ...particles.coordinates import depth, wall_distance
from .. import properties
from ..statistics import half_width
from .population import Tally
from .vessel import Origin, WalkerVessel

_SMOOTHING = 2.5  # in bins
_WALL_OVER_VOLUME = 2.5  # of a usual vessel, in radii


def pooled(by_group: np.ndarray) -> np.ndarray:
    """Means over the groups: all of them, then all but each."""
    total = by_group.sum(axis=0, keepdims=True)
    return np.concatenate([total / len(by_group), (total - by_group) / (len(by_group) - 1)])


def independent(estimates: np.ndarray) -> np.ndarray:
    """The jackknife's pseudo-values, centred on the whole population's estimate."""
    without = estimates[1:]
    return estimates[0] + (len(without) - 1) * (without.mean(axis=0) - without)


def relative_error(estimates: np.ndarray) -> float:
    return float(half_width(independent(estimates)) / abs(estimates[0])) if estimates[0] else 0.0


@dataclass(frozen=True)
class Response:
    """How the vessel holds and loses the heat of each origin."""

    vessel: WalkerVessel
    tally: Tally
    density: np.ndarray  # [estimate, origin, r, level], with a mean of 1 over the vessel
    rate: np.ndarray  # [estimate, origin]: the share that leaves in a revolution
    exit_shares: np.ndarray  # [estimate, origin, place]
    levels: np.ndarray  # [estimate, origin]: the mean temperature that it adds

    @classmethod
    def of(
        cls,
        vessel: WalkerVessel,
        tally: Tally,
        controlled: bool = True,
        relative_lives: np.ndarray | None = None,
    ) -> Self:
        """Its levels are the mean heat that the walkers held, in their own unit.

        With `relative_lives`, [estimate, origin] to any scale, the sources share their walkers.
        """
        volumes = vessel.bins.ring_volumes / vessel.bins.ring_volumes.sum()
        time, exits = pooled(tally.time), pooled(tally.exits) + 1e-200
        total_time = np.maximum(time.sum(axis=(2, 3)), 1e-300)
        left = _controlled_exits(vessel, tally) if controlled else tally.exits.sum(axis=2)
        # While few have left, the correction may overshoot, and the rough guess counts as one.
        rate = np.maximum(pooled(left), 0.2 * exits.sum(axis=2)) / total_time
        rate += (1 / vessel.rough_lifetime - rate) / (1 + tally.departures**2)
        if relative_lives is not None:
            shared = np.array([origin.is_released for origin in vessel.origins])
            weights = shared * tally.departures / (shared @ tally.departures)
            rate = np.where(
                shared, ((rate * relative_lives) @ weights)[:, None] / relative_lives, rate
            )
        density = time / total_time[..., None, None] / volumes
        shares = exits / exits.sum(axis=2, keepdims=True)
        return cls(vessel, tally, density, rate, shares, total_time / tally.revolutions)

    def steady(self, powers: np.ndarray) -> Self:
        """With the temperatures at which these powers, in W, leave as fast as they come."""
        levels = powers / self._conductance
        target = self.vessel.heat.bulk_temperature
        if target is not None:
            missing = target - replace(self, levels=levels).bulk_temperature
            source = self.vessel.origins.index(Origin.SOURCE)
            levels[:, source] += missing / self._liquid_mean[:, source]
        return replace(self, levels=levels)

    def halves(self) -> np.ndarray:
        """Two independent estimates of the temperature above the reference: [2, r, level, turn]."""
        time, bins = self.tally.time_around, self.vessel.bins
        volumes = bins.ring_volumes[..., None] / (bins.ring_volumes.sum() * bins.shape[2])
        weights = self.levels[0] / np.maximum(time.sum(axis=(2, 3, 4)), 1e-300)
        return np.einsum("ho,horlt->hrlt", weights, time) / volumes

    @property
    def _conductance(self) -> np.ndarray:
        return self.vessel.capacity * self.vessel.case.impeller.speed * self.rate

    @cached_property
    def _liquid_mean(self) -> np.ndarray:
        return np.einsum("eorl,rl->eo", self.density, self.vessel.liquid.sum(axis=2))

    @property
    def outflow(self) -> np.ndarray:
        """In W: [estimate, origin]."""
        return self.levels * self._conductance

    @property
    def lifetime(self) -> float:
        """How many revolutions the heat that is in the vessel would take to leave."""
        weights = np.abs(self.levels[0]) + 1e-300
        return float(weights.sum() / (weights @ self.rate[0]))

    @property
    def temperature(self) -> np.ndarray:
        """The azimuthal mean: [estimate, r, level]."""
        return self.vessel.reference + np.einsum("eo,eorl->erl", self.levels, self.density)

    @property
    def bulk_temperature(self) -> np.ndarray:
        return self.vessel.reference + (self.levels * self._liquid_mean).sum(axis=1)

    @property
    def wall_heat(self) -> np.ndarray:
        return self._through(slice(None, -self.vessel.bins.shape[0]))

    @property
    def surface_loss(self) -> np.ndarray:
        gain = self.vessel.powers(0.0) @ [kind is Origin.AMBIENT for kind in self.vessel.origins]
        return self._through(slice(-self.vessel.bins.shape[0], None)) - gain

    def _through(self, places: slice) -> np.ndarray:
        passes = self.vessel.walls.surface if places.stop is None else self.vessel.walls.side
        return (self.outflow * self.exit_shares[..., places].sum(axis=2)).sum(axis=1) * bool(passes)

    @property
    def wall_temperature(self) -> np.ndarray:
        return self.vessel.wall_temperature(self._exchanged)

    @property
    def _exchanged(self) -> np.ndarray:
        return self.wall_heat if self.vessel.walls.side else self.surface_loss

    @property
    def coefficient(self) -> np.ndarray:
        """The film coefficient h."""
        difference = self.bulk_temperature - self.wall_temperature
        area = properties.heated_area(self.vessel.case)
        return self._exchanged / (area * np.where(difference == 0, np.inf, difference))


def film_shape(vessel: WalkerVessel, tally: Tally) -> np.ndarray:
    """Roughly how the temperature rises from the walls to 1 in the bulk: [r, level]."""
    r, level, _ = vessel.bins.centres
    exits = max(tally.exits.sum(), 1e-300)
    film = vessel.diffusivity * tally.time.sum() / exits * _WALL_OVER_VOLUME
    depths, walls = depth(vessel.shape, r)[:, None], vessel.walls
    gaps = (
        (1 - r[:, None], walls.side),
        (wall_distance(vessel.shape, r[:, None], level), walls.bottom),
        ((1 - level) * depths, walls.surface),
    )
    distance = reduce(np.minimum, (gap + 1 / max(biot, 1e-9) for gap, biot in gaps))
    return -np.expm1(-distance / max(film, 1e-9))


def _remaining_life(vessel: WalkerVessel, tally: Tally) -> np.ndarray:
    """For each group, a guess that owes nothing to it: the others' density, smoothed."""
    volumes, time = vessel.bins.ring_volumes, pooled(tally.time.sum(axis=1))[1:]
    time /= np.maximum(time.sum(axis=(1, 2), keepdims=True), 1e-300) / volumes.sum()
    # Smoothing must not fill the film, so it acts on the density over the film's rough profile.
    profile = film_shape(vessel, tally)
    smooth = ndimage.gaussian_filter(time, _SMOOTHING, axes=(1, 2))
    life = profile * smooth / ndimage.gaussian_filter(profile * volumes, _SMOOTHING)
    return np.minimum(life, 3)  # a coil's own hot spot is no place of long life


def _controlled_exits(vessel: WalkerVessel, tally: Tally) -> np.ndarray:
    """The number of walkers that each group would have lost with less noise: [group, origin].

    A kick toward the wall shortens a walker's life by the gradient of its expected remaining
    life. Summed, that is a control variate: its mean is zero whatever gradient is used, and with
    a good one it cancels most of the noise.
    """
    life, controls = _remaining_life(vessel, tally), []
    for guess in (life, np.ones_like(life)):  # a constant life serves a poor jacket
        slopes = np.stack([*vessel.gradient(guess), -guess, 1 - guess], axis=-1)
        controls.append(np.einsum("gorlk,grlk->go", tally.noise, slopes))
    left = tally.exits.sum(axis=2) + tally.noise[..., 2].sum(axis=(2, 3))
    groups, time = len(left), tally.time.sum(axis=(2, 3))
    for origin, noise in enumerate(np.stack(controls, axis=-1).transpose(1, 0, 2)):
        if tally.departures[origin] < 2 * groups:
            continue  # too few to fit
        fair = time[:, origin] * left[:, origin].sum() / time[:, origin].sum()
        weights = np.linalg.lstsq(noise - noise.mean(axis=0), left[:, origin] - fair)[0]
        residual = left[:, origin] - noise @ weights - fair
        # The fit makes the groups look more alike than they are.
        widening = (groups - 1.5) / (groups - 1.5 - len(weights))
        left[:, origin] = fair + residual.mean() + widening * (residual - residual.mean())
    return left
