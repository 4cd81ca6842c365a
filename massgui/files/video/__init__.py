"""DIMM videos: SER files and FITS cubes, read a few frames at a time."""
