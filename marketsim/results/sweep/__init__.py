"""The results of a sweep: a row for each run, and statistics over seeds."""
