"""The log-normal preference for a ratio of predator to prey size."""

cimport cython

from sms._ext.arrays cimport Indices, Numbers, Values
from sms._ext.program cimport Step, exp


@cython.final
cdef class SizePreference(Step):
    """out[k] = exp(curvature[k] * (preferred[k] - log_ratio[k]) ** 2)"""

    cdef Numbers log_ratio  # (pair,) ln(predator size / prey size)
    cdef Indices preferred     # (pair,) slots of the best such logarithm
    cdef Indices curvature     # (pair,) slots of -1 / (2 * variance)

    def __cinit__(self, tape, log_ratio, preferred, curvature):
        self.claim(tape, len(log_ratio), 0)
        self.log_ratio = self.numbers(log_ratio, self.size)
        self.preferred = self.slots(preferred, self.size)
        self.curvature = self.slots(curvature, self.size)

    cdef void forward(self, Values v, Values work) noexcept nogil:
        cdef Py_ssize_t k
        cdef double distance
        for k in range(self.size):
            distance = v[self.preferred[k]] - self.log_ratio[k]
            v[self.start + k] = v[self.curvature[k]] * distance * distance
        for k in range(self.size):
            v[self.start + k] = exp(v[self.start + k])

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        cdef Py_ssize_t k
        cdef double distance, slope
        for k in range(self.size):
            distance = v[self.preferred[k]] - self.log_ratio[k]
            slope = d[self.start + k] * v[self.start + k] * distance
            d[self.preferred[k]] += 2.0 * slope * v[self.curvature[k]]
            d[self.curvature[k]] += slope * distance
