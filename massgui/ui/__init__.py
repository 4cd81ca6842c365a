"""The window: the only place with Qt. Widgets show the engine's state, and never own it."""
