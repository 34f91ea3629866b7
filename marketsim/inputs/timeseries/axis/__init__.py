"""Inferring the interval that each row of a table covers, in UTC."""
