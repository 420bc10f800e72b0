"""What kernels are written with and compiled by. It knows no biology."""
