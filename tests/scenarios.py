"""Small scenarios, and helpers for reading results."""

import marketsim

# For tests that are not about balancing.
QUICK_ISO = {"balancing": {"window": 1}}


def one_bus(**keys):
    """100 MW of demand, an 80 MW unit at 20 and a 100 MW unit at 50."""
    return {
        "start": "2024-01-15",
        "demand": {"mw": 100, "forecast_error": 0},
        "gencos": {
            "cheap": {"units": [{"name": "A", "p_max_mw": 80, "cost_linear": 20}]},
            "dear": {"units": [{"name": "B", "p_max_mw": 100, "cost_linear": 50}]},
        },
        **keys,
    }


def audited(scenario, overrides=None):
    results = marketsim.run(marketsim.load(scenario, overrides))
    assert results.audit() == []
    return results


def at(table, moment):
    """The rows of a period, named by its UTC start or by its time on 15 January 2024."""
    return table[table.start == f"{'2024-01-15 ' * (len(moment) == 5)}{moment}Z"]


def payments(results, moment):
    rows = at(results.ledger, moment)
    rows = rows[(rows.party != "iso") & (rows.amount != 0)]
    return dict(zip(zip(rows.party, rows.kind, strict=True), rows.amount, strict=True))


def by_name(table, key, column, moment):
    return at(table, moment).set_index(key)[column].to_dict()
