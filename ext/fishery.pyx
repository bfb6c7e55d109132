"""One year of a single stock, for many values of F and many replicates at once."""

cimport cython
from libc.string cimport memset

import numpy as np

from sms._ext.program cimport exp

# Below this Z, (1 - exp(-Z)) / Z loses digits and its series takes over.
cdef const double SMALL_Z = 1e-4

# Rows of the work array, each with a number for every replicate.
cdef enum:
    M, SELECTION, CATCH_WEIGHT, LANDED_WEIGHT, MATURE_WEIGHT, SURVIVAL, SPAWNING, CAUGHT, ROWS


@cython.final
cdef class Fishery:
    """A stock whose oldest age is a plus group. Each replicate draws its years from tables.

    The caller sets the recruits in `n[0]` and then calls `live`. An instance serves one thread.
    """

    cdef readonly object n          # (age, F, replicate)
    cdef readonly object older_ssb  # (F, replicate) next year's SSB without its recruits
    cdef readonly object young_ssb  # (F, replicate) what each of those recruits adds to it
    cdef readonly object catch, landings  # (F, replicate)
    cdef double[:, :, ::1] _n
    cdef double[:, ::1] _older_ssb, _young_ssb, _catch, _landings, work
    cdef const double[:, :, ::1] biology  # (M and mature, catch and landings weight; age, year)
    cdef const double[:, :, ::1] fishing  # (selection and landed share; age, year)
    cdef const double[:, ::1] before      # (shares of F and of M before spawning; age)
    cdef Py_ssize_t ages, levels, count

    def __cinit__(self, n, biology, fishing, before_spawning):
        self._n = self.n = np.array(n, np.float64, order="C")
        self.ages, self.levels, self.count = self.n.shape
        self.biology = np.array(biology, np.float64, order="C")
        self.fishing = np.array(fishing, np.float64, order="C")
        self.before = np.array(before_spawning, np.float64, order="C")
        if self.ages < 2 or not self.n.size or [
            np.shape(table)[:2] for table in (biology, fishing, before_spawning)
        ] != [(4, self.ages), (2, self.ages), (2, self.ages)]:
            raise ValueError("the tables do not match the ages")
        self.older_ssb, self.young_ssb, self.catch, self.landings = np.zeros(
            (4, self.levels, self.count)
        )
        self._older_ssb, self._young_ssb = self.older_ssb, self.young_ssb
        self._catch, self._landings = self.catch, self.landings
        self.work = np.zeros((ROWS, self.count))

    def live(
        self,
        const double[:, ::1] mean_f not None,      # (F, replicate)
        const Py_ssize_t[::1] year not None,       # (replicate,) of biology
        const Py_ssize_t[::1] next_year not None,  # the same for the next spawning
        const Py_ssize_t[::1] fished not None,     # (replicate,) the year of fishing
        bint weigh,                                # whether to work out catch and landings
    ):
        """Fish for a year and age the survivors. Survival to spawning is as in this year."""
        cdef Py_ssize_t age, level
        if mean_f.shape[0] != self.levels or mean_f.shape[1] != self.count:
            raise ValueError("mean F does not match the numbers")
        self.check(year, self.biology.shape[2])
        self.check(next_year, self.biology.shape[2])
        self.check(fished, self.fishing.shape[2])
        with nogil:
            memset(&self._older_ssb[0, 0], 0, self.levels * self.count * sizeof(double))
            if weigh:
                memset(&self._catch[0, 0], 0, self.levels * self.count * sizeof(double))
                memset(&self._landings[0, 0], 0, self.levels * self.count * sizeof(double))
            # From the oldest down, so that each age moves into a place that is free.
            for age in range(self.ages - 1, -1, -1):
                self.gather(age, year, fished)
                for level in range(self.levels):
                    self.survive(age, level, &mean_f[level, 0], weigh)
            for age in range(self.ages):
                self.spawn(age, mean_f, year, next_year, fished)

    cdef check(self, const Py_ssize_t[::1] years, Py_ssize_t limit):
        cdef Py_ssize_t r
        if years.shape[0] != self.count:
            raise ValueError("each replicate needs one year")
        for r in range(self.count):
            if not 0 <= years[r] < limit:
                raise IndexError(f"year {years[r]} is outside 0 to {limit - 1}")

    cdef void gather(
        self, Py_ssize_t age, const Py_ssize_t[::1] year, const Py_ssize_t[::1] fished
    ) noexcept nogil:
        cdef Py_ssize_t r
        for r in range(self.count):
            self.work[M, r] = self.biology[0, age, year[r]]
            self.work[SELECTION, r] = self.fishing[0, age, fished[r]]
            self.work[CATCH_WEIGHT, r] = self.biology[2, age, year[r]]
            self.work[LANDED_WEIGHT, r] = (
                self.biology[3, age, year[r]] * self.fishing[1, age, fished[r]]
            )

    cdef void survive(
        self, Py_ssize_t age, Py_ssize_t level, const double* mean_f, bint weigh
    ) noexcept nogil:
        cdef Py_ssize_t r, count = self.count, last = self.ages - 1
        cdef const double* m = &self.work[M, 0]
        cdef const double* selection = &self.work[SELECTION, 0]
        cdef double* survival = &self.work[SURVIVAL, 0]
        cdef double* n = &self._n[age, level, 0]
        cdef double* older = &self._n[min(age + 1, last), level, 0]
        for r in range(count):
            survival[r] = exp(-m[r] - selection[r] * mean_f[r])
        if weigh:
            self.weigh(level, n, mean_f)
        if age == last - 1:
            for r in range(count):
                older[r] += n[r] * survival[r]
        else:
            for r in range(count):
                older[r] = n[r] * survival[r]

    cdef void weigh(self, Py_ssize_t level, const double* n, const double* mean_f) noexcept nogil:
        """Add one age's catch, by Baranov's equation."""
        cdef Py_ssize_t r, count = self.count
        cdef const double* m = &self.work[M, 0]
        cdef const double* selection = &self.work[SELECTION, 0]
        cdef const double* survival = &self.work[SURVIVAL, 0]
        cdef double* caught = &self.work[CAUGHT, 0]
        cdef double f, z, mean, series
        for r in range(count):
            f = selection[r] * mean_f[r]
            z = f + m[r]
            mean, series = (1.0 - survival[r]) / z, 1.0 - z * (0.5 - z * (1.0 / 6.0))
            caught[r] = n[r] * f * (series if z < SMALL_Z else mean)
        add_product(&self._catch[level, 0], caught, &self.work[CATCH_WEIGHT, 0], count)
        add_product(&self._landings[level, 0], caught, &self.work[LANDED_WEIGHT, 0], count)

    cdef void spawn(
        self,
        Py_ssize_t age,
        const double[:, ::1] mean_f,
        const Py_ssize_t[::1] year,
        const Py_ssize_t[::1] next_year,
        const Py_ssize_t[::1] fished,
    ) noexcept nogil:
        """Add one age to next year's SSB."""
        cdef Py_ssize_t r, level, count = self.count
        cdef double f_share = self.before[0, age], m_share = self.before[1, age]
        cdef double* mature = &self.work[MATURE_WEIGHT, 0]
        cdef double* each = mature
        for r in range(count):
            mature[r] = self.biology[1, age, next_year[r]]
        if f_share or m_share:
            self.gather(age, year, fished)
            each = &self.work[SPAWNING, 0]
        for level in range(self.levels):
            if f_share or m_share:
                for r in range(count):
                    each[r] = -m_share * self.work[M, r]
                    each[r] -= f_share * self.work[SELECTION, r] * mean_f[level, r]
                for r in range(count):
                    each[r] = exp(each[r]) * mature[r]
            if age:
                add_product(&self._older_ssb[level, 0], &self._n[age, level, 0], each, count)
            else:
                for r in range(count):
                    self._young_ssb[level, r] = each[r]


cdef inline void add_product(
    double* total, const double* left, const double* right, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t r
    for r in range(count):
        total[r] += left[r] * right[r]
