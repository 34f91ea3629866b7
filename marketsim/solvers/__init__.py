"""The optimisation methods. Each turns a problem into a schedule, and knows no clock or agent."""
