"""The engine, which runs the instrument, and its procedures. No Qt."""
