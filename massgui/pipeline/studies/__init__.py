"""What can be learnt of the instrument: its design, its noise and its calibration."""
