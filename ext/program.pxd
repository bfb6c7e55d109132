from sms._ext.arrays cimport Indices, Numbers, Values


cdef extern from "vector_math.h" nogil:
    double exp "sms_exp"(double x) noexcept
    double log "sms_log"(double x) noexcept
    double log_gamma "sms_lgamma"(double x) noexcept
    double digamma "sms_digamma"(double x) noexcept


cdef class Tape:
    cdef public Py_ssize_t size
    cdef list blocks
    cdef Py_ssize_t used

    cdef keep(self, array)


cdef class Step:
    cdef readonly Py_ssize_t start, size, work_size
    cdef Tape tape

    cdef claim(self, Tape tape, Py_ssize_t size, Py_ssize_t work_size)
    cdef Indices slots(self, values, Py_ssize_t count) except *
    cdef Indices indices(self, values, Py_ssize_t count, Py_ssize_t limit, int stride=*) except *
    cdef Numbers numbers(self, values, Py_ssize_t count) except *
    cdef void forward(self, Values v, Values work) noexcept nogil
    cdef void backward(self, Values v, Values d, Values work) noexcept nogil
