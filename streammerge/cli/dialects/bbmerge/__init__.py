"""The drop-in command for BBMerge."""
