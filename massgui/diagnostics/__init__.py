"""Finding out why a unit does not work: the check, the trace of the link, and the bug report."""
