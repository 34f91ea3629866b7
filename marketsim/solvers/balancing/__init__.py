"""Methods that choose bid-offer acceptances in the balancing mechanism, over a rolling window."""
