"""One plot in each file. Items are made once, and then only given new data."""
