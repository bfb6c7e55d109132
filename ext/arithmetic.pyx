"""Sums, products and functions of arrays, from which the model's lighter parts are composed."""

cimport cython
from libc.math cimport fabs, isnan

from sms._ext.arrays cimport Indices, Numbers, Values, part
from sms._ext.program cimport Step, digamma, exp, log, log_gamma


@cython.final
cdef class Product(Step):
    """out[k] = left[k] * right[k]"""

    cdef Indices left, right

    def __cinit__(self, tape, left, right):
        self.claim(tape, len(left), 0)
        self.left = self.slots(left, self.size)
        self.right = self.slots(right, self.size)

    cdef void forward(self, Values v, Values work) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            v[self.start + k] = v[self.left[k]] * v[self.right[k]]

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        cdef Py_ssize_t k
        cdef double slope
        for k in range(self.size):
            slope = d[self.start + k]
            d[self.left[k]] += slope * v[self.right[k]]
            d[self.right[k]] += slope * v[self.left[k]]


@cython.final
cdef class WeightedSum(Step):
    """out[row[k]] += weight[k] * term[k]"""

    cdef Py_ssize_t terms
    cdef Indices row, term
    cdef Numbers weight

    def __cinit__(self, tape, size, row, term, weight):
        self.claim(tape, size, 0)
        self.terms = len(row)
        self.row = self.indices(row, self.terms, size)
        self.term = self.slots(term, self.terms)
        self.weight = self.numbers(weight, self.terms)

    cdef void forward(self, Values v, Values work) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            v[self.start + k] = 0.0
        for k in range(self.terms):
            v[self.start + self.row[k]] += self.weight[k] * v[self.term[k]]

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.terms):
            d[self.term[k]] += self.weight[k] * d[self.start + self.row[k]]


@cython.final
cdef class SumOfProducts(Step):
    """out[row[k]] += left[k] * right[k]"""

    cdef Py_ssize_t terms
    cdef Indices row, left, right

    def __cinit__(self, tape, size, row, left, right):
        self.claim(tape, size, 0)
        self.terms = len(row)
        self.row = self.indices(row, self.terms, size)
        self.left = self.slots(left, self.terms)
        self.right = self.slots(right, self.terms)

    cdef void forward(self, Values v, Values work) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size):
            v[self.start + k] = 0.0
        for k in range(self.terms):
            v[self.start + self.row[k]] += v[self.left[k]] * v[self.right[k]]

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        cdef Py_ssize_t k
        cdef double slope
        for k in range(self.terms):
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
    cdef Indices argument

    def __cinit__(self, tape, name, argument):
        self.claim(tape, len(argument), 0)
        self.kind = <Kind> <int> FUNCTIONS.index(name)
        self.argument = self.slots(argument, self.size)

    cdef void forward(self, Values v, Values work) noexcept nogil:
        cdef Py_ssize_t k
        cdef Values out = part(v, self.start, self.size)
        for k in range(self.size):
            out[k] = v[self.argument[k]]
        if self.kind == EXP:
            for k in range(self.size):
                out[k] = exp(out[k])
        elif self.kind == LOG:
            for k in range(self.size):
                out[k] = log(out[k])
        elif self.kind == LOG_GAMMA:
            for k in range(self.size):
                out[k] = log_gamma(out[k])
        elif self.kind == RECIPROCAL:
            for k in range(self.size):
                out[k] = 1.0 / out[k]
        elif self.kind == POSITIVE_PART:
            for k in range(self.size):
                out[k] = 0.0 if out[k] < 0.0 else out[k]
        else:
            for k in range(self.size):
                out[k] = 0.0 if out[k] < 0.0 else 1.0

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        cdef Py_ssize_t k, first = self.start
        if self.kind == EXP:
            for k in range(self.size):
                d[self.argument[k]] += d[first + k] * v[first + k]
        elif self.kind == LOG:
            for k in range(self.size):
                d[self.argument[k]] += d[first + k] / v[self.argument[k]]
        elif self.kind == LOG_GAMMA:
            for k in range(self.size):
                d[self.argument[k]] += d[first + k] * digamma(v[self.argument[k]])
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

    cdef Indices argument, side, width

    def __cinit__(self, tape, argument, side, width):
        self.claim(tape, len(argument), 0)
        self.argument = self.slots(argument, self.size)
        self.side = self.slots(side, self.size)
        self.width = self.slots(width, self.size)

    cdef void forward(self, Values v, Values work) noexcept nogil:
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

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        cdef Py_ssize_t k
        cdef double x, side, width
        for k in range(self.size):
            x, side, width = v[self.argument[k]], v[self.side[k]], v[self.width[k]]
            if isnan(side):
                side = x / width if fabs(x) < width else (1.0 if x > 0.0 else -1.0)
            d[self.argument[k]] += side * d[self.start + k]
