"""What the instrument makes of starlight: apertures, colours and weighting functions."""
