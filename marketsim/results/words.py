"""A summary in words, for the terminal and the report."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import PurePath
from typing import Any
from zoneinfo import ZoneInfo

Summary = Mapping[str, Any]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def title(summary: Summary) -> str:
    days, grid = counted(summary["days"], "day"), PurePath(summary["grid"] or "one bus").name
    return (
        f"{summary['scenario']}: {days} from {summary['start']} on {grid}, seed {summary['seed']}"
    )


def headlines(summary: Summary) -> list[tuple[str, str]]:
    s, money = summary, summary["currency"]
    served_mwh = max(s["demand_mwh"] - s["unserved_mwh"], 1e-9)
    served = f"{s['unserved_mwh']:,.2f} MWh of it unserved" if s["unserved_mwh"] else "all served"
    prices = f"from {s['min_day_ahead_price']:,.2f} to {s['max_day_ahead_price']:,.2f}"
    charges = s["genco_imbalance_charges"]
    is_large = charges > 0.05 * abs(s["consumer_cost"])
    refund = f", after {charges:,.0f} back from GENCOs' imbalance charges" if is_large else ""
    lines = [
        ("Demand", f"{s['demand_mwh']:,.0f} MWh, {served}"),
        ("Day-ahead price", f"{s['mean_day_ahead_price']:,.2f} {money}/MWh on average, {prices}"),
        ("Production cost", f"{s['production_cost']:,.0f} {money} for fuel, starts and stops"),
        ("Balancing cost", f"{s['balancing_cost']:,.0f} {money} for accepted offers, less bids"),
        ("Reserve cost", f"{s['reserve_cost']:,.0f} {money}"),
        ("Consumers paid", f"{s['consumer_cost']:,.0f} {money} in all{refund}"),
        (
            "Losses",
            f"{s['losses_mwh']:,.0f} MWh, {s['losses_mwh'] / served_mwh:.1%} of demand served",
        ),
    ]
    if "central_cost" in s:
        side = "more" if s["excess_cost"] >= 0 else "less"
        excess = f"the market cost {abs(s['excess_cost_percent']):.2f}% {side}"
        unserved = f", leaving {s['central_unserved_mwh']:,.2f} MWh unserved" * bool(
            s["central_unserved_mwh"]
        )
        lines.insert(
            3, ("Central planner", f"{s['central_cost']:,.0f} {money}{unserved}; {excess}")
        )
    for key, label in (
        ("curtailed_mwh", "Wind and sun unused"),
        ("water_spilled_mwh", "Water spilled"),
    ):
        if s[key] >= 0.5:
            lines.append((label, f"{s[key]:,.0f} MWh"))
    if worst := s["worst_branch"]:
        loading = f"{worst['loading_percent']:.1f}% of its rating at {local(s, worst['start'])}"
        lines.append(("Worst line", f"bus {worst['branch']}, {loading}"))
    lines.append(("Re-dispatched", f"{counted(s['redispatches'], 'period')} of {s['periods']:,}"))
    return lines + [(f"Profit of {name}", f"{v:,.0f} {money}") for name, v in s["profit"].items()]


def happenings(summary: Summary, most: int) -> list[str]:
    shown = summary["notices"][:most]
    lines = [f"{local(summary, notice['start'])}: {notice['message']}" for notice in shown]
    more = summary["notice_count"] - len(shown)
    return lines + [f"and {more:,} more, in the notices table"] * (more > 0)


def troubles(summary: Summary) -> list[str]:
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
    return [
        *(f"{summary[key]:,.2f} MWh {text}" for key, text in energy.items() if summary[key]),
        *(
            f"in {counted(summary[key], 'period')} {text}"
            for key, text in periods.items()
            if summary[key]
        ),
    ]


def local(summary: Summary, start: str) -> str:
    return (
        f"{datetime.fromisoformat(start).astimezone(ZoneInfo(summary['timezone'])):%Y-%m-%d %H:%M}"
    )
