"""An event-driven simulator of an electricity market."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from marketsim.engine.run_scenario import run
    from marketsim.engine.solve_case import solve
    from marketsim.experiments.regression.check import check
    from marketsim.experiments.sweep.execution import sweep
    from marketsim.inputs.scenario.loading import Scenario, load
    from marketsim.inputs.tables.balancing_actions import imbalance_price
    from marketsim.model.errors import InfeasibleError, InputError, InputWarning, PluginError
    from marketsim.results.case.answer import Answer
    from marketsim.results.run_results import Results
    from marketsim.results.sweep_results import SweepResults

__all__ = [
    "Answer",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "PluginError",
    "Results",
    "Scenario",
    "SweepResults",
    "check",
    "imbalance_price",
    "load",
    "run",
    "solve",
    "sweep",
]

# In a checkout this folder hides an installed copy, which holds agents, grids and scenarios.
__path__ = pkgutil.extend_path(__path__, __name__)

# Imported on first use, so that `marketsim --help` does not wait for the numeric stack.
_MODULES = {
    "Answer": "results.case.answer",
    "InfeasibleError": "model.errors",
    "InputError": "model.errors",
    "InputWarning": "model.errors",
    "PluginError": "model.errors",
    "Results": "results.run_results",
    "Scenario": "inputs.scenario.loading",
    "SweepResults": "results.sweep_results",
    "check": "experiments.regression.check",
    "imbalance_price": "inputs.tables.balancing_actions",
    "load": "inputs.scenario.loading",
    "run": "engine.run_scenario",
    "solve": "engine.solve_case",
    "sweep": "experiments.sweep.execution",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("marketsim")
    if name not in _MODULES:
        raise AttributeError(f"module 'marketsim' has no attribute '{name}'")
    return getattr(importlib.import_module(f"marketsim.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
