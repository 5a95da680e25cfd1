/* Python's access to the fields of compiled classes. One table for each class takes the place of
   the two functions for each field that Cython would write, and that would be slow to compile. */
#ifndef OOCLP_FIELDS
#define OOCLP_FIELDS

#include <stddef.h>
#include <string.h>

typedef struct {
    const char *name;
    size_t offset;
    char kind;         /* as in the struct module, with O for an object and ? for Cython's bint */
    const char *type;  /* of an object, if it must be of a compiled class */
    PyGetSetDef descriptor;
} OoclpField;

static PyObject *ooclp_get_field(PyObject *self, void *closure) {
    const OoclpField *field = closure;
    void *place = (char *)self + field->offset;
    switch (field->kind) {
    case 'q': return PyLong_FromLongLong(*(long long *)place);
    case 'Q': return PyLong_FromUnsignedLongLong(*(unsigned long long *)place);
    case 'B': return PyLong_FromLong(*(unsigned char *)place);
    case 'd': return PyFloat_FromDouble(*(double *)place);
    case '?': return PyBool_FromLong(*(int *)place);
    default: return Py_NewRef(*(PyObject **)place);
    }
}

static int ooclp_is_instance(PyObject *value, const char *name) {
    for (PyTypeObject *type = Py_TYPE(value); type; type = type->tp_base)
        if (strcmp(type->tp_name, name) == 0) return 1;
    return 0;
}

#define OOCLP_STORE(type, convert) { \
    type converted = convert(value); \
    if (PyErr_Occurred()) return -1; \
    *(type *)place = converted; \
    return 0; \
}

static int ooclp_set_field(PyObject *self, PyObject *value, void *closure) {
    const OoclpField *field = closure;
    void *place = (char *)self + field->offset;
    if (!value) {
        PyErr_Format(PyExc_AttributeError, "the field %s cannot be deleted", field->name);
        return -1;
    }
    switch (field->kind) {
    case 'q': OOCLP_STORE(long long, PyLong_AsLongLong)
    case 'Q': OOCLP_STORE(unsigned long long, PyLong_AsUnsignedLongLong)
    case 'B': OOCLP_STORE(unsigned char, PyLong_AsLong)
    case 'd': OOCLP_STORE(double, PyFloat_AsDouble)
    case '?': OOCLP_STORE(int, PyObject_IsTrue)
    }
    if (field->type && value != Py_None && !ooclp_is_instance(value, field->type)) {
        PyErr_Format(PyExc_TypeError, "the field %s takes a %s", field->name, field->type);
        return -1;
    }
    Py_SETREF(*(PyObject **)place, Py_NewRef(value));
    return 0;
}

/* Give a type its fields, which end with a nameless one. It is final for the sake of direct calls
   in C, but from now on Python may derive a class from it. */
static __attribute__((cold, noinline)) int ooclp_open_type(PyObject *object, OoclpField *fields) {
    PyTypeObject *type = (PyTypeObject *)object;
    for (; fields->name; fields++) {
        OoclpField *field = PyMem_RawMalloc(sizeof(OoclpField)); /* as long-lived as the type */
        if (!field) return PyErr_NoMemory(), -1;
        *field = *fields;
        field->descriptor = (PyGetSetDef){field->name, ooclp_get_field, ooclp_set_field, NULL, field};
        PyObject *descriptor = PyDescr_NewGetSet(type, &field->descriptor);
        int failed = !descriptor || PyDict_SetItemString(type->tp_dict, field->name, descriptor);
        Py_XDECREF(descriptor);
        if (failed) return -1;
    }
    type->tp_flags |= Py_TPFLAGS_BASETYPE;
    PyType_Modified(type);
    return 0;
}

#endif
