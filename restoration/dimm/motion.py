"""The 25 numbers that stand for one second of frames."""

# Columns of a row, in the order of a `d` line of a .stm file. Lengths are in pixels. A pair
# is for the two spots, or for the directions along and across the baseline.
FRAMES = 0
FLUX = slice(1, 3)
FLUX_VARIANCE = slice(3, 5)  # relative
PEAK = slice(5, 7)
SEPARATION = slice(7, 9)
RMS = slice(9, 11)  # noise included
LAG_1 = slice(11, 13)
NOISE_RMS = slice(13, 15)
MIDDLE = slice(15, 17)  # x and y
LEFT_OUT = 17
INTERVAL_MS = 18  # between frames; 0 if they have no times
FWHM = slice(19, 23, 2)
ELONGATION = slice(20, 23, 2)
SKY = slice(23, 25)
MOTION_COUNT = 25

FEWEST_FRAMES = 5
