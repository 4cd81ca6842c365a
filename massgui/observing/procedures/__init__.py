"""Sequences of steps on a Station. Each can be cancelled, and safety can veto any."""
