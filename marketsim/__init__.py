"""An event-driven simulator of an electricity market."""

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from marketsim.engine.running import run
    from marketsim.engine.solving import solve
    from marketsim.experiments.checking import check
    from marketsim.experiments.sweeping import sweep
    from marketsim.inputs.actions import imbalance_price
    from marketsim.inputs.scenario import Scenario, load
    from marketsim.model.errors import InfeasibleError, InputError, InputWarning, PluginError
    from marketsim.results.answer import Answer
    from marketsim.results.results import Results
    from marketsim.results.sweep import SweepResults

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
    "Answer": "results.answer",
    "InfeasibleError": "model.errors",
    "InputError": "model.errors",
    "InputWarning": "model.errors",
    "PluginError": "model.errors",
    "Results": "results.results",
    "Scenario": "inputs.scenario",
    "SweepResults": "results.sweep",
    "check": "experiments.checking",
    "imbalance_price": "inputs.actions",
    "load": "inputs.scenario",
    "run": "engine.running",
    "solve": "engine.solving",
    "sweep": "experiments.sweeping",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("marketsim")
    if name not in _MODULES:
        raise AttributeError(f"module 'marketsim' has no attribute '{name}'")
    return getattr(importlib.import_module(f"marketsim.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
