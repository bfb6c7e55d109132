"""Available food and predation mortality in one season."""

cimport cython

from sms._ext.arrays cimport Indices, Numbers, Values, part
from sms._ext.program cimport Step


cdef extern from "vector_math.h":
    # A function that returns this is always inlined, so a constant argument unrolls its loops.
    ctypedef void inlined "SMS_ALWAYS_INLINE void"

# The work array holds a record for each item, and the indices of items point straight at them.
cdef enum:
    RECORD = 3
    BIOMASS = 0
    M2 = 1  # going backwards, its derivative
    D_BIOMASS = 2


@cython.final
cdef class Predation(Step):
    """M2 of each prey, then the available food of each predator.

        food(p) = other_food(p) + sum over prey s of S(p, s) * biomass(s)
        M2(s)   = sum over predators p of S(p, s) * demand(p) / food(p)

    A predator often finds several ages of a species equally suitable, so the sums run over
    *links* from a predator to an *item*. The first items are the prey themselves. Each later one
    is a pool of two earlier items, and a run of ages is a chain of such pools.

    Neighbouring predators that have equally many links form a *batch*. Few batches are quickest.
    """

    cdef Py_ssize_t n_prey, n_pools, n_predators, n_batches
    cdef Indices prey         # (prey,) slots of thousands
    cdef Numbers mass         # (prey,) kg available for each one of them
    cdef Indices left, right  # (pool,) the records of its parts
    cdef Indices batch_size   # (batch,) predators
    cdef Indices batch_links  # (batch,) links of each of them
    cdef Indices predators    # (predator,) slots of thousands
    cdef Numbers ration       # (predator,) kg eaten by each one of them
    cdef Indices other_food   # (predator,) slots of suitable tonnes; > 0
    cdef Indices suitability  # (predator,) slot of S of its first link; those of the rest follow
    cdef Indices item         # (link,) records, predator by predator

    def __cinit__(
        self, tape, prey, mass, pools, predators, ration, other_food, suitability, links, item
    ):
        cdef Py_ssize_t k, n, items = len(prey) + len(pools[0]), total = 0
        self.n_prey, self.n_pools, self.n_predators = len(prey), len(pools[0]), len(predators)
        self.claim(tape, self.n_prey + self.n_predators, RECORD * items)
        self.prey = self.slots(prey, self.n_prey)
        self.mass = self.numbers(mass, self.n_prey)
        self.left = self.indices(pools[0], self.n_pools, items, RECORD)
        self.right = self.indices(pools[1], self.n_pools, items, RECORD)
        for k in range(self.n_pools):
            if max(self.left[k], self.right[k]) >= RECORD * (self.n_prey + k):
                raise ValueError("a pool must come after its parts")
        self.predators = self.slots(predators, self.n_predators)
        self.ration = self.numbers(ration, self.n_predators)
        self.other_food = self.slots(other_food, self.n_predators)
        self.suitability = self.slots(suitability, self.n_predators)

        sizes, counts = [], []
        for k in range(self.n_predators):
            n = links[k]
            if self.suitability[k] + n > self.start:
                raise IndexError("a predator's suitabilities must lie before this step")
            if counts and counts[len(counts) - 1] == n:
                sizes[len(sizes) - 1] += 1
            else:
                sizes.append(1)
                counts.append(n)
            total += n
        self.n_batches = len(sizes)
        self.batch_size = self.indices(sizes, self.n_batches, self.n_predators + 1)
        self.batch_links = self.indices(counts, self.n_batches, total + 1)
        self.item = self.indices(item, total, items, RECORD)

    cdef void forward(self, Values v, Values work) noexcept nogil:
        # Prey biomass cancels between the amount eaten and the rate, so an extinct prey still
        # has a finite M2 and needs no special case.
        cdef Py_ssize_t k, n, p = 0, end, link = 0
        cdef Values pools = part(work, RECORD * self.n_prey, RECORD * self.n_pools)
        for k in range(self.n_prey):
            work[RECORD * k + BIOMASS] = self.mass[k] * v[self.prey[k]]
            work[RECORD * k + M2] = 0.0
        for k in range(self.n_pools):
            pools[RECORD * k + BIOMASS] = of_parts(self, work, k, BIOMASS)
            pools[RECORD * k + M2] = 0.0

        for k in range(self.n_batches):
            n, end = self.batch_links[k], p + self.batch_size[k]
            if n == 1:
                feed(self, v, work, p, end, link, 1)
            elif n == 2:
                feed(self, v, work, p, end, link, 2)
            elif n == 3:
                feed(self, v, work, p, end, link, 3)
            elif n == 4:
                feed(self, v, work, p, end, link, 4)
            elif n == 5:
                feed(self, v, work, p, end, link, 5)
            elif n == 6:
                feed(self, v, work, p, end, link, 6)
            elif n == 7:
                feed(self, v, work, p, end, link, 7)
            elif n == 8:
                feed(self, v, work, p, end, link, 8)
            else:
                feed(self, v, work, p, end, link, n)
            p, link = end, link + n * (end - p)

        to_parts(self, work, M2)
        for k in range(self.n_prey):
            v[self.start + k] = work[RECORD * k + M2]

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        # Biomass and pressure are computed again, which is quicker than fetching them.
        cdef Py_ssize_t k, n, p = 0, end, link = 0
        cdef Values pools = part(work, RECORD * self.n_prey, RECORD * self.n_pools)
        cdef double biomass, d_m2
        for k in range(self.n_prey):
            biomass, d_m2 = self.mass[k] * v[self.prey[k]], d[self.start + k]
            work[RECORD * k + BIOMASS], work[RECORD * k + M2] = biomass, d_m2
            work[RECORD * k + D_BIOMASS] = 0.0
        for k in range(self.n_pools):
            biomass, d_m2 = of_parts(self, work, k, BIOMASS), of_parts(self, work, k, M2)
            pools[RECORD * k + BIOMASS], pools[RECORD * k + M2] = biomass, d_m2
            pools[RECORD * k + D_BIOMASS] = 0.0

        for k in range(self.n_batches):
            n, end = self.batch_links[k], p + self.batch_size[k]
            if n == 1:
                unfeed(self, v, d, work, p, end, link, 1)
            elif n == 2:
                unfeed(self, v, d, work, p, end, link, 2)
            elif n == 3:
                unfeed(self, v, d, work, p, end, link, 3)
            elif n == 4:
                unfeed(self, v, d, work, p, end, link, 4)
            elif n == 5:
                unfeed(self, v, d, work, p, end, link, 5)
            elif n == 6:
                unfeed(self, v, d, work, p, end, link, 6)
            elif n == 7:
                unfeed(self, v, d, work, p, end, link, 7)
            elif n == 8:
                unfeed(self, v, d, work, p, end, link, 8)
            else:
                unfeed(self, v, d, work, p, end, link, n)
            p, link = end, link + n * (end - p)

        to_parts(self, work, D_BIOMASS)
        for k in range(self.n_prey):
            d[self.prey[k]] += self.mass[k] * work[RECORD * k + D_BIOMASS]


