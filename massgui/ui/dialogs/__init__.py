"""Dialogs. None of them stops the display."""
