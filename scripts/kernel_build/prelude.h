/* What every extension needs beside Cython's own support code. */
#ifndef OOCLP_PRELUDE
#define OOCLP_PRELUDE

#include <errno.h>
#include <frameobject.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#define OOCLP_INLINE inline __attribute__((always_inline))
#define OOCLP_GLUE __attribute__((optimize("O0")))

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
