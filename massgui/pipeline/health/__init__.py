"""The health of a unit: what each night says of it, and what has drifted over a season."""
