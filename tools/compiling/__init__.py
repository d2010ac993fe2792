"""The kernels as a static library, for firmware in C."""