cdef inline double of_parts(
    Predation step, Values work, Py_ssize_t pool, Py_ssize_t field
) noexcept nogil:
    """The sum over the two parts of a pool."""
    return work[step.left[pool] + field] + work[step.right[pool] + field]


cdef inlined to_parts(Predation step, Values work, Py_ssize_t field) noexcept nogil:
    """Add each pool's value to its parts: the adjoint of summing them."""
    cdef Py_ssize_t k
    cdef double value
    for k in range(step.n_pools - 1, -1, -1):
        value = work[RECORD * (step.n_prey + k) + field]
        work[step.left[k] + field] += value
        work[step.right[k] + field] += value


cdef inlined feed(
    Predation step, Values v, Values work,
    Py_ssize_t first, Py_ssize_t end, Py_ssize_t link, Py_ssize_t n,
) noexcept nogil:
    """A batch of predators with n links each finds its food, and adds to the M2 of the items."""
    cdef Py_ssize_t p, k
    cdef Values suitability
    cdef double food, pressure
    for p in range(first, end):
        suitability, food = part(v, step.suitability[p], n), v[step.other_food[p]]
        for k in range(n):
            food += suitability[k] * work[<Py_ssize_t> step.item[link + k] + BIOMASS]
        pressure = step.ration[p] * v[step.predators[p]] / food
        for k in range(n):
            work[<Py_ssize_t> step.item[link + k] + M2] += suitability[k] * pressure
        v[step.start + step.n_prey + p] = food
        link += n


cdef inlined unfeed(
    Predation step, Values v, Values d, Values work,
    Py_ssize_t first, Py_ssize_t end, Py_ssize_t link, Py_ssize_t n,
) noexcept nogil:
    """The adjoint of `feed`."""
    cdef Py_ssize_t p, k, food
    cdef Values suitability, d_suitability, item
    cdef double per_food, each, pressure, d_pressure, d_food, total
    for p in range(first, end):
        suitability = part(v, step.suitability[p], n)
        d_suitability = part(d, step.suitability[p], n)
        food = step.start + step.n_prey + p
        per_food = 1.0 / v[food]
        each = step.ration[p] * per_food
        pressure, d_pressure = each * v[step.predators[p]], 0.0
        for k in range(n):
            d_pressure += suitability[k] * work[<Py_ssize_t> step.item[link + k] + M2]
        d_food = d[food] - d_pressure * (pressure * per_food)
        d[step.predators[p]] += each * d_pressure
        d[step.other_food[p]] += d_food
        for k in range(n):
            item = part(work, step.item[link + k], RECORD)
            total = d_suitability[k] + pressure * item[M2] + d_food * item[BIOMASS]
            item[D_BIOMASS] += d_food * suitability[k]
            d_suitability[k] = total
        link += n
