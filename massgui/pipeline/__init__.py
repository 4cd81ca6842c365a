"""From records to rows of results: one way for the window, the headless run and files."""
