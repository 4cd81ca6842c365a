"""DIMM videos in SER and FITS files, read a few frames at a time."""
