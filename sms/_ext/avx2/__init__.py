"""The kernels compiled with AVX2, if the build made them."""
