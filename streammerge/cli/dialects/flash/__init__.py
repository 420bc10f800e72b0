"""The drop-in command for FLASH."""
