"""Survival through one season."""

cimport cython
from libc.math cimport fabs

from sms._ext.program cimport Step, exp_all

# Below this Z, (1 - exp(-Z)) / Z loses digits and its series takes over.
cdef double SMALL_Z = 1e-4


@cython.final
cdef class Survival(Step):
    """The survivors N exp(-Z), then the mean abundance N (1 - exp(-Z)) / Z, for Z = F + M2 + M."""

    cdef Py_ssize_t cells
    cdef const int[::1] n, f, m2  # (cell,) slots
    cdef const double[::1] m      # (cell,) the given part of natural mortality

    def __cinit__(self, start, n, f, m2, m):
        self.cells = len(n)
        self.claim(start, 2 * self.cells, 4 * self.cells)
        self.n = self.slots(n, self.cells)
        self.f = self.slots(f, self.cells)
        self.m2 = self.slots(m2, self.cells)
        self.m = self.numbers(m, self.cells)

    cdef inline void fractions(self, const double[::1] v, double[::1] work) noexcept nogil:
        """Fill `work` with Z, the surviving fraction, the mean fraction and its slope in Z."""
        cdef Py_ssize_t k, cells = self.cells
        cdef double z, per_z, mean
        cdef bint any_small = False
        for k in range(cells):
            z = v[self.f[k]] + v[self.m2[k]] + self.m[k]
            work[k], work[cells + k] = z, -z
            any_small |= fabs(z) < SMALL_Z
        exp_all(&work[cells], cells)
        for k in range(cells):
            per_z = 1.0 / work[k]
            mean = (1.0 - work[cells + k]) * per_z
            work[2 * cells + k] = mean
            work[3 * cells + k] = (work[cells + k] - mean) * per_z
        if any_small:
            for k in range(cells):
                z = work[k]
                if fabs(z) < SMALL_Z:
                    work[2 * cells + k] = 1.0 - z * (0.5 - z * (1.0 / 6.0 - z / 24.0))
                    work[3 * cells + k] = -0.5 + z * (1.0 / 3.0 - z / 8.0)

    cdef void forward(self, double[::1] v, double[::1] work) noexcept nogil:
        cdef Py_ssize_t k, cells = self.cells
        cdef double n
        self.fractions(v, work)
        for k in range(cells):
            n = v[self.n[k]]
            v[self.start + k] = n * work[cells + k]
            v[self.start + cells + k] = n * work[2 * cells + k]

    cdef void backward(
        self, const double[::1] v, double[::1] d, double[::1] work
    ) noexcept nogil:
        cdef Py_ssize_t k, cells = self.cells
        cdef double through_survivors, d_mean, d_z
        self.fractions(v, work)
        for k in range(cells):
            through_survivors = d[self.start + k] * work[cells + k]
            d_mean = d[self.start + cells + k]
            d_z = v[self.n[k]] * (d_mean * work[3 * cells + k] - through_survivors)
            d[self.n[k]] += through_survivors + d_mean * work[2 * cells + k]
            d[self.f[k]] += d_z
            d[self.m2[k]] += d_z
