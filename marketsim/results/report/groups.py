"""The groups into which the report sorts a fleet: its technologies, or else its owners."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marketsim.model.arrays import Ints
from marketsim.results.report.colours import PALE, technology_colours

_MOST_GROUPS = 16


@dataclass(frozen=True)
class Groups:
    """A division of the units into a few named groups."""

    noun: str  # what a group is: "technology" or "GENCO"
    names: list[str]
    colours: list[str]
    of_unit: Ints  # the index of each unit's group

    @classmethod
    def of(cls, units: pd.DataFrame, genco_colours: Mapping[str, str]) -> "Groups":
        """Group units by technology or, if they all have the same, by owner.

        If there are too many groups to tell apart, those with the least capacity are merged.
        """
        technologies = units.technology.fillna(units.fuel).fillna(units.kind)
        noun, labels = (
            ("technology", technologies) if technologies.nunique() > 1 else ("GENCO", units.genco)
        )
        by_size = units.p_max_mw.groupby(labels).sum().sort_values(ascending=False, kind="stable")
        names = by_size.index.tolist()
        merged = len(names) - (_MOST_GROUPS - 1) if len(names) > _MOST_GROUPS else 0
        names = names[: len(names) - merged]
        colours = technology_colours(names) if noun == "technology" else genco_colours
        of_unit = pd.Index(names).get_indexer(labels)
        return cls(
            noun,
            names + [f"{merged} others"] * bool(merged),
            [colours[name] for name in names] + [PALE] * bool(merged),
            np.where(of_unit < 0, len(names), of_unit),
        )

    def __iter__(self) -> Iterator[tuple[str, str]]:
        """Yield each group's name and colour."""
        return zip(self.names, self.colours, strict=True)

    def sums(self, by_unit: np.ndarray) -> np.ndarray:
        """Sum the units' values or rows by group. A missing value counts as zero."""
        members = (by_unit[self.of_unit == k] for k in range(len(self.names)))
        return np.array([np.nansum(own, axis=0, dtype=float) for own in members])
