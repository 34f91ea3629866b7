"""The data of one sweep, as its terminal summary and its report read it."""

from typing import Any

import pandas as pd
import pyarrow as pa

from marketsim.results.sweep import statistics


class SweepTables:
    """A sweep's summary, runs and statistics. The public `SweepResults` describes each."""

    summary: dict[str, Any]
    runs: pd.DataFrame
    statistics: pd.DataFrame

    def __init__(self, summary: dict[str, Any], runs: pa.Table) -> None:
        self.summary, self.runs = summary, runs.to_pandas()
        by_variant = statistics.statistics(self.runs, summary["metrics"])
        self.statistics = by_variant.to_pandas()
        self._tables = {"runs": runs, "statistics": by_variant}
