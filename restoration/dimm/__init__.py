"""The DIMM: frames -> spots -> one row of motion for each second -> seeing -> ground layer."""
