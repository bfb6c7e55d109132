"""A fixed sequence of kernels over one flat array of numbers.

Every input, constant and intermediate value has a *slot* in the array ``v``, and the derivative
of the objective with respect to it has the same slot in ``d``. A step reads earlier slots through
index arrays and writes a run of slots of its own. Steps never change after they are made, and
check their indices then, so threads can share a program if each brings its own arrays.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.string cimport memset

import numpy as np

from sms._ext.arrays cimport as_indices, as_numbers, as_values


cdef extern from *:
    """
    #if defined(__GNUC__) && defined(__x86_64__) && !defined(SMS_CHECKED)
    #define SMS_HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #else
    #define SMS_HAS_AVX2 0
    #endif
    """
    bint SMS_HAS_AVX2

HAS_AVX2 = SMS_HAS_AVX2

cdef enum:
    FIRST_BLOCK = 1 << 12  # bytes
    LARGEST_BLOCK = 1 << 18


cdef class Tape:
    """Counts the slots, and stores the steps' arrays side by side in the order of their use."""

    def __cinit__(self, size):
        self.size = size
        self.blocks = [np.empty(FIRST_BLOCK, np.uint8)]

    cdef keep(self, array):
        """A copy of a flat array that lives as long as the tape."""
        cdef Py_ssize_t count = array.nbytes, room = len(self.blocks[len(self.blocks) - 1])
        if self.used + count > room:
            self.blocks.append(np.empty(max(count, min(2 * room, LARGEST_BLOCK)), np.uint8))
            self.used = 0
        copy = np.ndarray(len(array), array.dtype, self.blocks[len(self.blocks) - 1], self.used)
        copy[:] = array
        self.used += count + (-count & 7)  # keeps a double aligned
        return copy


cdef class Step:
    """A kernel and its adjoint. It owns `size` slots from `start`."""

    cdef claim(self, Tape tape, Py_ssize_t size, Py_ssize_t work_size):
        if tape is None or tape.size < 0 or size < 1 or tape.size + size >= 2**31:
            raise ValueError(f"a step cannot add {size} slots to this tape")
        self.tape, self.start, self.size, self.work_size = tape, tape.size, size, work_size

    cdef Indices slots(self, values, Py_ssize_t count) except *:
        """Checked slots that lie before this step's own."""
        return self.indices(values, count, self.start)

    cdef Indices indices(self, values, Py_ssize_t count, Py_ssize_t limit, int stride=1) except *:
        """A private copy of `count` indices, each checked to lie below `limit`, times `stride`."""
        cdef int[::1] copy = self.tape.keep(_flat(values, np.intc, count))
        cdef Py_ssize_t k
        for k in range(count):
            if not 0 <= copy[k] < limit:
                raise IndexError(f"index {copy[k]} is outside 0 to {limit - 1}")
            copy[k] *= stride
        return as_indices(copy)

    cdef Numbers numbers(self, values, Py_ssize_t count) except *:
        """A private copy of `count` constants."""
        return as_numbers(self.tape.keep(_flat(values, np.float64, count)))

    cdef void forward(self, Values v, Values work) noexcept nogil:
        """Write this step's slots of `v`."""

    cdef void backward(self, Values v, Values d, Values work) noexcept nogil:
        """Given `d` of this step's slots, add to `d` of the slots that it read."""


cdef _flat(values, kind, Py_ssize_t count):
    array = np.asarray(values, kind)
    if array.shape != (count,):
        raise ValueError(f"expected {count} values, not the shape {array.shape}")
    return array


cdef class Program:
    """Steps in the order in which they run."""

    cdef tuple steps  # keeps them alive
    cdef void** order
    cdef Py_ssize_t count
    cdef readonly Py_ssize_t size, work_size

    def __cinit__(self, steps):
        cdef Step step
        self.steps = tuple(steps)
        self.order = <void**> PyMem_Malloc((len(self.steps) + 1) * sizeof(void*))
        if not self.order:
            raise MemoryError
        for step in self.steps:
            if step is None or step.size < 1:
                raise ValueError("a program needs finished steps")
            self.order[self.count] = <void*> step
            self.count += 1
            self.size = max(self.size, step.start + step.size)
            self.work_size = max(self.work_size, step.work_size)

    def __dealloc__(self):
        PyMem_Free(self.order)

    cdef check(self, const double[::1] slots, const double[::1] work):
        if slots.shape[0] < self.size or work.shape[0] < self.work_size:
            raise ValueError("the arrays are too short for this program")

    cdef void run(self, Values v, Values work, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count):
            if not first <= i < end:
                (<Step> self.order[i]).forward(v, work)

    def forward(self, double[::1] v not None, double[::1] work not None, skip=range(0)):
        """Compute the values of the steps that are not in the range `skip`."""
        cdef Py_ssize_t first = skip.start, end = skip.stop
        self.check(v, work)
        with nogil:
            self.run(as_values(v), as_values(work), first, end)

    def backward(
        self,
        double[::1] v not None,
        double[::1] d not None,
        double[::1] work not None,
        Py_ssize_t last_slot,
        skip=range(0),
    ):
        """Carry the derivatives in `d` back to the inputs, leaving zeros in the steps' slots.

        Those after `last_slot` are taken to be 0.
        """
        cdef Py_ssize_t i, first = skip.start, end = skip.stop
        self.check(v, work)
        self.check(d, work)
        cdef Values values = as_values(v), derivatives = as_values(d), scratch = as_values(work)
        with nogil:
            for i in range(self.count - 1, -1, -1):
                if (<Step> self.order[i]).start > last_slot:
                    continue
                if not first <= i < end:
                    (<Step> self.order[i]).backward(values, derivatives, scratch)
                memset(
                    &d[(<Step> self.order[i]).start],
                    0,
                    (<Step> self.order[i]).size * sizeof(double),
                )

    def forward_rows(
        self,
        double[::1] v not None,
        double[::1] work not None,
        const int[::1] input_slots not None,
        const double[:, ::1] inputs not None,  # (row, input)
        const int[::1] output_slots not None,
        double[:, ::1] outputs not None,       # (row, output); written
    ):
        """Run forward once for each row of inputs."""
        cdef Py_ssize_t row, k
        self.check(v, work)
        for slots in (np.asarray(input_slots), np.asarray(output_slots)):
            if ((slots < 0) | (slots >= v.shape[0])).any():
                raise IndexError("a slot is outside the array")
        if (
            inputs.shape[0] != outputs.shape[0]
            or inputs.shape[1] != input_slots.shape[0]
            or outputs.shape[1] != output_slots.shape[0]
        ):
            raise ValueError("the rows do not match their slots")
        with nogil:
            for row in range(inputs.shape[0]):
                for k in range(input_slots.shape[0]):
                    v[input_slots[k]] = inputs[row, k]
                self.run(as_values(v), as_values(work), 0, 0)
                for k in range(output_slots.shape[0]):
                    outputs[row, k] = v[output_slots[k]]
