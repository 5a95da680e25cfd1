# The start of every extension's header: the C functions that the lowered kernels call.
cimport cython
from libc.math cimport (
    INFINITY, NAN, copysign, exp, exp2, fabs, floor, fma, fmod, hypot, isfinite, isinf, isnan, log,
    log10, log2, pow, rint, sqrt,
)

cdef extern from "fields.h":
    int ooclp_open_type(object, void*) except -1

cdef extern from "prelude.h":
    object ooclp_module "PyImport_ImportModule"(const char*)

cdef extern from "prelude.h" nogil:
    bint likely(bint)
    long long bit "ooclp_bit"(long long)
    int lowest_bit "__builtin_ctzll"(long long)
    int highest_bit "ooclp_highest_bit"(long long)
    long long ooclp_quotient(long long, long long) except? -2147483647
    long long ooclp_remainder(long long, long long) except? -2147483647

    ctypedef double ooclp_quad
    ooclp_quad load_quad "ooclp_load_quad"(double*)
    void store_quad "ooclp_store_quad"(double*, ooclp_quad)
    ooclp_quad zero_quad "ooclp_zero_quad"()
    double sum_quad "ooclp_sum_quad"(ooclp_quad)
    unsigned long long fletcher "ooclp_fletcher"(unsigned char*, long long, long long, unsigned long long)
    void prefetch "__builtin_prefetch"(double*)
    bint flush_subnormals "ooclp_flush_subnormals"(bint)
    void subtract_product "ooclp_subtract_product"(
        long long, long long, long long, long long, double*, long long, double*, long long, double*
    )

    int lock "ooclp_lock"(unsigned char*)
    int unlock "ooclp_unlock"(unsigned char*)
    int will_need "ooclp_will_need"(int, long long, long long)
    int last_error "ooclp_last_error"()
    long long nanoseconds "ooclp_nanoseconds"()
    double whole_strtod "ooclp_whole_strtod"(const unsigned char*, long long)
    void* memcpy(void*, const void*, size_t)
    void* memset(void*, int, size_t)
    int memcmp(const void*, const void*, size_t)
    int strncasecmp(const char*, const char*, size_t)
    int snprintf(char*, size_t, const char*, ...)
    long long read(int, void*, size_t)
    long long write(int, const void*, size_t)
    long long pread(int, void*, size_t, long long)
    long long pwrite(int, const void*, size_t, long long)
    long long preadv "ooclp_preadv"(int, long long*, int, long long)
    long long pwritev "ooclp_pwritev"(int, long long*, int, long long)
