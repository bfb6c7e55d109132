cdef extern from "vector_math.h" nogil:
    void exp_all "sms_exp_all"(double* x, Py_ssize_t n) noexcept
    void log_all "sms_log_all"(double* x, Py_ssize_t n) noexcept
    void lgamma_all "sms_lgamma_all"(double* x, Py_ssize_t n) noexcept
    void digamma_all "sms_digamma_all"(double* x, Py_ssize_t n) noexcept


cdef class Step:
    cdef readonly Py_ssize_t start, size, work_size

    cdef claim(self, Py_ssize_t start, Py_ssize_t size, Py_ssize_t work_size)
    cdef slots(self, values, Py_ssize_t count)
    cdef indices(self, values, Py_ssize_t count, Py_ssize_t limit)
    cdef numbers(self, values, Py_ssize_t count)
    cdef void forward(self, double[::1] v, double[::1] work) noexcept nogil
    cdef void backward(
        self, const double[::1] v, double[::1] d, double[::1] work
    ) noexcept nogil
