"""All the numba code. It is compiled in a child process, and a run never imports it."""
