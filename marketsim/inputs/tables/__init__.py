"""Tables in CSV files and spreadsheets."""
