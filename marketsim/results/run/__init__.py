"""The results of one run: tables, metrics and their folder."""
