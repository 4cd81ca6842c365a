"""The forward direction: from an atmosphere to the counts that a MASS would see."""
