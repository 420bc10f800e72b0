"""What is cut off the reads once their overlap has been judged: primers, adapters, dark tails and poor ends."""
