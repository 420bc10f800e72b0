"""What is known of a library: its adapters, error rates, profile and quality tables, and fitting them."""
