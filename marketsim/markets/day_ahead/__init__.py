"""The day-ahead energy auction."""
