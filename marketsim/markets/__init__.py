"""Market designs, the imbalance price and settlement. They know no agent and keep no time."""
