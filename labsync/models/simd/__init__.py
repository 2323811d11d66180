"""Vector arithmetic for numba kernels: many realizations in one instruction."""
