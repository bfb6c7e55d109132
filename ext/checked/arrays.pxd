"""The kernels' arrays as memoryviews, which know their lengths. SMS_BOUNDS_CHECK=1 uses these."""

ctypedef const int[::1] Indices
ctypedef const double[::1] Numbers
ctypedef double[::1] Values


cdef inline Indices as_indices(const int[::1] array) noexcept nogil:
    return array


cdef inline Numbers as_numbers(const double[::1] array) noexcept nogil:
    return array


cdef inline Values as_values(double[::1] array) noexcept nogil:
    return array


cdef inline Values part(Values array, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
    return array[first:first + count]
