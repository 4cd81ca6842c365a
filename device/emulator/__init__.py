"""A MASS unit that exists only as bytes, under a simulated sky."""
