"""The optimisation problems and their solutions. Series are arrays by period."""
