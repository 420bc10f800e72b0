"""The default method. `decide.py` is the place to start."""
