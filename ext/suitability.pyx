"""The log-normal preference for a ratio of predator to prey size."""

cimport cython

from sms._ext.arrays cimport Indices, Numbers, Values, part
from sms._ext.program cimport Step, exp

cdef enum:
    CHUNK = 512  # pairs; so few stay in the cache from one loop to the next


@cython.final
cdef class SizePreference(Step):
    """out[k] = peak[k] * exp(curvature[k] * (preferred[k] - log_ratio[k]) ** 2)"""

    cdef Numbers log_ratio  # (pair,) ln(predator size / prey size)
    cdef Indices peak       # (pair,) slots of the suitability at the best ratio
    cdef Indices preferred  # (pair,) slots of the logarithm of that ratio
    cdef Indices curvature  # (pair,) slots of -1 / (2 * variance)

    def __cinit__(self, tape, log_ratio, peak, preferred, curvature):
        self.claim(tape, len(log_ratio), CHUNK)
        self.log_ratio = self.numbers(log_ratio, self.size)
        self.peak = self.slots(peak, self.size)
        self.preferred = self.slots(preferred, self.size)
        self.curvature = self.slots(curvature, self.size)

    cdef inline double exponent(self, Values v, Py_ssize_t k) noexcept nogil:
        cdef double distance = v[self.preferred[k]] - self.log_ratio[k]
        return v[self.curvature[k]] * distance * distance

    cdef void forward(self, Values v, Values work) noexcept nogil:
        cdef Py_ssize_t k, count, first = 0
        cdef Values out = part(v, self.start, self.size)
        while first < self.size:
            count = min(self.size - first, CHUNK)
            for k in range(count):
                work[k] = self.exponent(v, first + k)
            for k in range(count):
                work[k] = exp(work[k])
            for k in range(count):
                out[first + k] = v[self.peak[first + k]] * work[k]
            first += count

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        cdef Py_ssize_t k
        cdef double out, d_out, peak, distance, slope
        for k in range(self.size):
            out, d_out, peak = v[self.start + k], d[self.start + k], v[self.peak[k]]
            distance = v[self.preferred[k]] - self.log_ratio[k]
            slope = d_out * out * distance
            d[self.peak[k]] += d_out * (out / peak if peak != 0.0 else exp(self.exponent(v, k)))
            d[self.preferred[k]] += 2.0 * slope * v[self.curvature[k]]
            d[self.curvature[k]] += slope * distance
