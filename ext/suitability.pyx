"""The log-normal preference for a ratio of predator to prey size."""

cimport cython

from sms._ext.program cimport Step, exp_all


@cython.final
cdef class SizePreference(Step):
    """out[k] = exp(curvature[k] * (preferred[k] - log_ratio[k]) ** 2)"""

    cdef const double[::1] log_ratio  # (pair,) ln(predator size / prey size)
    cdef const int[::1] preferred     # (pair,) slots of the best such logarithm
    cdef const int[::1] curvature     # (pair,) slots of -1 / (2 * variance)

    def __cinit__(self, start, log_ratio, preferred, curvature):
        self.claim(start, len(log_ratio), 0)
        self.log_ratio = self.numbers(log_ratio, self.size)
        self.preferred = self.slots(preferred, self.size)
        self.curvature = self.slots(curvature, self.size)

    cdef void forward(self, double[::1] v, double[::1] work) noexcept nogil:
        cdef Py_ssize_t k
        cdef double distance
        for k in range(self.size):
            distance = v[self.preferred[k]] - self.log_ratio[k]
            v[self.start + k] = v[self.curvature[k]] * distance * distance
        exp_all(&v[self.start], self.size)

    cdef void backward(
        self, const double[::1] v, double[::1] d, double[::1] work
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double distance, slope
        for k in range(self.size):
            distance = v[self.preferred[k]] - self.log_ratio[k]
            slope = d[self.start + k] * v[self.start + k] * distance
            d[self.preferred[k]] += 2.0 * slope * v[self.curvature[k]]
            d[self.curvature[k]] += slope * distance
