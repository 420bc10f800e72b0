"""What is cut off the reads once their overlap has been judged: primers, adapters, poly-G tails and poor ends."""
