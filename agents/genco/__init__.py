"""A generating company (GENCO), from its day-ahead plan to its physical notifications."""
