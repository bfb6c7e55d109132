"""Available food and predation mortality in one season."""

cimport cython

from sms._ext.program cimport Step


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
    cdef const int[::1] prey               # (prey,) slots of thousands
    cdef const double[::1] mass            # (prey,) kg available for each one of them
    cdef const int[::1] predators          # (predator,) slots of thousands
    cdef const double[::1] ration          # (predator,) kg eaten by each one of them
    cdef const int[::1] other_food         # (predator,) slots of suitable tonnes; > 0
    cdef const int[::1] pool_left, pool_right      # (pool,) items
    cdef const int[::1] link_predator, link_item   # (link,)
    cdef const int[::1] suitability                # (link,) slots

    def __cinit__(
        self, start, prey, mass, predators, ration, other_food, pools, links, suitability
    ):
        cdef Py_ssize_t k
        self.n_prey, self.n_predators = len(prey), len(predators)
        self.n_items = self.n_prey + len(pools[0])
        self.claim(start, self.n_prey + self.n_predators, 3 * self.n_items + 2 * self.n_predators)
        self.prey = self.slots(prey, self.n_prey)
        self.mass = self.numbers(mass, self.n_prey)
        self.predators = self.slots(predators, self.n_predators)
        self.ration = self.numbers(ration, self.n_predators)
        self.other_food = self.slots(other_food, self.n_predators)
        self.pool_left = self.indices(pools[0], len(pools[0]), self.n_items)
        self.pool_right = self.indices(pools[1], len(pools[0]), self.n_items)
        self.link_predator = self.indices(links[0], len(suitability), self.n_predators)
        self.link_item = self.indices(links[1], len(suitability), self.n_items)
        self.suitability = self.slots(suitability, len(suitability))
        for k in range(self.pool_left.shape[0]):
            if max(self.pool_left[k], self.pool_right[k]) >= self.n_prey + k:
                raise ValueError("a pool must come after its parts")

    cdef inline void gather_pools(self, double[::1] work, Py_ssize_t at) noexcept nogil:
        """Give each pool the sum of its parts."""
        cdef Py_ssize_t k
        for k in range(self.pool_left.shape[0]):
            work[at + self.n_prey + k] = (
                work[at + self.pool_left[k]] + work[at + self.pool_right[k]]
            )

    cdef inline void spread_pools(self, double[::1] work, Py_ssize_t at) noexcept nogil:
        """Add each pool's value to its parts: the adjoint of `gather_pools`."""
        cdef Py_ssize_t k
        cdef double value
        for k in range(self.pool_left.shape[0] - 1, -1, -1):
            value = work[at + self.n_prey + k]
            work[at + self.pool_left[k]] += value
            work[at + self.pool_right[k]] += value

    cdef void forward(self, double[::1] v, double[::1] work) noexcept nogil:
        # Prey biomass cancels between the amount eaten and the rate, so an extinct prey still
        # has a finite M2 and needs no special case.
        cdef Py_ssize_t k, food = self.start + self.n_prey
        cdef Py_ssize_t m2 = self.n_items, pressure = 2 * self.n_items  # biomass is at 0

        for k in range(self.n_prey):
            work[k] = self.mass[k] * v[self.prey[k]]
        self.gather_pools(work, 0)

        for k in range(self.n_predators):
            v[food + k] = v[self.other_food[k]]
        for k in range(self.suitability.shape[0]):
            v[food + self.link_predator[k]] += v[self.suitability[k]] * work[self.link_item[k]]
        for k in range(self.n_predators):
            work[pressure + k] = self.ration[k] * v[self.predators[k]] / v[food + k]

        for k in range(self.n_items):
            work[m2 + k] = 0.0
        for k in range(self.suitability.shape[0]):
            work[m2 + self.link_item[k]] += (
                v[self.suitability[k]] * work[pressure + self.link_predator[k]]
            )
        self.spread_pools(work, m2)
        for k in range(self.n_prey):
            v[self.start + k] = work[m2 + k]

    cdef void backward(
        self, const double[::1] v, double[::1] d, double[::1] work
    ) noexcept nogil:
        # Biomass and pressure are computed again, which is quicker than fetching them.
        cdef Py_ssize_t k, p, item, food = self.start + self.n_prey
        cdef Py_ssize_t d_m2 = self.n_items, d_biomass = 2 * self.n_items
        cdef Py_ssize_t pressure = 3 * self.n_items, d_food = pressure + self.n_predators
        cdef double per_food, d_demand, slope

        for k in range(self.n_prey):
            work[k] = self.mass[k] * v[self.prey[k]]
            work[d_m2 + k] = d[self.start + k]
        self.gather_pools(work, 0)
        self.gather_pools(work, d_m2)

        for k in range(self.n_predators):
            work[pressure + k] = 0.0  # holds its derivative until the next loop but one
        for k in range(self.suitability.shape[0]):
            work[pressure + self.link_predator[k]] += (
                v[self.suitability[k]] * work[d_m2 + self.link_item[k]]
            )
        for k in range(self.n_predators):
            per_food = 1.0 / v[food + k]
            d_demand = work[pressure + k] * per_food
            work[pressure + k] = self.ration[k] * v[self.predators[k]] * per_food
            work[d_food + k] = d[food + k] - d_demand * work[pressure + k]
            d[self.predators[k]] += d_demand * self.ration[k]
            d[self.other_food[k]] += work[d_food + k]

        for k in range(self.n_items):
            work[d_biomass + k] = 0.0
        for k in range(self.suitability.shape[0]):
            p, item = self.link_predator[k], self.link_item[k]
            slope = work[d_food + p]
            d[self.suitability[k]] += slope * work[item] + work[pressure + p] * work[d_m2 + item]
            work[d_biomass + item] += slope * v[self.suitability[k]]
        self.spread_pools(work, d_biomass)
        for k in range(self.n_prey):
            d[self.prey[k]] += self.mass[k] * work[d_biomass + k]
