"""Available food and predation mortality in one season."""

cimport cython

import numpy as np

from sms._ext.program cimport Step

# The work array holds a record of four numbers for each item and then for each predator. Indices
# point straight at the records, which saves a third of the instructions in the loops over links.
cdef enum:
    RECORD = 4
    BIOMASS = 0     # an item's fields
    D_M2 = 1
    M2 = 2
    D_BIOMASS = 3
    D_FOOD = 0      # a predator's fields
    PRESSURE = 1    # demand / food
    FOOD = 2
    D_PRESSURE = 3


@cython.final
cdef class Predation(Step):
    """M2 of each prey, then the available food of each predator.

        food(p) = other_food(p) + sum over prey s of S(p, s) * biomass(s)
        M2(s)   = sum over predators p of S(p, s) * demand(p) / food(p)

    A predator often finds several ages of a species equally suitable, so the sums run over
    *links* from a predator to an *item*. The first items are the prey themselves. Each later one
    is a pool of two earlier items, and a run of ages is a chain of such pools.
    """

    cdef Py_ssize_t n_prey, n_predators, n_items
    cdef const int[::1] prey        # (prey,) slots of thousands
    cdef const double[::1] mass     # (prey,) kg available for each one of them
    cdef const int[::1] predators   # (predator,) slots of thousands
    cdef const double[::1] ration   # (predator,) kg eaten by each one of them
    cdef const int[::1] other_food  # (predator,) slots of suitable tonnes; > 0
    cdef const int[::1] pools       # two for each pool: the records of its parts
    cdef const int[::1] links       # three for each link: predator record, item record, slot of S

    def __cinit__(
        self, start, prey, mass, predators, ration, other_food, pools, links, suitability
    ):
        self.n_prey, self.n_predators = len(prey), len(predators)
        self.n_items = self.n_prey + len(pools[0])
        self.claim(
            start, self.n_prey + self.n_predators, RECORD * (self.n_items + self.n_predators)
        )
        self.prey = self.slots(prey, self.n_prey)
        self.mass = self.numbers(mass, self.n_prey)
        self.predators = self.slots(predators, self.n_predators)
        self.ration = self.numbers(ration, self.n_predators)
        self.other_food = self.slots(other_food, self.n_predators)

        parts = np.empty((len(pools[0]), 2), np.intc)
        parts[:, 0] = self.indices(pools[0], len(parts), self.n_items)
        parts[:, 1] = self.indices(pools[1], len(parts), self.n_items)
        if (parts.T >= np.arange(self.n_prey, self.n_items)).any():
            raise ValueError("a pool must come after its parts")
        self.pools = parts.ravel() * RECORD

        table = np.empty((len(suitability), 3), np.intc)
        table[:, 0] = (self.indices(links[0], len(table), self.n_predators) + self.n_items) * RECORD
        table[:, 1] = self.indices(links[1], len(table), self.n_items) * RECORD
        table[:, 2] = self.slots(suitability, len(table))
        self.links = table.ravel()

    cdef inline void fill_pool(
        self, double[::1] work, Py_ssize_t k, Py_ssize_t field
    ) noexcept nogil:
        """Give pool k the sum of its parts."""
        cdef Py_ssize_t left = self.pools[2 * k], right = self.pools[2 * k + 1]
        work[RECORD * (self.n_prey + k) + field] = work[left + field] + work[right + field]

    cdef inline void spread_pools(self, double[::1] work, Py_ssize_t field) noexcept nogil:
        """Add each pool's value to its parts: the adjoint of filling the pools."""
        cdef Py_ssize_t k, left, right
        cdef double value
        for k in range(self.n_items - self.n_prey - 1, -1, -1):
            left, right = self.pools[2 * k], self.pools[2 * k + 1]
            value = work[RECORD * (self.n_prey + k) + field]
            work[left + field] += value
            work[right + field] += value

    cdef void forward(self, double[::1] v, double[::1] work) noexcept nogil:
        # Prey biomass cancels between the amount eaten and the rate, so an extinct prey still
        # has a finite M2 and needs no special case.
        cdef Py_ssize_t k, p, item

        for k in range(self.n_prey):
            work[RECORD * k + BIOMASS] = self.mass[k] * v[self.prey[k]]
            work[RECORD * k + M2] = 0.0
        for k in range(self.n_items - self.n_prey):
            self.fill_pool(work, k, BIOMASS)
            work[RECORD * (self.n_prey + k) + M2] = 0.0

        for k in range(self.n_predators):
            work[RECORD * (self.n_items + k) + FOOD] = v[self.other_food[k]]
        for k in range(0, self.links.shape[0], 3):
            p, item = self.links[k], self.links[k + 1]
            work[p + FOOD] += v[self.links[k + 2]] * work[item + BIOMASS]
        for k in range(self.n_predators):
            p = RECORD * (self.n_items + k)
            v[self.start + self.n_prey + k] = work[p + FOOD]
            work[p + PRESSURE] = self.ration[k] * v[self.predators[k]] / work[p + FOOD]

        for k in range(0, self.links.shape[0], 3):
            p, item = self.links[k], self.links[k + 1]
            work[item + M2] += v[self.links[k + 2]] * work[p + PRESSURE]
        self.spread_pools(work, M2)
        for k in range(self.n_prey):
            v[self.start + k] = work[RECORD * k + M2]

    cdef void backward(
        self, const double[::1] v, double[::1] d, double[::1] work
    ) noexcept nogil:
        # Biomass and pressure are computed again, which is quicker than fetching them.
        cdef Py_ssize_t k, p, item, slot, food = self.start + self.n_prey
        cdef double per_food, pressure, d_number, d_food

        for k in range(self.n_prey):
            work[RECORD * k + BIOMASS] = self.mass[k] * v[self.prey[k]]
            work[RECORD * k + D_M2] = d[self.start + k]
            work[RECORD * k + D_BIOMASS] = 0.0
        for k in range(self.n_items - self.n_prey):
            self.fill_pool(work, k, BIOMASS)
            self.fill_pool(work, k, D_M2)
            work[RECORD * (self.n_prey + k) + D_BIOMASS] = 0.0

        for k in range(self.n_predators):
            work[RECORD * (self.n_items + k) + D_PRESSURE] = 0.0
        for k in range(0, self.links.shape[0], 3):
            p, item = self.links[k], self.links[k + 1]
            work[p + D_PRESSURE] += v[self.links[k + 2]] * work[item + D_M2]
        for k in range(self.n_predators):
            p, slot = RECORD * (self.n_items + k), self.predators[k]
            per_food = 1.0 / v[food + k]
            pressure = self.ration[k] * per_food * v[slot]
            d_number = self.ration[k] * per_food * work[p + D_PRESSURE]
            d_food = d[food + k] - work[p + D_PRESSURE] * pressure * per_food
            work[p + PRESSURE], work[p + D_FOOD] = pressure, d_food
            d[slot] += d_number
            d[self.other_food[k]] += d_food

        for k in range(0, self.links.shape[0], 3):
            p, item, slot = self.links[k], self.links[k + 1], self.links[k + 2]
            d_food = work[p + D_FOOD]
            d[slot] += d_food * work[item + BIOMASS] + work[p + PRESSURE] * work[item + D_M2]
            work[item + D_BIOMASS] += d_food * v[slot]
        self.spread_pools(work, D_BIOMASS)
        for k in range(self.n_prey):
            d[self.prey[k]] += self.mass[k] * work[RECORD * k + D_BIOMASS]
