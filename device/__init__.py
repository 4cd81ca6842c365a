"""The MASS unit: its serial link, its driver and its emulator. No Qt, and nothing public."""

__all__: list[str] = []
