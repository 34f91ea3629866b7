"""Plain data and rules: units, problems, schedules, orders, views and the validator."""
