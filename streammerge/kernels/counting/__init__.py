"""Counts for the reports and for learning a profile. Nothing here changes a read."""
