"""Plans and runs the pass that counts a sample's k-mers."""
