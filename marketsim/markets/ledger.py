"""The double-entry ledger of one period."""

from collections import defaultdict

# The counterparty of every auction, acceptance and charge. Its balance in each period is zero.
OPERATOR = "iso"


class Ledger:
    """The net amount that each party received, by kind of payment."""

    def __init__(self) -> None:
        self.entries: dict[tuple[str, str], float] = defaultdict(float)  # by party and kind

    def pay(self, payer: str, payee: str, kind: str, amount: float) -> None:
        """Record a payment, which may be negative."""
        # Rounded first, so that the entries still sum to zero as they are written.
        if amount := round(amount, 6):
            self.entries[payer, kind] -= amount
            self.entries[payee, kind] += amount

    def balance(self, party: str, *kinds: str) -> float:
        """Return what a party received in the given kinds of payment, or by default in all."""
        return sum(
            amount
            for (owner, kind), amount in self.entries.items()
            if owner == party and (not kinds or kind in kinds)
        )
