"""DIMM videos in SER and FITS files, read a few frames at a time."""

# The bytes with which each format begins. SER fixes the first, but INDI writes the second.
SER_MAGICS = (b"LUCAM-RECORDER", b"INDI-RECORDER")
VIDEO_MAGICS = (*SER_MAGICS, b"SIMPLE  =")  # the last is that of FITS
