"""Finds a batch's samples, in a folder or a sheet."""
