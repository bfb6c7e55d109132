"""Survival through one season."""

cimport cython
from libc.math cimport exp, fabs

from sms._ext.program cimport Step, exp_all

# Below this Z, (1 - exp(-Z)) / Z loses digits and its series takes over.
cdef const double SMALL_Z = 1e-4


cdef inline double small_mean(double z) noexcept nogil:
    return 1.0 - z * (0.5 - z * (1.0 / 6.0 - z / 24.0))


@cython.final
cdef class Survival(Step):
    """The survivors N exp(-Z), then the mean abundance N (1 - exp(-Z)) / Z, for Z = F + M2 + M."""

    cdef Py_ssize_t cells
    cdef const int[::1] n, f, m2  # (cell,) slots
    cdef const double[::1] m      # (cell,) the given part of natural mortality

    def __cinit__(self, start, n, f, m2, m):
        self.cells = len(n)
        self.claim(start, 2 * self.cells, self.cells)
        self.n = self.slots(n, self.cells)
        self.f = self.slots(f, self.cells)
        self.m2 = self.slots(m2, self.cells)
        self.m = self.numbers(m, self.cells)

    cdef void forward(self, double[::1] v, double[::1] work) noexcept nogil:
        cdef Py_ssize_t k, survivors = self.start, mean = self.start + self.cells
        cdef double n, z, fraction
        for k in range(self.cells):
            z = v[self.f[k]] + v[self.m2[k]] + self.m[k]
            work[k], v[survivors + k] = z, -z
        exp_all(&v[survivors], self.cells)
        for k in range(self.cells):
            n, z, fraction = v[self.n[k]], work[k], v[survivors + k]
            v[survivors + k] = n * fraction
            v[mean + k] = n * (small_mean(z) if fabs(z) < SMALL_Z else (1.0 - fraction) / z)

    cdef void backward(
        self, const double[::1] v, double[::1] d, double[::1] work
    ) noexcept nogil:
        cdef Py_ssize_t k, survivors = self.start, mean = self.start + self.cells
        cdef double n, z, fraction, mean_fraction, mean_slope, per_both, through_survivors, d_z
        for k in range(self.cells):
            n, z = v[self.n[k]], v[self.f[k]] + v[self.m2[k]] + self.m[k]
            if z >= SMALL_Z and n > 1e-100:  # the results give back the fractions
                per_both = 1.0 / (n * z)
                fraction = v[survivors + k] * z * per_both
                mean_fraction = v[mean + k] * z * per_both
                mean_slope = (v[survivors + k] - v[mean + k]) * per_both
            elif fabs(z) < SMALL_Z:
                fraction, mean_fraction = exp(-z), small_mean(z)
                mean_slope = -0.5 + z * (1.0 / 3.0 - z / 8.0)
            else:
                fraction = exp(-z)
                mean_fraction = (1.0 - fraction) / z
                mean_slope = (fraction - mean_fraction) / z
            through_survivors = d[survivors + k] * fraction
            d_z = n * (d[mean + k] * mean_slope - through_survivors)
            d[self.n[k]] += through_survivors + d[mean + k] * mean_fraction
            d[self.f[k]] += d_z
            d[self.m2[k]] += d_z
