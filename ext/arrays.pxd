"""The kernels' arrays: bare pointers. ``checked/arrays.pxd`` has the same names, with bounds."""

ctypedef const int* Indices
ctypedef const double* Numbers
ctypedef double* Values


cdef inline Indices as_indices(const int[::1] array) noexcept nogil:
    return &array[0]


cdef inline Numbers as_numbers(const double[::1] array) noexcept nogil:
    return &array[0]


cdef inline Values as_values(double[::1] array) noexcept nogil:
    return &array[0]


cdef inline Values part(Values array, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
    return array + first
