"""Tonight's folder, while it is being written. No procedure ever waits long for the disk."""
