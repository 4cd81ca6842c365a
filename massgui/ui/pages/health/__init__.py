"""The Health page: what each night says of the unit, and what has drifted."""
