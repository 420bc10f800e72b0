"""One module for each command. Its `main(arguments)` gives the exit status."""
