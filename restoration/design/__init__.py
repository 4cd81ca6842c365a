"""What to expect of an instrument and a grid before they are used."""
