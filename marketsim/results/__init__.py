"""Tables, metrics, the audit and the report."""
