"""The driver of a MASS unit, and its command table."""
