"""The instrument: its design, and its detectors' tests."""
