"""Log-normal residuals of catches and surveys, and the Dirichlet likelihood of stomachs."""

cimport cython

from sms._ext.arrays cimport Indices, Numbers, Values
from sms._ext.program cimport Step, digamma, log, log_gamma


@cython.final
cdef class LogResiduals(Step):
    """r = ln observed - ln(rate * abundance); then the sums of r and of r^2 in each group."""

    cdef Py_ssize_t count, groups
    cdef Indices rate, abundance  # (observation,) slots
    cdef Numbers log_observed  # (observation,)
    cdef Indices ends             # (group,) one past its last observation

    def __cinit__(self, tape, log_observed, rate, abundance, ends):
        self.count, self.groups = len(rate), len(ends)
        self.claim(tape, self.count + 2 * self.groups, 0)
        self.rate = self.slots(rate, self.count)
        self.abundance = self.slots(abundance, self.count)
        self.log_observed = self.numbers(log_observed, self.count)
        self.ends = self.indices(ends, self.groups, self.count + 1)

    cdef void forward(self, Values v, Values work) noexcept nogil:
        cdef Py_ssize_t k, group, first = 0, sums = self.start + self.count
        cdef double r, total, squares
        for k in range(self.count):
            v[self.start + k] = v[self.rate[k]] * v[self.abundance[k]]
        for k in range(self.count):
            v[self.start + k] = self.log_observed[k] - log(v[self.start + k])
        for group in range(self.groups):
            total = squares = 0.0
            for k in range(first, self.ends[group]):
                r = v[self.start + k]
                total += r
                squares += r * r
            v[sums + group], v[sums + self.groups + group] = total, squares
            first = self.ends[group]

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        cdef Py_ssize_t k, group, first = 0, sums = self.start + self.count
        cdef double d_total, d_squares, rate, abundance, d_product
        for group in range(self.groups):
            d_total, d_squares = d[sums + group], d[sums + self.groups + group]
            for k in range(first, self.ends[group]):
                rate, abundance = v[self.rate[k]], v[self.abundance[k]]
                d_product = (
                    -(d[self.start + k] + d_total + 2.0 * d_squares * v[self.start + k])
                    / (rate * abundance)
                )
                d[self.rate[k]] += d_product * abundance
                d[self.abundance[k]] += d_product * rate
            first = self.ends[group]


@cython.final
cdef class Dirichlet(Step):
    """The negative log density of each sample, with alpha = precision * expected share:

        sum over categories of [ln Gamma(alpha) - (alpha - 1) ln observed] - ln Gamma(precision)

    An expected share below `floor` is replaced by the constant 10 * floor.
    """

    cdef Py_ssize_t count
    cdef double floor
    cdef Indices sample, expected  # (category,) its sample; the slot of its share
    cdef Numbers log_observed   # (category,)
    cdef Indices precision         # (sample,) slots

    def __cinit__(self, tape, sample, expected, log_observed, precision, floor):
        self.count, self.floor = len(sample), floor
        self.claim(tape, len(precision), self.count + len(precision))
        self.sample = self.indices(sample, self.count, self.size)
        self.expected = self.slots(expected, self.count)
        self.log_observed = self.numbers(log_observed, self.count)
        self.precision = self.slots(precision, self.size)

    cdef inline double share(self, Values v, Py_ssize_t k) noexcept nogil:
        return 10.0 * self.floor if v[self.expected[k]] < self.floor else v[self.expected[k]]

    cdef inline void alphas(self, Values v, Values work) noexcept nogil:
        """Fill `work` with each category's alpha, then each sample's precision."""
        cdef Py_ssize_t k
        for k in range(self.size):
            work[self.count + k] = v[self.precision[k]]
        for k in range(self.count):
            work[k] = work[self.count + self.sample[k]] * self.share(v, k)

    cdef void forward(self, Values v, Values work) noexcept nogil:
        cdef Py_ssize_t k
        self.alphas(v, work)
        for k in range(self.size):
            v[self.start + k] = 0.0
        for k in range(self.count):
            v[self.start + self.sample[k]] -= (work[k] - 1.0) * self.log_observed[k]
        for k in range(self.count + self.size):
            work[k] = log_gamma(work[k])
        for k in range(self.count):
            v[self.start + self.sample[k]] += work[k]
        for k in range(self.size):
            v[self.start + k] -= work[self.count + k]

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        cdef Py_ssize_t k, i
        cdef double d_alpha
        self.alphas(v, work)
        for k in range(self.count + self.size):
            work[k] = digamma(work[k])
        for k in range(self.size):
            d[self.precision[k]] -= d[self.start + k] * work[self.count + k]
        for k in range(self.count):
            i = self.sample[k]
            d_alpha = d[self.start + i] * (work[k] - self.log_observed[k])
            d[self.precision[i]] += d_alpha * self.share(v, k)
            if v[self.expected[k]] >= self.floor:
                d[self.expected[k]] += d_alpha * v[self.precision[i]]
