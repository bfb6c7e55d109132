"""Small symbolic functions, differentiated once and applied to many rows."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from sms.inference.problem import Flags, Floats

SX: TypeAlias = Any  # a CasADi expression
Ints = NDArray[np.intp]
Widths = tuple[tuple[str, int], ...]

ABSENT = -1  # in place of the number of a state or parameter: the constant 0
LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


def normal(deviation: SX, log_sd: SX) -> SX:
    """Minus the log of a normal density, element by element."""
    return 0.5 * (deviation * ca.exp(-log_sd)) ** 2 + log_sd + LOG_ROOT_2PI


class Row:
    """The symbols of one row of a term: ``row[name]`` is a column vector."""

    def __init__(self, states: Widths, parameters: Widths, data: Widths) -> None:
        groups = [
            {name: ca.SX.sym(name, width) for name, width in widths}
            for widths in (states, parameters, data)
        ]
        self._symbols = {name: symbol for group in groups for name, symbol in group.items()}
        self.states = set(groups[0])
        self.inputs = [ca.vertcat(ca.SX(0, 1), *group.values()) for group in groups]
        self.stages: list[tuple[SX, SX]] = []

    def __getitem__(self, name: str) -> SX:
        return self._symbols[name]

    def __contains__(self, name: str) -> bool:
        return name in self._symbols

    def get(self, name: str, default: float) -> SX:
        """An input that the term may lack."""
        return self._symbols.get(name, default)

    def through(self, expression: SX) -> SX:
        """The same vector, as an intermediate variable for the chain rule.

        This changes no result. It makes the Hessian much cheaper where many states act only
        through a few sums.
        """
        symbol = ca.SX.sym("z", expression.numel())
        self.stages.append((symbol, ca.densify(expression)))
        return symbol


@dataclass(frozen=True, eq=False)
class Term:
    """A function and the rows to which it is applied.

    Attributes
    ----------
    function
        Called once, as ``function(row, *options)``. It returns one number, the row's part of J,
        or for `Posterior.quantities` a vector.
    states, parameters
        By name, the numbers of the states or parameters that each row gets, or `ABSENT`.
    data
        By name, each row's constants.
    options
        Terms with equal functions, options and widths are differentiated only once.

    Every array has the rows on its first axis, or a length of 1 there if all rows get the same.
    Further axes are flattened in NumPy's order.
    """

    function: Callable[..., SX]
    states: Mapping[str, NDArray[Any]]
    parameters: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    data: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    options: tuple[Hashable, ...] = ()

    @property
    def _groups(self) -> tuple[Mapping[str, NDArray[Any]], ...]:
        return self.states, self.parameters, self.data

    @cached_property
    def rows(self) -> int:
        """How many rows there are."""
        return int(np.broadcast_shapes(*(len(a) for g in self._groups for a in g.values()))[0])

    @cached_property
    def state_table(self) -> Ints:
        """All the states, over (row, input)."""
        return self._side_by_side(self.states).astype(np.intp)

    @cached_property
    def parameter_table(self) -> Ints:
        """All the parameters, over (row, input)."""
        return self._side_by_side(self.parameters).astype(np.intp)

    @cached_property
    def data_table(self) -> Floats:
        """All the data, over (row, input). Evaluations read this very array."""
        return np.ascontiguousarray(self._side_by_side(self.data), float)

    @cached_property
    def kernel(self) -> "Kernel":
        """The function's derivatives."""
        return _kernel(self.function, self.options, *map(_widths, self._groups))

    def values(self, states: Floats, parameters: Floats) -> Floats:
        """The function's result, over (row, element)."""
        return apply(self.kernel.value, self, states, parameters)

    def column(self, name: str) -> int:
        """Where the data of that name begin in `data_table`."""
        before = _widths(self.data)[: list(self.data).index(name)]
        return sum(width for _, width in before)

    def select(self, rows: Flags | Ints) -> "Term":
        """The term with some of its rows."""
        states, parameters, data = (
            {name: np.broadcast_to(a, (self.rows, *a.shape[1:]))[rows] for name, a in g.items()}
            for g in self._groups
        )
        return replace(self, states=states, parameters=parameters, data=data)

    def _side_by_side(self, group: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
        parts = [
            np.broadcast_to(array.reshape(len(array), width), (self.rows, width))
            for array, (_, width) in zip(group.values(), _widths(group), strict=True)
        ]
        return np.hstack([np.empty((self.rows, 0), np.intp), *parts])


def _widths(group: Mapping[str, NDArray[Any]]) -> Widths:
    return tuple((name, math.prod(array.shape[1:])) for name, array in group.items())


@lru_cache(maxsize=96)
def _kernel(
    function: Callable[..., SX], options: tuple[Hashable, ...], *widths: Widths
) -> "Kernel":
    row = Row(*widths)
    return Kernel(row, ca.SX(function(row, *options)))


class Kernel:
    """The derivatives of one row. Each function takes states, parameters and data first."""

    def __init__(self, row: Row, result: SX) -> None:
        self._inputs, self._stages, self._staged_result = row.inputs, row.stages, result
        self._u, self._theta, _ = row.inputs
        self._symbols = self._values = ca.SX(0, 1)
        for symbol, expression in row.stages:
            self._values = ca.vertcat(self._values, *self._expand([expression]))
            self._symbols = ca.vertcat(self._symbols, symbol)
        self._result = self._expand([result])[0]

    def _expand(self, expressions: list[SX]) -> list[SX]:
        """Without the intermediate variables."""
        if not self._symbols.numel():
            return expressions
        return list(ca.substitute(expressions, [self._symbols], [self._values]))

    def _function(self, outputs: Sequence[SX], *extra: SX, cse: bool = False) -> Any:
        dense = [ca.densify(output) for output in outputs]
        return ca.Function("term", [*self._inputs, *extra], dense, {"cse": cse})

    @cached_property
    def _gradient(self) -> SX:
        return ca.gradient(self._result, self._u)

    @cached_property
    def _hessian(self) -> SX:
        """The lower triangle of AᵀSA.

        A is the Jacobian of the states and intermediate variables w with respect to the states,
        and S sums the Hessians in w of the result and of each stage, weighted by its adjoint.
        """
        w = ca.vertcat(self._u, self._symbols)
        second, adjoint = ca.hessian(self._staged_result, w)
        jacobians, end = [], w.numel()
        for symbol, expression in reversed(self._stages):
            begin = end - symbol.numel()
            weights = ca.SX.sym("weights", symbol.numel())
            own = ca.hessian(ca.dot(weights, expression), w)[0]
            second = second + ca.substitute(own, weights, ca.densify(adjoint[begin:end]))
            jacobian = ca.jacobian(expression, w)
            adjoint = adjoint + ca.mtimes(jacobian.T, adjoint[begin:end])
            jacobians.append(jacobian[:, :begin])
            end = begin
        if self._stages:
            second, *jacobians = self._expand([second, *jacobians])
            chain = ca.SX.eye(self._u.numel())
            for jacobian in reversed(jacobians):
                chain = ca.vertcat(chain, ca.mtimes(jacobian, chain))
            second = ca.mtimes(chain.T, ca.mtimes(second, chain))
        return ca.tril(second)

    @cached_property
    def pattern(self) -> tuple[Ints, Ints]:
        """The row and column of each entry of the Hessian that `second` returns."""
        rows, columns = self._hessian.sparsity().get_triplet()
        return np.array(rows, np.intp), np.array(columns, np.intp)

    @cached_property
    def _entries(self) -> SX:
        return ca.cse(ca.sparsity_cast(self._hessian, ca.Sparsity.dense(self._hessian.nnz(), 1)))

    @cached_property
    def first(self) -> Any:
        """J and its gradient in the states."""
        return self._function([self._result, self._gradient], cse=True)

    @cached_property
    def second(self) -> Any:
        """The entries of the Hessian in the states."""
        return self._function([self._entries])

    @cached_property
    def third(self) -> Any:
        """Given a weight for each entry: the gradients of their sum in states and parameters."""
        weights = ca.SX.sym("weights", self._hessian.nnz())
        both = ca.gradient(ca.dot(weights, self._entries), ca.vertcat(self._u, self._theta))
        size = self._u.numel()
        return self._function(ca.vertsplit(both, [0, size, both.numel()]), weights)

    @cached_property
    def mixed(self) -> Any:
        """Given v: the gradient of J - vᵀJ_u in the parameters."""
        v = ca.SX.sym("v", self._u.numel())
        shifted = self._result - ca.dot(v, self._gradient)
        return self._function([ca.gradient(shifted, self._theta)], v)

    @cached_property
    def value(self) -> Any:
        """The result alone."""
        return self._function([self._result])

    @cached_property
    def jacobian(self) -> tuple[Any, Ints, Ints]:
        """The entries of the Jacobian in (states, parameters), with their rows and columns."""
        matrix = ca.jacobian(self._result, ca.vertcat(self._u, self._theta))
        rows, columns = matrix.sparsity().get_triplet()
        entries = ca.sparsity_cast(matrix, ca.Sparsity.dense(matrix.nnz(), 1))
        return self._function([entries]), np.array(rows, np.intp), np.array(columns, np.intp)


class Bound:
    """A function of one row, tied to arrays of many. An ordinary call would copy them all."""

    def __init__(
        self, function: Any, rows: int, inputs: Sequence[Floats], outputs: Sequence[Floats]
    ) -> None:
        self._function = function.map(rows)
        self._buffer, self.run = self._function.buffer()
        self._arrays = inputs, outputs  # CasADi holds only their addresses
        for tie, arrays in ((self._buffer.set_arg, inputs), (self._buffer.set_res, outputs)):
            for position, array in enumerate(arrays):
                if array.size:
                    tie(position, array.data)


def apply(function: Any, term: Term, states: Floats, parameters: Floats) -> Floats:
    """One of a term's functions with a single output, over (row, element)."""
    inputs = [
        np.ascontiguousarray(np.append(states, 0.0)[term.state_table]),
        np.ascontiguousarray(np.append(parameters, 0.0)[term.parameter_table]),
        term.data_table,
    ]
    output = np.empty((term.rows, function.numel_out(0)))
    if output.size:
        bound = Bound(function, term.rows, inputs, [output])
        bound.run()
    return output


def forget_derivatives() -> None:
    """Free the derivatives that are kept for later terms of the same form."""
    _kernel.cache_clear()
