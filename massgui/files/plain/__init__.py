"""Reading and writing text, however it was saved."""
