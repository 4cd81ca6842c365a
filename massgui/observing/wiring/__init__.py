"""From a port's name, or the demo, to the devices."""
