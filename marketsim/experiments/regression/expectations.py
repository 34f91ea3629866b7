"""Testing a run against the `expect` list of its scenario."""

from datetime import datetime

from marketsim.inputs.scenario.expectations import Expected
from marketsim.inputs.scenario.loading import Scenario
from marketsim.inputs.scenario.observed import Quantity
from marketsim.model.errors import InputError, suggest
from marketsim.results.run import metrics
from marketsim.results.run.metrics import CENTRAL, EACH, METRICS
from marketsim.results.run.scores import SCORES
from marketsim.results.run_results import Results

# The solvers' tolerance in MW. A bound counts as met if it is missed by no more than this.
_TOLERANCE = 0.001


def verify(scenario: Scenario) -> None:
    """Raise InputError, before the run, for any expectation that could never be tested."""
    spec, problems = scenario.spec, []
    members = {
        "genco": list(spec.gencos),
        "party": [*spec.gencos, *spec.suppliers],
        "unit": [unit.name for unit in scenario.system.units],
        "technology": sorted({unit.group for unit in scenario.system.units}),
        "branch": list(scenario.system.grid.branch_names),
    }
    for expected in scenario.expectations:
        (key, name), cause = metrics.split(expected.metric), None
        if key in CENTRAL:
            if not spec.benchmark or (expected.first, expected.end) != (None, None):
                cause = f"{key} needs benchmark: true, and cannot have a time range"
        elif key in SCORES:
            needed = [Quantity(each, name) for each in SCORES[key]]
            if missing := [".".join(filter(None, q)) for q in needed if q not in scenario.observed]:
                cause = f"{expected.metric} needs observed.{' and observed.'.join(missing)}"
            elif (expected.first, expected.end) != (None, None):
                cause = f"{expected.metric} covers the whole run, and cannot have a time range"
        elif key == "regret." and not spec.regret:
            cause = "regret needs regret: true"
        elif key not in METRICS:
            known = [*(f"{k}{name or 'NAME'}" if m.of else k for k, m in METRICS.items()), *CENTRAL]
            known += [k + (name or "NAME") * k.endswith(".") for k in SCORES]
            cause = f"'{expected.metric}' is not a metric; {suggest(expected.metric, known)}"
        elif (of := METRICS[key].of) and name not in members[of]:
            cause = f"no {of} is named '{name}'; {suggest(name, members[of])}"
        problems += [f"{expected.place}: {cause}"] * bool(cause)
    if problems:
        raise InputError("\n".join(problems))


def outside_the_run(scenario: Scenario) -> list[Expected]:
    """Return the expectations whose time range is not within the simulated days."""
    periods = scenario.system.calendar.periods
    return [
        e
        for e in scenario.expectations
        if not 0 <= (e.first or 0) < (periods if e.end is None else e.end) <= periods
    ]


def unmet(scenario: Scenario, results: Results) -> list[str]:
    """Return a message for each expectation within the simulated days that is not met."""
    within = (e for e in scenario.expectations if e not in outside_the_run(scenario))
    return [failure for expected in within if (failure := _failure(expected, scenario, results))]


def _failure(expected: Expected, scenario: Scenario, results: Results) -> str | None:
    calendar, name, low, high = (
        scenario.system.calendar,
        expected.metric,
        expected.low,
        expected.high,
    )

    def local(moment: datetime) -> str:
        return f"{moment.astimezone(calendar.zone):%Y-%m-%d %H:%M %Z}"

    def holds(value: float) -> bool:
        return (low is None or value >= low - _TOLERANCE) and (
            high is None or value <= high + _TOLERANCE
        )

    first, end = expected.first or 0, expected.end or calendar.periods
    when = f"from {local(calendar.start_of(first))} to {local(calendar.start_of(end))}"
    key, member = metrics.split(name)
    if key in (*CENTRAL, *SCORES):
        value = results.summary[key.removesuffix(".")]
        if (value := value[member] if member else value) is None:
            return f"{name}: there is no value {when}, since its data is missing or constant"
    else:
        values = metrics.by_period(results, name).iloc[first:end]
        over_time = METRICS[key].over_time
        if over_time == EACH:
            wrong = values[~values.map(holds)]
            if wrong.empty:
                return None
            value, when = wrong.iloc[0], f"at {local(wrong.index[0])}"
            when += f" and {len(wrong) - 1} more" * (len(wrong) > 1)
        else:
            value = values.agg(over_time)
            is_high = high is not None and value > high
            side, worst = ("highest", values.idxmax()) if is_high else ("lowest", values.idxmin())
            when += f", with the {side} period at {local(worst)}" * (values.nunique() > 1)
    if holds(value):
        return None
    bounds = (
        f"{relation} {bound:,.10g}"
        for relation, bound in (("at least", low), ("at most", high))
        if bound is not None
    )
    wanted = f"{low:,.10g}" if low == high else " and ".join(bounds)
    return f"{name}: expected {wanted}, got {round(value, 4):z,.10g} {when}"
