"""Reading and validation of scenarios, cases, tables and time series."""
