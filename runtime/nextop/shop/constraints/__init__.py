"""Kernels for what limits work besides its machine: operators, tools, batches and components."""
