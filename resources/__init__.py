"""Data that ships with massgui: presets, response curves, a command table, skies and the icon."""

from pathlib import Path

__all__: list[str] = []

FOLDER = Path(__file__).parent
