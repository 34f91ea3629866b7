"""Results of runs, sweeps and cases: their tables, metrics, audit and HTML reports."""
