"""Profiles, and the grids of heights that they stand on."""
