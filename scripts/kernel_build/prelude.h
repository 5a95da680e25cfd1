/* What every extension needs beside Cython's own support code. */
#ifndef OOCLP_PRELUDE
#define OOCLP_PRELUDE

#include <errno.h>
#include <fcntl.h>
#include <frameobject.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#define OOCLP_INLINE inline __attribute__((always_inline))
#define OOCLP_GLUE __attribute__((optimize("O0")))

/* A vectorized kernel is compiled twice, and the loader chooses by the processor. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define OOCLP_CLONED __attribute__((target_clones("fma", "default")))
#define OOCLP_CLONED_FOR_INTEGERS __attribute__((target_clones("avx2", "default")))
#else
#define OOCLP_CLONED
#define OOCLP_CLONED_FOR_INTEGERS
#endif

typedef double ooclp_quad __attribute__((vector_size(32)));
typedef double ooclp_unaligned_quad __attribute__((vector_size(32), aligned(8)));
#define ooclp_load_quad(at) (*(ooclp_unaligned_quad *)(at))
#define ooclp_store_quad(at, quad) (*(ooclp_unaligned_quad *)(at) = (quad))
#define ooclp_zero_quad() ((ooclp_quad){0, 0, 0, 0})
#define ooclp_sum_quad(quad) ({ ooclp_quad q_ = (quad); (q_[0] + q_[2]) + (q_[1] + q_[3]); })

#define ooclp_lock(mutex) pthread_mutex_lock((pthread_mutex_t *)(mutex))
#define ooclp_unlock(mutex) pthread_mutex_unlock((pthread_mutex_t *)(mutex))
#define ooclp_will_need(file, at, size) posix_fadvise(file, at, size, POSIX_FADV_WILLNEED)
#define ooclp_bit(k) ((long long)(1ULL << (k)))
#define ooclp_highest_bit(word) (63 - __builtin_clzll(word))
#define ooclp_last_error() errno
#define ooclp_preadv(file, spans, count, at) preadv(file, (struct iovec *)(spans), count, at)
#define ooclp_pwritev(file, spans, count, at) pwritev(file, (struct iovec *)(spans), count, at)

static long long ooclp_zero_division(void) {
    PyGILState_STATE state = PyGILState_Ensure();
    PyErr_SetString(PyExc_ZeroDivisionError, "integer division or modulo by zero");
    PyGILState_Release(state);
    return -2147483647;
}

static OOCLP_INLINE long long ooclp_quotient(long long a, long long b) {
    if (b == 0) return ooclp_zero_division();
    return a / b - ((a ^ b) < 0 && a % b != 0);
}

static OOCLP_INLINE long long ooclp_remainder(long long a, long long b) {
    if (b == 0) return ooclp_zero_division();
    return a % b + ((a ^ b) < 0 && a % b != 0 ? b : 0);
}

static long long ooclp_nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return 1000000000LL * now.tv_sec + now.tv_nsec;
}

/* Every fourth word has sums of its own. */
static OOCLP_CLONED_FOR_INTEGERS unsigned long long ooclp_fletcher(
    const unsigned char *data, long long size, unsigned long long seed, unsigned long long multiplier) {
    typedef unsigned long long Words __attribute__((vector_size(32), aligned(1), may_alias));
    Words firsts = {0}, seconds = {0};
    unsigned long long first = seed, second = seed * (size / 8);
    for (long long k = 0; k < size; k += 32) {
        Words words = *(const Words *)(data + k);
        firsts += words ^ (words >> 32);
        seconds += firsts;
    }
    for (int lane = 0; lane < 4; lane++) {
        first += firsts[lane];
        second += 4 * seconds[lane] - lane * firsts[lane];
    }
    return first * multiplier + second;
}

static int ooclp_flush_subnormals(int is_on) {
#ifdef __x86_64__
    unsigned before = __builtin_ia32_stmxcsr(), flush_to_zero = 0x8000;
    __builtin_ia32_ldmxcsr(is_on ? before | flush_to_zero : before & ~flush_to_zero);
    return (before & flush_to_zero) != 0;
#else
    return 0;
#endif
}

static void ooclp_subtract_product(long long dgemm, long long m, long long n, long long k, double *a,
                                   long long lda, double *b, long long ldb, double *c) {
    typedef void Routine(const char *, const char *, long long *, long long *, long long *, double *,
                         double *, long long *, double *, long long *, double *, double *, long long *,
                         size_t, size_t);
    double alpha = -1.0, beta = 1.0;
    ((Routine *)dgemm)("N", "T", &m, &n, &k, &alpha, a, &lda, b, &ldb, &beta, c, &lda, 1, 1);
}

static double ooclp_whole_strtod(const unsigned char *text, long long length) {
    char *end;
    double value = strtod((const char *)text, &end);
    return end == (const char *)text + length ? value : NAN;
}

/* Add a frame to the traceback, so many lines into a kernel's source. No Python code runs, as a
   signal's exception would be lost in it. */
static __attribute__((cold, noinline)) void ooclp_trace(const char *kernel, int offset) {
    PyObject *type, *value, *traceback, *module, *sources, *source;
    PyCodeObject *code = NULL;
    PyFrameObject *frame = NULL;
    const char *file, *name;
    int line;
    PyGILState_STATE state = PyGILState_Ensure();
    PyErr_Fetch(&type, &value, &traceback);
    module = PyImport_AddModule("ooclp_storage.binding");
    sources = module ? PyDict_GetItemString(PyModule_GetDict(module), "SOURCES") : NULL;
    source = sources ? PyDict_GetItemString(sources, kernel) : NULL;
    if (source && PyArg_ParseTuple(source, "ssi", &file, &name, &line))
        code = PyCode_NewEmpty(file, name, line + offset);
    if (code) frame = PyFrame_New(PyThreadState_Get(), code, PyModule_GetDict(module), NULL);
    PyErr_Restore(type, value, traceback);
    if (frame) PyTraceBack_Here(frame);
    Py_XDECREF(code);
    Py_XDECREF(frame);
    PyGILState_Release(state);
}

#endif
