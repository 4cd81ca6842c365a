"""First contact with a unit whose command table is untried, with the voltage off."""
