"""Bytes in and out: sources, sinks, compression, atomic replacement and file names. It knows nothing of blocks."""
