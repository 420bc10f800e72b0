"""Text in and out: finding records, checking names, and writing reads and details."""
