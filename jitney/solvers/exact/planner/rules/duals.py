"""The Lagrangian bound on a region when routes have menus, and the way to split that region."""

from dataclasses import replace
from typing import Any

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.menus import Menu
from jitney.models.exact.whole_table import WholeTable, round_down
from jitney.solvers.exact.allocation.branching import Mix, look_alikes, split
from jitney.solvers.exact.allocation.dual import Dual, Response
from jitney.solvers.exact.allocation.region import Region

#: Cuts lie at this share of the way between two choices. One at a half would often fall on a choice between them,
#: which both parts would then keep.
_OFF_CENTRE = 0.4871
#: A count is split if it parts two choices that are at least this share as far apart as the torn route's.
_WORTH_COUNTING = 0.3


class ByDrivers(Dual):
    """φ on a region that limits supplies. `worth` is G, and `low` and `high` are in drivers."""

    def __init__(
        self, menu: Menu, worth: Menu | WholeTable, fleet: float, region: Region, low: Array, high: Array
    ) -> None:
        k = menu.routes.k
        self.value: Any = lambda z: worth.value(z * k)
        self.menu, self.worth, self.k, self.fleet, self.region = menu, worth, k, fleet, region
        self.low, self.high = low / k, high / k
        self._zone, self._assigned = np.zeros(len(k), dtype=np.intp), False
        self._chooser = self._choices(low, high)

    def _choices(self, low: Array, high: Array) -> Any:
        return self.worth.chooser(*(ends * self.k for ends in self.region.zones(self.low, self.high)))

    def respond(self, price: float) -> Response:
        """φ at this price."""
        drivers, gain, *_ = self._chooser(price)
        return self.choose(price, drivers / self.k, gain)

    def split(self, found: Mix) -> list[Region]:
        """Regions that cover this one, neither of which holds both of the mix's responses."""
        if self.worth is self.menu:
            return split(self.menu.routes, self.region, found)
        return self._split_choices(replace(found, z=(round_down(found.z * self.k) + _OFF_CENTRE) / self.k))

    def _split_choices(self, found: Mix) -> list[Region]:
        return self._split_rank(found) or split(self.menu.routes, self.region, found)

    def _split_rank(self, found: Mix) -> list[Region]:
        """Sort the torn route's look-alikes in each response, and split on a count where the two differ most."""
        torn = int(found.loss.argmax())
        quota = look_alikes(self.menu.routes, self.region, torn)
        if quota is None or found.loss[torn] <= 0:
            return []
        sides = np.sort([found.under.z[quota.members], found.over.z[quota.members]])
        low, high = np.sort(sides[:, np.abs(sides[1] - sides[0]).argmax()])
        if high - low <= _WORTH_COUNTING * abs(found.over.z[torn] - found.under.z[torn]):
            return []
        known = (cut for cut in quota.cuts if abs(2 * cut - low - high) < 0.8 * (high - low))
        cut = next(known, float(low + _OFF_CENTRE * (high - low)))
        under, over = np.count_nonzero(sides > cut, axis=1).tolist()
        count = int(np.clip(under + found.share * (over - under), min(under, over), max(under, over) - 1))
        return self.region.split_count(quota, cut, count)


class ByFares(ByDrivers):
    """φ on a region that limits fares on a step, as `Menu.markup` measures them. With one fare left, G is concave."""

    def _choices(self, low: Array, high: Array) -> Any:
        self._markups: dict[float, Array] = {}
        widest = np.zeros(len(low)), np.full(len(low), 3.0)
        return self.menu.between(*self.region.zones(*widest)).chooser(low, high)

    def respond(self, price: float) -> Response:
        """φ at this price."""
        drivers, gain, fare = self._chooser(price)
        response = self.choose(price, drivers / self.k, gain)
        self._markups[price] = self.menu.markup(fare[response.zone, np.arange(len(self.k))])
        return response

    def split(self, found: Mix) -> list[Region]:
        """Regions that cover this one, neither of which holds the fares of both of the mix's responses."""
        over, under = (replace(side, z=self._markups[side.price]) for side in (found.over, found.under))
        return self._split_choices(
            replace(found, over=over, under=under, z=under.z + _OFF_CENTRE * (over.z - under.z))
        )
