"""Running a scenario, into memory or into a folder."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from marketsim.engine.benchmark import run_central
from marketsim.engine.simulation import Simulation
from marketsim.inputs.scenario import Scenario, load
from marketsim.model.calendar import SettlementDay
from marketsim.results.folder import FolderWriter
from marketsim.results.results import Results
from marketsim.results.summary import Totals
from marketsim.results.tables import STREAMED, units_table
from marketsim.solvers.compilation import compile_kernels


def run(scenario: Scenario | str | Path | Mapping[str, Any]) -> Results:
    """Simulate a scenario: one that `load` returned, or anything that it takes."""
    scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
    totals = _totals(scenario)
    days = [tables for _, tables in _simulate(scenario, totals)]
    tables = {name: pa.concat_tables(day[name] for day in days) for name in STREAMED}
    tables["units"] = units_table(scenario)
    return Results(totals.summary(), scenario.settings, scenario.grid.tables, tables.__getitem__)


def run_into(
    scenario: Scenario, writer: FolderWriter, on_day: Callable[[SettlementDay], None]
) -> dict[str, Any]:
    """Each day leaves memory as it ends. Returns the summary."""
    totals = _totals(scenario)
    with writer.writing(scenario.settings, scenario.grid.tables):
        writer.append({"units": units_table(scenario)})
        for day, tables in _simulate(scenario, totals):
            writer.append(tables)
            on_day(day)
    writer.finish(totals.summary())
    return totals.summary()


def prepare(scenario: Scenario) -> None:
    """Compile what the scenario needs, so that no solve's time includes it."""
    operator, schedulers = scenario.operator, {c.scheduler_name for c in scenario.companies}
    compile_kernels(
        commitment=schedulers != {"exact"}, window=operator.balancing_name == "ga", redispatch=True
    )


def _totals(scenario: Scenario) -> Totals:
    owners = dict(zip((unit.name for unit in scenario.units), scenario.owners, strict=True))
    return Totals(scenario.name, scenario.settings, owners)


def _simulate(
    scenario: Scenario, totals: Totals
) -> Iterator[tuple[SettlementDay, dict[str, pa.Table]]]:
    prepare(scenario)
    simulation = Simulation(scenario)
    for day, tables in simulation.run_days():
        totals.add(tables)
        yield day, tables
    if scenario.spec.benchmark:
        market = simulation.world.forgone_mw, np.array(simulation.holdings_mwh)
        totals.central = run_central(scenario, *market)
