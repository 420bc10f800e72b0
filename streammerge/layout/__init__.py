"""The structures, codes and method parameters that Python and the kernels share."""
