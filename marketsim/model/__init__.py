"""The data model: units, optimisation problems, schedules, orders, views and the validator."""
