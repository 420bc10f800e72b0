"""Cuts files of reads into blocks of pairs, and explains what is wrong with them."""
