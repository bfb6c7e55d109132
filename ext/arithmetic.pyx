"""Sums, products and functions of arrays, from which the model's lighter parts are composed."""

cimport cython
from libc.math cimport fabs, isnan

from sms._ext.program cimport Step, digamma_all, exp_all, lgamma_all, log_all


@cython.final
cdef class Product(Step):
    """out[k] = left[k] * right[k]"""

    cdef const int[::1] left, right

    def __cinit__(self, start, left, right):
        self.claim(start, len(left), 0)
        self.left = self.slots(left, self.size)
        self.right = self.slots(right, self.size)

    cdef void forward(self, double[::1] v, double[::1] work) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            v[self.start + k] = v[self.left[k]] * v[self.right[k]]

    cdef void backward(
        self, const double[::1] v, double[::1] d, double[::1] work
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double slope
        for k in range(self.size):
            slope = d[self.start + k]
            d[self.left[k]] += slope * v[self.right[k]]
            d[self.right[k]] += slope * v[self.left[k]]


@cython.final
cdef class WeightedSum(Step):
    """out[row[k]] += weight[k] * term[k]"""

    cdef const int[::1] row, term
    cdef const double[::1] weight

    def __cinit__(self, start, size, row, term, weight):
        self.claim(start, size, 0)
        self.row = self.indices(row, len(row), size)
        self.term = self.slots(term, len(row))
        self.weight = self.numbers(weight, len(row))

    cdef void forward(self, double[::1] v, double[::1] work) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            v[self.start + k] = 0.0
        for k in range(self.row.shape[0]):
            v[self.start + self.row[k]] += self.weight[k] * v[self.term[k]]

    cdef void backward(
        self, const double[::1] v, double[::1] d, double[::1] work
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.row.shape[0]):
            d[self.term[k]] += self.weight[k] * d[self.start + self.row[k]]


@cython.final
cdef class SumOfProducts(Step):
    """out[row[k]] += left[k] * right[k]"""

    cdef const int[::1] row, left, right

    def __cinit__(self, start, size, row, left, right):
        self.claim(start, size, 0)
        self.row = self.indices(row, len(row), size)
        self.left = self.slots(left, len(row))
        self.right = self.slots(right, len(row))

    cdef void forward(self, double[::1] v, double[::1] work) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            v[self.start + k] = 0.0
        for k in range(self.row.shape[0]):
            v[self.start + self.row[k]] += v[self.left[k]] * v[self.right[k]]

    cdef void backward(
        self, const double[::1] v, double[::1] d, double[::1] work
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double slope
        for k in range(self.row.shape[0]):
            slope = d[self.start + self.row[k]]
            d[self.left[k]] += slope * v[self.right[k]]
            d[self.right[k]] += slope * v[self.left[k]]


cdef enum Kind:
    EXP, LOG, LOG_GAMMA, RECIPROCAL, POSITIVE_PART, IS_NOT_NEGATIVE

FUNCTIONS = ("exp", "log", "log_gamma", "reciprocal", "positive_part", "is_not_negative")


@cython.final
cdef class Function(Step):
    """out[k] = f(argument[k]), for an f named in FUNCTIONS."""

    cdef Kind kind
    cdef const int[::1] argument

    def __cinit__(self, start, name, argument):
        self.claim(start, len(argument), len(argument))
        self.kind = <Kind> <int> FUNCTIONS.index(name)
        self.argument = self.slots(argument, self.size)

    cdef void forward(self, double[::1] v, double[::1] work) noexcept nogil:
        cdef Py_ssize_t k, first = self.start, end = self.start + self.size
        for k in range(self.size):
            v[first + k] = v[self.argument[k]]
        if self.kind == EXP:
            exp_all(&v[first], self.size)
        elif self.kind == LOG:
            log_all(&v[first], self.size)
        elif self.kind == LOG_GAMMA:
            lgamma_all(&v[first], self.size)
        elif self.kind == RECIPROCAL:
            for k in range(first, end):
                v[k] = 1.0 / v[k]
        elif self.kind == POSITIVE_PART:
            for k in range(first, end):
                v[k] = 0.0 if v[k] < 0.0 else v[k]
        else:
            for k in range(first, end):
                v[k] = 0.0 if v[k] < 0.0 else 1.0

    cdef void backward(
        self, const double[::1] v, double[::1] d, double[::1] work
    ) noexcept nogil:
        cdef Py_ssize_t k, first = self.start
        if self.kind == EXP:
            for k in range(self.size):
                d[self.argument[k]] += d[first + k] * v[first + k]
        elif self.kind == LOG:
            for k in range(self.size):
                d[self.argument[k]] += d[first + k] / v[self.argument[k]]
        elif self.kind == LOG_GAMMA:
            for k in range(self.size):
                work[k] = v[self.argument[k]]
            digamma_all(&work[0], self.size)
            for k in range(self.size):
                d[self.argument[k]] += d[first + k] * work[k]
        elif self.kind == RECIPROCAL:
            for k in range(self.size):
                d[self.argument[k]] -= d[first + k] * v[first + k] * v[first + k]
        elif self.kind == POSITIVE_PART:
            for k in range(self.size):
                if v[first + k] > 0.0:
                    d[self.argument[k]] += d[first + k]


@cython.final
cdef class Corner(Step):
    """out[k] = |argument[k]|, with two controls for the optimiser.

    Within `width` of zero the corner is rounded by a parabola. Where `side` is not NaN, the
    result is side * argument: one smooth branch, continued past the corner.
    """

    cdef const int[::1] argument, side, width

    def __cinit__(self, start, argument, side, width):
        self.claim(start, len(argument), 0)
        self.argument = self.slots(argument, self.size)
        self.side = self.slots(side, self.size)
        self.width = self.slots(width, self.size)

    cdef void forward(self, double[::1] v, double[::1] work) noexcept nogil:
        cdef Py_ssize_t k
        cdef double x, side, width
        for k in range(self.size):
            x, side, width = v[self.argument[k]], v[self.side[k]], v[self.width[k]]
            if not isnan(side):
                v[self.start + k] = side * x
            elif fabs(x) < width:
                v[self.start + k] = 0.5 * (x * x / width + width)
            else:
                v[self.start + k] = fabs(x)

    cdef void backward(
        self, const double[::1] v, double[::1] d, double[::1] work
    ) noexcept nogil:
        cdef Py_ssize_t k
        cdef double x, side, width
        for k in range(self.size):
            x, side, width = v[self.argument[k]], v[self.side[k]], v[self.width[k]]
            if isnan(side):
                side = x / width if fabs(x) < width else (1.0 if x > 0.0 else -1.0)
            d[self.argument[k]] += side * d[self.start + k]
