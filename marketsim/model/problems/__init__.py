"""The optimisation problems and their solutions. Time series are arrays indexed by period."""
