"""The companies, the operator and their contracts, with their strategies built."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from marketsim.inputs import settings
from marketsim.inputs.reader import Reader, StrategyFile
from marketsim.market.ledger import OPERATOR
from marketsim.model.arrays import Floats
from marketsim.model.calendar import Calendar
from marketsim.model.errors import suggest
from marketsim.model.rules import StressRules
from marketsim.model.schema import Schema
from marketsim.model.strategies import Bidder, Forecaster, Scheduler
from marketsim.solvers.balancing.window import BalancingMethod
from marketsim.solvers.redispatch.local_model import RedispatchMethod

MOST_WINDOW_PERIODS = 24


@dataclass(frozen=True)
class Company:
    name: str
    forecaster: Forecaster
    flaws: settings.ForecastFlaws
    scheduler: Scheduler
    scheduler_name: str
    bidder: Bidder
    imbalance_premium: float


@dataclass(frozen=True)
class Operator:
    balancing: BalancingMethod
    balancing_name: str
    redispatch: RedispatchMethod
    redispatch_name: str
    stress: StressRules
    reserve_mw: float
    security: Literal["none", "n-1"]


class Contract(NamedTuple):
    seller: str
    buyer: str
    volume_mw: Floats
    price: Floats


def read_company(
    name: str, genco: settings.Genco, calendar: Calendar, reader: Reader
) -> tuple[Company, dict[str, Any]]:
    """The company, and its strategies' settings in full."""
    keys, full = ("gencos", name), {}
    forecaster, flaws, full["forecaster"] = reader.strategy(
        "forecasters", genco.forecaster, (*keys, "forecaster"), "regression", settings.ForecastFlaws
    )
    if isinstance(forecaster, StrategyFile):
        forecaster.load(reader, (*keys, "forecaster"), calendar)
    scheduler, _, full["scheduler"] = reader.strategy(
        "schedulers", genco.scheduler, (*keys, "scheduler"), "ga", Schema
    )
    bidder, _, full["bidder"] = reader.strategy(
        "bidders", genco.bidder, (*keys, "bidder"), "default", Schema
    )
    method = full["scheduler"]["name"]
    company = Company(name, forecaster, flaws, scheduler, method, bidder, genco.imbalance_premium)
    return company, full


def read_operator(
    iso: settings.Iso, unit_names: list[str], reader: Reader
) -> tuple[Operator, dict[str, Any]]:
    full = {}
    balancing, _, full["balancing"] = reader.strategy(
        "balancing", iso.balancing, ("iso", "balancing"), "bnb", Schema
    )
    redispatch, stress, full["redispatch"] = reader.strategy(
        "redispatch", iso.redispatch, ("iso", "redispatch"), "ga", StressRules
    )
    if balancing.window > MOST_WINDOW_PERIODS:
        cause = f"at most {MOST_WINDOW_PERIODS} periods: companies plan no further ahead"
        raise reader.document.error(("iso", "balancing", "window"), cause)
    for name in sorted(set(stress.hold) - set(unit_names)):
        cause = f"no unit is named '{name}'; {suggest(name, unit_names)}"
        raise reader.document.error(("iso", "redispatch", "hold"), cause)
    methods = balancing, full["balancing"]["method"], redispatch, full["redispatch"]["method"]
    return Operator(*methods, stress, iso.reserve_mw, iso.security), full


def read_contracts(spec: settings.Settings, calendar: Calendar, reader: Reader) -> list[Contract]:
    parties, contracts = [*spec.gencos, *spec.suppliers], []
    for section, names in (("gencos", spec.gencos), ("suppliers", spec.suppliers)):
        for name in names:
            if name == OPERATOR or parties.count(name) > 1:
                raise reader.document.error((section, name), "another party has this name")
    for k, contract in enumerate(spec.contracts):
        for role in ("seller", "buyer"):
            if (name := getattr(contract, role)) not in parties:
                cause = f"no GENCO or supplier is named '{name}'; {suggest(name, parties)}"
                raise reader.document.error(("contracts", k, role), cause)
        if contract.seller == contract.buyer:
            raise reader.document.error(("contracts", k), "the seller is also the buyer")
        volume_mw, price = (
            reader.by_period(getattr(contract, key), ("contracts", k, key), calendar)
            for key in ("volume_mw", "price")
        )
        if volume_mw.min() < 0:
            raise reader.document.error(("contracts", k, "volume_mw"), "it cannot be negative")
        contracts.append(Contract(contract.seller, contract.buyer, volume_mw, price))
    return contracts
