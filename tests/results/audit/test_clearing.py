"""With orders recorded, the audit catches a clearing that breaks the auction's rules."""

import pytest

from marketsim.results.audit.clearing import clearing
from tests.scenarios import audited, one_bus


@pytest.fixture(scope="module")
def results():
    """A sells 80 MW at 20. B sells 20 of its 100 MW at 50, which is the price."""
    return audited(one_bus(record_orders=True))


def test_the_table_holds_each_order_of_a_period(results):
    orders = results.orders.query("market == 'day_ahead'")
    first = orders[orders.start == orders.start.min()]
    columns = ["party", "side", "type", "price", "offered_mw", "accepted_mw"]
    assert first.groupby(columns[:4], as_index=False)[columns[4:]].sum().values.tolist() == [
        ["cheap", "sell", "simple", 20, 80, pytest.approx(80)],
        ["dear", "sell", "simple", 50, 100, pytest.approx(20)],
        ["supplier", "buy", "simple", 3000, 100, 100],
    ]


@pytest.mark.parametrize(
    ("unit", "changes", "expected"),
    [
        ("B", {"price": 49}, "is in the money, but rejected"),
        ("B", {"price": 51}, "is out of the money, but accepted"),
        ("B", {"type": "block"}, "is a block, but accepted in part"),
        ("A", {"type": "block", "price": 60}, "the accepted blocks of A lose money"),
        ("A", {"offered_mw": 1}, "more than its volume"),
        ("B", {"accepted_mw": 0}, "accepted sales less purchases is -20"),
        ("B", {"party": "cheap"}, "dear: the traded volume is 20"),
    ],
)
def test_a_broken_rule_is_found(results, monkeypatch, unit, changes, expected):
    orders = results.orders.copy()
    orders.loc[orders.unit == unit, list(changes)] = list(changes.values())
    monkeypatch.setattr(results, "orders", orders)
    assert expected in "\n".join(cause for _, cause in clearing(results))
