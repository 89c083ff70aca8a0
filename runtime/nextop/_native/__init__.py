"""The library of compiled kernels: how it is built, found and called."""
