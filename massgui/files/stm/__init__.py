"""The .stm file: a night's per-second moments, with its settings, stars and modes."""
