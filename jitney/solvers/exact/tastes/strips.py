"""The fares that are still in question over a band: for each route, strips of the plane of log p and t.

A strip lies between two straight tracks. A track that holds the margin still is one fare; a strip whose tracks are
the same fare is one item of a menu. Tracks may slant, so that they can follow a route's knee as the level moves.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jitney._support.arrays import Array, Index, Mask
from jitney.solvers.exact.tastes.levels import between
from jitney.solvers.exact.tastes.routes import Routes

#: A track this near to the knee, in the logarithm of pay, is not cut off from it.
_AT_KNEE = 1e-11
#: Along a new track, log p moves at most this many times as fast as t. So tracks shrink with their band.
_STEEPEST = 8.0
_SLIVER = 0.02


@dataclass(frozen=True, eq=False)
class Strips:
    """Strips, in order of route and then of fare.

    Attributes:
        route: Each strip's route.
        tracks: log p, by lower and upper track, by end of the band, and by strip.
        shut: Which strips stand for a fare that draws nobody. Their tracks only keep their place in the order.
    """

    route: Index
    tracks: Array
    shut: Mask

    @classmethod
    def joined(cls, *parts: "Strips") -> "Strips":
        """The strips of all the parts, in order, and each only once."""
        route, shut = (
            np.concatenate([part.route for part in parts]),
            np.concatenate([part.shut for part in parts]),
        )
        strips = cls(route, np.concatenate([part.tracks for part in parts], axis=-1), shut)
        keys = np.vstack([strips.tracks.reshape(4, -1)[::-1], ~shut, route])
        order = np.lexsort(keys)
        return strips[order[(np.diff(keys[:, order], prepend=np.nan) != 0).any(axis=0)]]

    def __len__(self) -> int:
        return len(self.route)

    def __getitem__(self, index: Index | Mask) -> "Strips":
        return Strips(self.route[index], self.tracks[..., index], self.shut[index])

    @cached_property
    def starts(self) -> Index:
        """The position of each route's first strip."""
        return np.flatnonzero(np.diff(self.route, prepend=-1))

    @cached_property
    def counts(self) -> Index:
        """The number of each route's strips."""
        return np.diff(self.starts, append=len(self))

    @cached_property
    def ranks(self) -> Index:
        """Each strip's position among those of its route."""
        return np.arange(len(self)) - np.repeat(self.starts, self.counts)

    def alike(self, route: int, among: Mask) -> Mask:
        """Those of these routes that have exactly the same strips as this one."""
        twin = self.starts[route] + np.minimum(self.ranks, self.counts[route] - 1)
        differs = (self.tracks != self.tracks[..., twin]).any(axis=(0, 1)) | (self.shut != self.shut[twin])
        return among & (self.counts == self.counts[route]) & ~self.greatest(differs)

    @cached_property
    def wide(self) -> Mask:
        """The strips that hold more than one fare."""
        return (self.tracks != self.tracks[0, 0]).any(axis=(0, 1))

    @cached_property
    def level(self) -> Mask:
        """The tracks that hold one fare, by lower and upper track and by strip."""
        return self.tracks[:, 0] == self.tracks[:, 1]

    @cached_property
    def thin(self) -> Mask:
        """The strips that slant by more than their width. Only a narrower band leaves them fewer fares."""
        return np.ptp(self.tracks, axis=0).max(axis=0) < np.ptp(self.tracks, axis=1).max(axis=0)

    def greatest(self, figures: NDArray[Any]) -> NDArray[Any]:
        """The greatest of a figure among each route's strips, which are on the last axis."""
        return np.maximum.reduceat(figures, self.starts, axis=-1)

    def part(self, start: float, end: float) -> "Strips":
        """The strips over a part of their band."""
        if not self.wide.any():
            return self
        ends = self.tracks.swapaxes(0, 1)
        return replace(self, tracks=np.stack([between(ends, start), between(ends, end)], axis=1))

    def cut(self, chosen: Mask, routes: Routes, levels: Array, drivers: Array) -> "Strips":
        """The chosen strips cut up, given the drivers at their corners. Any cut would be valid.

        A cut that takes off only a sliver is followed by a second, which halves the rest or leaves it all but empty.
        """
        tracks, drivers, routes = self.tracks[..., chosen], drivers[..., chosen], routes[self.route[chosen]]
        track = _cutting(routes, tracks, levels[:, None], drivers)
        below, whole = (track - tracks[0]).sum(axis=0), (tracks[1] - tracks[0]).sum(axis=0)
        halves, lower = self._divided(chosen, track)
        high, low = below > (1 - _SLIVER) * whole, below < _SLIVER * whole
        few = 1e-5 * np.minimum(drivers[1].max(axis=0), routes.demand / routes.seats)
        empty = np.minimum(routes.log_margins_for(few, levels[:, None])[0], track)
        empty = np.where((empty < track).any(axis=0), empty, -np.inf)
        second = np.where(high, np.maximum((tracks[0] + track) / 2, empty), (track + tracks[1]) / 2)
        large = np.zeros(len(halves), dtype=bool)
        large[lower], large[lower + 1] = high, low
        return halves._divided(large, second[:, high | low])[0]

    def _divided(self, chosen: Mask, track: Array) -> tuple["Strips", Index]:
        """The chosen strips divided along these tracks, and the positions of their lower parts."""
        halves = self[np.repeat(np.arange(len(self)), 1 + chosen)]
        lower = np.flatnonzero(chosen) + np.arange(chosen.sum())
        halves.tracks[1][:, lower] = halves.tracks[0][:, lower + 1] = track
        return halves, lower


def _cutting(routes: Routes, tracks: Array, levels: Array, drivers: Array) -> Array:
    """A track along the knee if the strip has it, or else one that halves the drivers or the width."""
    track = tracks.mean(axis=0)
    most = drivers[1].max(axis=0)
    halving = np.clip(routes.log_margins_for(most / 2, levels)[0], *tracks)
    steep = (drivers[0].max(axis=0) < most / 3) & (most < 2 * routes.demand / routes.seats)
    track = np.where(steep & ((halving > track) & (halving < tracks[1])).any(axis=0), halving, track)
    over = routes.overfull(tracks, levels)
    crossed = ((over.min(axis=0) < -_AT_KNEE) & (over.max(axis=0) > _AT_KNEE)).any(axis=0)
    if crossed.any():
        track[:, crossed] = _knee(routes[crossed], tracks[..., crossed], levels, over[..., crossed])
    inner = np.take_along_axis(track, np.abs(track - tracks).min(axis=0).argmax(axis=0)[None], axis=0)
    reach = _STEEPEST * (levels[1] - levels[0])
    return np.clip(np.clip(track, inner - reach, inner + reach), *tracks)


def _knee(routes: Routes, tracks: Array, levels: Array, over: Array) -> Array:
    """At each end, the log p that just fills the route, or the nearer track if none does."""
    nearer = np.where(np.abs(over[0]) < np.abs(over[1]), *tracks)
    inside, (low, high), (at_low, at_high) = over[0] * over[1] < 0, tracks, over
    for _ in range(24 if (routes.sigma(np.exp(low)) > 1).any() else 0):  # otherwise the measure is linear
        middle = (low + high) / 2
        at_middle = routes.overfull(middle, levels)
        short = at_middle * at_low > 0
        low, at_low = np.where(short, middle, low), np.where(short, at_middle, at_low)
        high, at_high = np.where(short, high, middle), np.where(short, at_high, at_middle)
    return np.where(inside, low + (high - low) * at_low / np.where(inside, at_low - at_high, 1.0), nearer)
