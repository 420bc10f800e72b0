"""PEAR's method. `decide.py` is the place to start."""
