"""A run's scores against observed outcomes as text, for the terminal and the report."""

from marketsim.results.run.text import Summary, energy_scale

Rows = list[tuple[str, ...]]

# Each label and format, where ¤ stands for the currency.
_ERRORS = {
    "mae": ("Mean absolute error, ¤/MWh", ",.2f"),
    "rmse": ("Root mean square error, ¤/MWh", ",.2f"),
    "bias": ("Bias, ¤/MWh", "+z,.2f"),
    "correlation": ("Correlation", "z.2f"),
    "scored_hours": ("Hours scored", ",.10g"),
}
_STATISTICS = {
    "negative_price_hours": ("Hours with a day-ahead price below zero", ",.10g"),
    "imbalance_spread_short": ("Imbalance spread when short, ¤/MWh", "+z,.2f"),
    "imbalance_spread_long": ("Imbalance spread when long, ¤/MWh", "+z,.2f"),
    "imbalance_spike_percent": ("Imbalance price spikes, % of the time", ".1f"),
    "imbalance_volume_std_mwh": ("Standard deviation of imbalance, MWh", ",.1f"),
}


def score_tables(summary: Summary) -> list[Rows]:
    """Return the tables of scores that a summary has. The first row of each holds its headings."""

    def rows(forms: dict[str, tuple[str, str]], prefixes: list[str]) -> Rows:
        return [
            (
                label.replace("¤", summary["currency"]),
                *(_formatted(summary[prefix + key], form) for prefix in prefixes),
            )
            for key, (label, form) in forms.items()
            if prefixes and prefixes[0] + key in summary
        ]

    prices = {"price_": "Day-ahead price", "imbalance_price_": "Imbalance price"}
    prices = {prefix: label for prefix, label in prices.items() if f"{prefix}mae" in summary}
    tables = [
        [("Against observed prices", *prices.values()), *rows(_ERRORS, list(prices))],
        [("Statistic", "Simulated", "Observed"), *rows(_STATISTICS, ["", "observed_"])],
        _generation(summary),
    ]
    return [table for table in tables if len(table) > 1]


def generation_mwh(summary: Summary) -> dict[str, tuple[float, float]]:
    """Return the simulated and observed energy of each scored technology, the largest first."""
    real = {k: v for k, v in summary.get("observed_generation_mwh", {}).items() if v is not None}
    return {
        name: (real[name] + summary["generation_error_mwh"][name], real[name])
        for name in sorted(real, key=lambda name: -real[name])
    }


def _generation(summary: Summary) -> Rows:
    pairs = generation_mwh(summary)
    energy = energy_scale(*(mwh for pair in pairs.values() for mwh in pair))
    return [(f"Generation, {energy.unit}", "Simulated", "Observed", "Error, %")] + [
        (
            name,
            *map(energy.number, pair),
            _formatted(summary["generation_error_percent"][name], "+z,.1f"),
        )
        for name, pair in pairs.items()
    ]


def _formatted(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
