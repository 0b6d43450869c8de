"""numba kernels on plain arrays. Private to dispatch-ray."""
