"""Finished profiles, from massgui and from other programs, as rows of the result table."""
