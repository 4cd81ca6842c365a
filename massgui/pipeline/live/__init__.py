"""Restoring a record while it grows."""
