"""Tonight's folder, while it is being written."""
