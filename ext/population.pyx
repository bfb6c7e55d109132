"""Survival through one season."""

cimport cython
from libc.math cimport fabs

from sms._ext.arrays cimport Indices, Numbers, Values, part
from sms._ext.program cimport Step, exp

# Below this Z, (1 - exp(-Z)) / Z loses digits and its series takes over.
cdef const double SMALL_Z = 1e-4


cdef inline double mean_fraction(double z, double fraction) noexcept nogil:
    """Mean abundance as a fraction of N, given the fraction that survives."""
    cdef double series = 1.0 - z * (0.5 - z * (1.0 / 6.0 - z * (1.0 / 24.0)))
    cdef double exact = (1.0 - fraction) / z
    return series if fabs(z) < SMALL_Z else exact


cdef inline bint few_die(double n, double survivors) noexcept nogil:
    return n - survivors < SMALL_Z * fabs(n) + 1e-100


@cython.final
cdef class Survival(Step):
    """The survivors N exp(-Z), then the mean abundance N (1 - exp(-Z)) / Z, for Z = F + M2 + M.

    The cells that have an M2 come first.
    """

    cdef Py_ssize_t cells, eaten
    cdef Indices n, f  # (cell,) slots
    cdef Indices m2    # (eaten cell,) slots
    cdef Numbers m     # (cell,) the given part of natural mortality

    def __cinit__(self, tape, n, f, m2, m):
        self.cells, self.eaten = len(n), min(len(m2), len(n))
        self.claim(tape, 2 * self.cells, 2 * self.cells)
        self.n = self.slots(n, self.cells)
        self.f = self.slots(f, self.cells)
        self.m = self.numbers(m, self.cells)
        self.m2 = self.slots(m2, self.eaten)

    cdef void forward(self, Values v, Values work) noexcept nogil:
        cdef Py_ssize_t k, cells = self.cells
        cdef Values n = part(work, 0, cells), z = part(work, cells, cells)
        cdef Values survivors = part(v, self.start, cells)
        cdef Values mean = part(v, self.start + cells, cells)
        cdef double fraction
        for k in range(cells):
            n[k] = v[self.n[k]]
            z[k] = v[self.f[k]] + self.m[k]
        for k in range(self.eaten):
            z[k] += v[self.m2[k]]
        for k in range(cells):
            fraction = exp(-z[k])
            survivors[k], mean[k] = n[k] * fraction, n[k] * mean_fraction(z[k], fraction)

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        cdef Py_ssize_t k, cells = self.cells, awkward = 0
        cdef Values d_n = part(work, 0, cells), d_z = part(work, cells, cells)
        cdef Values survivors = part(v, self.start, cells)
        cdef Values mean = part(v, self.start + cells, cells)
        cdef Values d_survivors = part(d, self.start, cells)
        cdef Values d_mean = part(d, self.start + cells, cells)
        cdef double n, dead, per_both, through_survivors, through_mean

        # The results give back all that is needed, since Z = dead / mean.
        for k in range(cells):
            d_n[k] = v[self.n[k]]
        for k in range(cells):
            n = d_n[k]
            awkward += few_die(n, survivors[k])
            dead = n - survivors[k]
            per_both = 1.0 / (n * dead)
            through_survivors, through_mean = d_survivors[k] * survivors[k], d_mean[k] * mean[k]
            d_z[k] = through_mean * (survivors[k] - mean[k]) * (n * per_both) - through_survivors
            d_n[k] = (through_survivors + through_mean) * (dead * per_both)
        if awkward:
            for k in range(cells):
                if few_die(v[self.n[k]], survivors[k]):
                    d_n[k], d_z[k] = self.slopes(v, k, d_survivors[k], d_mean[k])

        for k in range(cells):
            d[self.n[k]] += d_n[k]
            d[self.f[k]] += d_z[k]
        for k in range(self.eaten):
            d[self.m2[k]] += d_z[k]

    cdef (double, double) slopes(
        self, Values v, Py_ssize_t k, double d_survivors, double d_mean
    ) noexcept nogil:
        """The derivatives by N and Z of one cell, in a form that holds when either is 0."""
        cdef double z = v[self.f[k]] + self.m[k] + (v[self.m2[k]] if k < self.eaten else 0.0)
        cdef double fraction = exp(-z), mean = mean_fraction(z, fraction), slope
        slope = -0.5 + z * (1.0 / 3.0 - z / 8.0) if fabs(z) < SMALL_Z else (fraction - mean) / z
        return (
            d_survivors * fraction + d_mean * mean,
            v[self.n[k]] * (d_mean * slope - d_survivors * fraction),
        )
