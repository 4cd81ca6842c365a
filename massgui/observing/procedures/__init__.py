"""What the engine does for each task. Safety never depends on any of them."""
