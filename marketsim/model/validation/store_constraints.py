"""The rules of water and charge, read straight from the records. No solver shares this code."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from marketsim.model.units.unit import Store

TOLERANCE_MWH = 0.001


@dataclass(frozen=True)
class StoreRun:
    """What one store did, by period."""

    store: Store
    period_h: float
    initial_mwh: float
    gained_mwh: Sequence[float]  # from inflow and from upstream
    output_mw: Sequence[float]

    def drawn_mwh(self) -> list[float]:
        """Output is one signed number, so a store cannot charge and discharge at once."""
        stored = self.store.efficiency
        return [mw * self.period_h * (stored if mw < 0 else 1) for mw in self.output_mw]

    def levels_mwh(self) -> list[float]:
        """At each period's end. Only what does not fit is spilled."""
        top_mwh = self.store.max_mwh if self.store.spills else math.inf
        changes = (a - b for a, b in zip(self.gained_mwh, self.drawn_mwh(), strict=True))
        levels = accumulate(changes, lambda a, b: min(a + b, top_mwh), initial=self.initial_mwh)
        return list(levels)[1:]

    def broken_rules(self) -> Iterator[tuple[int, str]]:
        store, levels = self.store, self.levels_mwh()
        yield from broken_bounds(store, levels)
        if store.final_mwh is not None and levels[-1] < store.final_mwh - TOLERANCE_MWH:
            yield (
                len(levels) - 1,
                f"ends at {levels[-1]:g} MWh, below final_mwh ({store.final_mwh:g})",
            )


def broken_bounds(store: Store, levels_mwh: Sequence[float]) -> Iterator[tuple[int, str]]:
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
    """The water that reaches a reservoir: when it leaves, when it arrives, and its MWh."""
    for upstream, store in stores.items():
        if store.downstream == name:
            delay = math.ceil(store.delay_h / period_h - 1e-9)
            yield from ((t, t + delay, mw * period_h) for t, mw in enumerate(output_mw[upstream]))
