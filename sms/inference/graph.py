"""Lays out compiled kernels as one program, so that options are resolved before it runs.

A `Quantity` looks like an array but holds only *slots*: the places where a program will keep
the numbers. Indexing and reshaping it cost nothing at run time. Arithmetic adds a kernel to the
graph, except on constants, which are worked out at once.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from sms._ext.arithmetic import Corner, Function, Product, SumOfProducts, WeightedSum
from sms._ext.program import Program, Step, Tape

Floats: TypeAlias = NDArray[np.float64]
Slots: TypeAlias = NDArray[np.intp]
Operand: TypeAlias = "Quantity | float | NDArray[Any]"

ZERO, ONE = 0, 1  # the slots of these constants

_FUNCTIONS: dict[str, Callable[[Floats], ArrayLike]] = {
    "exp": np.exp,
    "log": np.log,
    "log_gamma": special.gammaln,
    "reciprocal": np.reciprocal,
    "positive_part": lambda x: np.maximum(x, 0.0),
    "is_not_negative": lambda x: x >= 0.0,
}


class Quantity:
    """An array of numbers that a program will compute."""

    __array_ufunc__ = None  # makes `array * quantity` use the methods below

    def __init__(self, graph: "Graph", slots: ArrayLike) -> None:
        self.graph = graph
        self.slots: Slots = np.asarray(slots, dtype=np.intp)

    def __len__(self) -> int:
        return len(self.slots)

    def __getitem__(self, key: Any) -> "Quantity":
        return Quantity(self.graph, self.slots[key])

    def __setitem__(self, key: Any, value: Operand) -> None:
        self.slots[key] = self.graph.quantity(value).slots

    def copy(self) -> "Quantity":
        """The same numbers, in an array that can be assigned to separately."""
        return Quantity(self.graph, self.slots.copy())

    def reshape(self, *shape: int) -> "Quantity":
        """The same numbers in another shape."""
        return Quantity(self.graph, self.slots.reshape(shape))

    @property
    def is_zero(self) -> NDArray[np.bool_]:
        """Where the value is 0 whatever the inputs."""
        return np.asarray(self.slots == ZERO)

    def __add__(self, other: Operand) -> "Quantity":
        return self.graph.combine(self, self.graph.quantity(other), 1.0)

    def __sub__(self, other: Operand) -> "Quantity":
        return self.graph.combine(self, self.graph.quantity(other), -1.0)

    def __rsub__(self, other: Operand) -> "Quantity":
        return self.graph.quantity(other) - self

    def __mul__(self, other: Operand) -> "Quantity":
        return self.graph.multiply(self, self.graph.quantity(other))

    def __truediv__(self, other: Operand) -> "Quantity":
        return self * self.graph.quantity(other).apply("reciprocal")

    def __rtruediv__(self, other: Operand) -> "Quantity":
        return self.graph.quantity(other) / self

    def __neg__(self) -> "Quantity":
        return self * -1.0

    __radd__ = __add__
    __rmul__ = __mul__

    def apply(self, function: str) -> "Quantity":
        """One of the compiled functions of one number, for each element."""
        graph = self.graph
        distinct, inverse = np.unique(self.slots, return_inverse=True)
        known = graph.known(distinct)
        varies = np.isnan(known)
        result = np.empty_like(distinct)
        with np.errstate(all="ignore"):
            result[~varies] = graph.constant(_FUNCTIONS[function](known[~varies])).slots
        if varies.any():
            result[varies] = graph.add(Function(graph.tape, function, distinct[varies])).slots
        return Quantity(graph, result[inverse].reshape(self.slots.shape))

    def exp(self) -> "Quantity":
        """The exponential of each element."""
        return self.apply("exp")

    def log(self) -> "Quantity":
        """The natural logarithm of each element."""
        return self.apply("log")

    def maximum(self, other: Operand) -> "Quantity":
        """The larger of two values. The graph records the corner for the optimiser."""
        gap = self - other
        return self + (self.graph.absolute(gap) - gap) * 0.5

    def minimum(self, other: Operand) -> "Quantity":
        """The smaller of two values. The graph records the corner for the optimiser."""
        gap = self - other
        return self - (self.graph.absolute(gap) + gap) * 0.5

    def sum_by(self, group: ArrayLike, groups: int, weight: Operand = 1.0) -> "Quantity":
        """The sum of weight * value in each of the groups 0, 1, ...; all three broadcast."""
        graph = self.graph
        factor = weight.slots if isinstance(weight, Quantity) else np.asarray(weight, float)
        row, term, factor = (a.ravel() for a in np.broadcast_arrays(group, self.slots, factor))
        keep = np.flatnonzero((term != ZERO) & (factor != 0))  # ZERO is also the number 0
        result = graph.zeros(groups)
        if len(keep):
            filled = np.bincount(row[keep], minlength=groups) > 0
            kernel = SumOfProducts if isinstance(weight, Quantity) else WeightedSum
            rows = (np.cumsum(filled) - 1)[row[keep]]
            step = kernel(graph.tape, int(filled.sum()), rows, term[keep], factor[keep])
            result[filled] = graph.add(step)
        return result

    def sum(self, axis: int, weight: Operand = 1.0) -> "Quantity":
        """The sum of weight * value along one axis."""
        shape = list(self.slots.shape)
        shape[axis] = 1
        group = np.arange(np.prod(shape)).reshape(shape)
        total = self.sum_by(group, group.size, weight)
        return total.reshape(*group.squeeze(axis).shape)


@dataclass(frozen=True)
class Corners:
    """Every |x| in a graph, with the inputs that control it. See the kernel `Corner`."""

    argument: Quantity
    side: Quantity
    width: Quantity
    probe: Quantity  # a zero added to |x|: its derivative is the weight of that corner


class Graph:
    """Collects inputs, constants and kernels."""

    def __init__(self) -> None:
        self.tape = Tape(2)
        self.steps: list[Step] = []
        self._initial = np.array([0.0, 1.0])
        self._is_constant = np.array([True, True])
        self._corners: list[tuple[Quantity, Quantity, Quantity, Quantity]] = []

    def _reserve(self, count: int) -> Slots:
        end = self.tape.size = self.tape.size + count
        if end > len(self._initial):
            self._initial = np.pad(self._initial, (0, end))
            self._is_constant = np.pad(self._is_constant, (0, end))
        return np.arange(end - count, end, dtype=np.intp)

    def input(self, default: ArrayLike) -> Quantity:
        """Numbers that are set before a run."""
        values = np.asarray(default, float)
        slots = self._reserve(values.size).reshape(values.shape)
        self._initial[slots] = values
        return Quantity(self, slots)

    def constant(self, values: ArrayLike) -> Quantity:
        """Numbers that never change. Equal ones share a slot."""
        distinct, inverse = np.unique(np.asarray(values, float), return_inverse=True)
        slots = np.where(distinct == 1.0, ONE, ZERO)
        new = (distinct != 0.0) & (distinct != 1.0)
        slots[new] = self.input(distinct[new]).slots
        self._is_constant[slots] = True
        return Quantity(self, slots[inverse].reshape(np.shape(values)))

    def zeros(self, *shape: int) -> Quantity:
        """An array to assign quantities into."""
        return Quantity(self, np.full(shape, ZERO, np.intp))

    def ones(self, *shape: int) -> Quantity:
        """An array to assign factors into."""
        return Quantity(self, np.full(shape, ONE, np.intp))

    def quantity(self, value: Operand) -> Quantity:
        """The value itself if it is a quantity, or else a constant."""
        return value if isinstance(value, Quantity) else self.constant(value)

    def join(self, parts: Sequence[Quantity]) -> Quantity:
        """The elements of several quantities in one flat array."""
        return Quantity(
            self, np.concatenate([self.zeros(0).slots, *(p.slots.ravel() for p in parts)])
        )

    def where(self, condition: ArrayLike, yes: Operand, no: Operand) -> Quantity:
        """Choose between two values by a condition that depends on the data alone."""
        return Quantity(
            self, np.where(condition, self.quantity(yes).slots, self.quantity(no).slots)
        )

    def known(self, slots: Slots) -> Floats:
        """The values of constants, and NaN for other slots."""
        return np.where(self._is_constant[slots], self._initial[slots], np.nan)

    def add(self, step: Step) -> Quantity:
        """Append a kernel that was just made on `tape`, and return what it writes."""
        if step.start != self.tape.size:
            raise ValueError("a step must start at the end of the graph")
        self.steps.append(step)
        return Quantity(self, self._reserve(step.size))

    def multiply(self, left: Quantity, right: Quantity) -> Quantity:
        """The product, with each distinct pair computed once and none for a factor of 0 or 1."""
        a, b = np.broadcast_arrays(left.slots, right.slots)
        result = np.where(a == ONE, b, np.where(b == ONE, a, ZERO))
        rest = (a > ONE) & (b > ONE)
        result[rest] = self._pairwise(
            a[rest], b[rest], np.multiply, lambda x, y: Product(self.tape, x, y)
        )
        return Quantity(self, result)

    def combine(self, left: Quantity, right: Quantity, sign: float) -> Quantity:
        """The sum left + sign * right, with each distinct pair computed once."""

        def kernel(x: Slots, y: Slots) -> Step:
            n = len(x)
            rows, weights = np.tile(np.arange(n), 2), np.repeat([1.0, sign], n)
            return WeightedSum(self.tape, n, rows, np.concatenate([x, y]), weights)

        a, b = np.broadcast_arrays(left.slots, right.slots)
        result = np.where(b == ZERO, a, b)
        rest = (b != ZERO) & ((a != ZERO) | (sign != 1.0))
        result[rest] = self._pairwise(a[rest], b[rest], lambda x, y: x + sign * y, kernel)
        return Quantity(self, result)

    def _pairwise(
        self,
        a: Slots,
        b: Slots,
        fold: Callable[[Floats, Floats], Floats],
        kernel: Callable[[Slots, Slots], Step],
    ) -> Slots:
        if not len(a):
            return a
        _, first, inverse = np.unique(
            (a.astype(np.int64) << 32) + b, return_index=True, return_inverse=True
        )
        a, b = a[first], b[first]
        fixed = self._is_constant[a] & self._is_constant[b]
        result = np.empty_like(a)
        if fixed.any():
            result[fixed] = self.constant(fold(self.known(a[fixed]), self.known(b[fixed]))).slots
        if not fixed.all():
            varying = np.flatnonzero(~fixed)
            varying = varying[np.argsort(first[varying])]  # the caller's order, for the cache
            result[varying] = self.add(kernel(a[varying], b[varying])).slots
        return result[inverse]

    def side_by_side(self, values: Quantity, lengths: Slots) -> Slots:
        """Split values into runs, and give the first slot of each, with the rest following it.

        A scattered run is copied, but equal ones only once.
        """
        slots, ends = values.slots, np.cumsum(lengths)
        starts, gaps = ends - lengths, np.cumsum(np.diff(slots, prepend=0) != 1)
        first, scattered = slots[starts], np.flatnonzero(gaps[ends - 1] != gaps[starts])
        copied: list[int] = []
        places: dict[tuple[int, ...], int] = {}
        listed = slots.tolist()
        for i, start, end in np.array([scattered, starts[scattered], ends[scattered]]).T.tolist():
            if (run := tuple(listed[start:end])) not in places:
                places[run] = self.tape.size + len(copied)
                copied += run
            first[i] = places[run]
        if count := len(copied):
            self.add(WeightedSum(self.tape, count, np.arange(count), copied, np.ones(count)))
        return np.asarray(first)

    def absolute(self, value: Quantity) -> Quantity:
        """|value|, recorded in `corners`."""
        flat = value.reshape(-1)
        if not len(flat):
            return value
        side = self.input(np.full(len(flat), np.nan))
        width, probe = self.input(np.zeros(len(flat))), self.input(np.zeros(len(flat)))
        self._corners.append((flat, side, width, probe))
        result = self.add(Corner(self.tape, flat.slots, side.slots, width.slots)) + probe
        return result.reshape(*value.slots.shape)

    def corners(self) -> Corners:
        """All the corners so far."""
        return Corners(*(self.join([corner[i] for corner in self._corners]) for i in range(4)))

    def compile(self) -> "Machine":
        """A program of all the kernels so far. Each thread gets arrays of its own."""
        return _MachinePerThread(Program(self.steps), self._initial[: self.tape.size].copy())


class Machine:
    """A program with the arrays that it runs on."""

    def __init__(self, program: Program, initial: Floats) -> None:
        self._program = program
        self._values = initial.copy()
        self._derivatives = np.zeros_like(initial)
        self._work = np.zeros(program.work_size + 1)
        self._skip = range(0)

    def private(self) -> "Machine":
        """A copy with one set of arrays, for one caller at a time.

        A thread that Python did not start, such as a sampler's, counts as a new one on each call.
        """
        return Machine(self._program, self._values)

    def __getitem__(self, quantity: Quantity) -> Floats:
        return self._values.take(quantity.slots)

    def __setitem__(self, inputs: Quantity, values: ArrayLike) -> None:
        self._values[inputs.slots] = values

    def run(self, skip: range = range(0)) -> None:
        """Compute every quantity from the inputs. Steps in `skip` keep their last values."""
        self._skip = skip
        self._program.forward(self._values, self._work, skip)

    def gradient(self, outputs: Quantity, weights: ArrayLike, inputs: Quantity) -> Floats:
        """The derivatives of sum(weights * outputs) with respect to inputs, at the last run.

        They leave out any effect through the steps that the run skipped.
        """
        self._derivatives[inputs.slots] = 0.0
        np.add.at(self._derivatives, outputs.slots, weights)
        last = outputs.slots.max(initial=0)
        self._program.backward(self._values, self._derivatives, self._work, last, self._skip)
        return self._derivatives.take(inputs.slots)

    def run_rows(self, inputs: Quantity, rows: Floats, outputs: Quantity) -> Floats:
        """Run once for each row of values of `inputs`, and return a row of `outputs` for each."""
        results = np.empty((len(rows), outputs.slots.size))
        self._program.forward_rows(
            self._values,
            self._work,
            inputs.slots.astype(np.intc).ravel(),
            np.ascontiguousarray(rows, float).reshape(len(rows), inputs.slots.size),
            outputs.slots.astype(np.intc).ravel(),
            results,
        )
        return results.reshape(len(rows), *outputs.slots.shape)


class _MachinePerThread(Machine, threading.local):
    """A machine that threads can share."""
