"""The two things that every part of massgui speaks of: an instrument, and a row of results."""
