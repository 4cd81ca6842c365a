"""Frames and ports: the bus that the modules share."""
