"""Counts a run's k-mers, and uses them to confirm overlaps, bridge gaps and correct errors."""
