"""The constraints of reservoirs and batteries, checked directly against their records.

No solver shares this code.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from marketsim.model.units.unit import Store

TOLERANCE_MWH = 0.001


@dataclass(frozen=True)
class StoreSchedule:
    """The schedule of one store, with its inflows, by period."""

    store: Store
    period_h: float
    initial_mwh: float
    gained_mwh: Sequence[float]  # natural inflow plus water from upstream
    output_mw: Sequence[float]

    def drawn_mwh(self) -> list[float]:
        """Return the energy taken from the store in each period, negative while charging.

        Output is one signed number, so a store cannot charge and discharge at once.
        """
        stored = self.store.efficiency
        return [mw * self.period_h * (stored if mw < 0 else 1) for mw in self.output_mw]

    def levels_mwh(self) -> list[float]:
        """Return the level at the end of each period. Only water that does not fit is spilled."""
        spill_level_mwh = self.store.max_mwh if self.store.spills else math.inf
        changes = (a - b for a, b in zip(self.gained_mwh, self.drawn_mwh(), strict=True))
        levels = accumulate(
            changes, lambda a, b: min(a + b, spill_level_mwh), initial=self.initial_mwh
        )
        return list(levels)[1:]

    def violations(self) -> Iterator[tuple[int, str]]:
        """Yield the period and cause of each violation of the level limits or the final level."""
        store, levels = self.store, self.levels_mwh()
        yield from level_violations(store, levels)
        if store.final_mwh is not None and levels[-1] < store.final_mwh - TOLERANCE_MWH:
            yield (
                len(levels) - 1,
                f"ends at {levels[-1]:g} MWh, below final_mwh ({store.final_mwh:g})",
            )


def level_violations(store: Store, levels_mwh: Sequence[float]) -> Iterator[tuple[int, str]]:
    """Yield the period and cause of each level that is outside the store's limits."""
    for t, mwh in enumerate(levels_mwh):
        if not mwh >= store.min_mwh - TOLERANCE_MWH:
            yield t, f"falls to {mwh:g} MWh, below level_min_mwh ({store.min_mwh:g})"
        if mwh > store.max_mwh + TOLERANCE_MWH:
            yield t, f"rises to {mwh:g} MWh, above level_max_mwh ({store.max_mwh:g})"


def releases_to(
    name: str,
    stores: Mapping[str, Store],
    output_mw: Mapping[str, Sequence[float]],
    period_h: float,
) -> Iterator[tuple[int, int, float]]:
    """Yield each release into the reservoir `name`: departure period, arrival period and MWh."""
    for upstream, store in stores.items():
        if store.downstream == name:
            delay = math.ceil(store.delay_h / period_h - 1e-9)
            yield from ((t, t + delay, mw * period_h) for t, mw in enumerate(output_mw[upstream]))
