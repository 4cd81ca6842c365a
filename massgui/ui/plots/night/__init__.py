"""A night's rows, live or recorded."""
