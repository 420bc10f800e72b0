"""Why a run lost pairs or may have written wrong ones, and what to do about it."""
