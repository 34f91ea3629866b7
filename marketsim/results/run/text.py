"""A summary in words, for the terminal and the report."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import PurePath
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

Summary = Mapping[str, Any]


class Figure(NamedTuple):
    """`value` and `detail` read as one phrase."""

    label: str
    value: str
    detail: str


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def title(summary: Summary) -> str:
    days, grid = counted(summary["days"], "day"), PurePath(summary["grid"] or "one bus").name
    return (
        f"{summary['scenario']}: {days} from {summary['start']} on {grid}, seed {summary['seed']}"
    )


def figures(summary: Summary) -> list[Figure]:
    s, money = summary, summary["currency"]
    served_mwh = max(s["demand_mwh"] - s["unserved_mwh"], 1e-9)
    served = f"{s['unserved_mwh']:,.2f} MWh of it unserved" if s["unserved_mwh"] else "all served"
    prices = f"from {s['min_day_ahead_price']:,.2f} to {s['max_day_ahead_price']:,.2f}"
    charges = s["genco_imbalance_charges"]
    is_large = charges > 0.05 * abs(s["consumer_cost"])
    refund = f", after {charges:,.0f} back from GENCOs' imbalance charges" if is_large else ""

    def cost(label: str, key: str, detail: str = "") -> Figure:
        return Figure(label, f"{s[key]:z,.0f} {money}", detail)

    def energy(label: str, key: str, detail: str = "") -> Figure:
        return Figure(label, f"{s[key]:,.0f} MWh", detail)

    mean_price = f"{s['mean_day_ahead_price']:,.2f} {money}/MWh"
    lines = [
        energy("Demand", "demand_mwh", f", {served}"),
        Figure("Day-ahead price", mean_price, f" on average, {prices}"),
        cost("Production cost", "production_cost", " for fuel, starts and stops"),
        cost("Balancing cost", "balancing_cost", " for accepted offers, less bids"),
        cost("Reserve cost", "reserve_cost"),
        cost("Consumers paid", "consumer_cost", f" in all{refund}"),
        energy("Losses", "losses_mwh", f", {s['losses_mwh'] / served_mwh:.1%} of demand served"),
    ]
    if "central_cost" in s:
        side = "more" if s["excess_cost"] >= 0 else "less"
        excess = f"the market cost {abs(s['excess_cost_percent']):.2f}% {side}"
        unserved = f" leaving {s['central_unserved_mwh']:,.2f} MWh unserved;" * bool(
            s["central_unserved_mwh"]
        )
        lines.insert(3, cost("Central planner", "central_cost", f",{unserved} {excess}"))
    for key, label in (
        ("curtailed_mwh", "Wind and sun unused"),
        ("water_spilled_mwh", "Water spilled"),
    ):
        if s[key] >= 0.5:
            lines.append(energy(label, key))
    if worst := s["worst_branch"]:
        place = f" of its rating: branch {worst['branch']}, at {local(s, worst['start'])}"
        lines.append(Figure("Worst line", f"{worst['loading_percent']:.1f}%", place))
    redispatches = counted(s["redispatches"], "period")
    return [*lines, Figure("Re-dispatched", redispatches, f" of {s['periods']:,}")]


def headlines(summary: Summary) -> list[tuple[str, str]]:
    lines = [(label, value + detail) for label, value, detail in figures(summary)]
    for genco, profit in summary["profit"].items():
        mwh = summary.get("generation_mwh", {}).get(genco)
        regret = summary.get("regret", {}).get(genco)
        text = f"{profit:z,.0f} {summary['currency']}"
        text += "" if mwh is None else f" on {mwh:z,.0f} MWh"
        text += "" if regret is None else f", with a regret of {regret:z,.0f}"
        lines.append((f"Profit of {genco}", text))
    return lines


def genco_facts(summary: Summary, genco: str) -> list[tuple[str, str]]:
    """Those that the summary has."""
    money = summary["currency"]
    return [
        (label, f"{value:{form}}{unit}")
        for key, label, form, unit in (
            ("generation_mwh", "Generation", "z,.0f", " MWh"),
            ("forecast_error", "Mean forecast error", ",.2f", f" {money}/MWh"),
            ("markup", "Mark-up", "z.1%", ""),
            ("regret", "Regret", "z,.0f", f" {money}"),
        )
        if (value := summary.get(key, {}).get(genco)) is not None
    ]


def happenings(summary: Summary, most: int) -> list[str]:
    shown = summary["notices"][:most]
    lines = [f"{local(summary, notice['start'])}: {notice['message']}" for notice in shown]
    more = summary["notice_count"] - len(shown)
    return lines + [f"and {more:,} more, in the notices table"] * (more > 0)


def troubles(summary: Summary) -> list[str]:
    return list(troubles_by_key(summary).values())


def troubles_by_key(summary: Summary) -> dict[str, str]:
    energy = {
        "unserved_mwh": "of demand could not be served",
        "spilled_mwh": "was spilled, because running units could not go lower",
    }
    periods = {
        "capped_periods": "the day-ahead price reached its cap",
        "reserve_short_periods": "the operator had less reserve than it wanted",
        "overloaded_periods": "a line stayed overloaded",
        "unconverged_periods": "the AC flow had no solution, so flows are DC and losses zero",
        "insecure_periods": "one more line outage would have overloaded another",
        "out_of_band_periods": "a voltage was outside its band",
    }
    texts = {key: f"{summary[key]:,.2f} MWh {text}" for key, text in energy.items()}
    texts |= {key: f"in {counted(summary[key], 'period')} {text}" for key, text in periods.items()}
    return {key: text for key, text in texts.items() if summary[key]}


def local(summary: Summary, start: str) -> str:
    """A time that comes twice, when the clocks go back, says which it is."""
    time = datetime.fromisoformat(start).astimezone(ZoneInfo(summary["timezone"]))
    is_repeated = time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset()
    return time.strftime("%Y-%m-%d %H:%M" + " %Z" * is_repeated)
