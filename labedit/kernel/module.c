/* The kernel as a Python module. compiler.py makes its programs, and is trusted. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdlib.h>

#include "kernel.h"

static Array array_of(const Py_buffer *view) {
    int last = view->ndim - 1;
    return (Array){view->buf, view->strides[0], view->strides[last], last ? (int)view->shape[0] : 1,
                   (int)view->shape[last], view->format[strlen(view->format) - 1]};
}

/* Call `work` on a list of arrays, without the GIL. It returns 0 if there is too little memory. */
static PyObject *with_arrays(PyObject *list, int (*work)(const Array *, void *), void *context) {
    Py_ssize_t count = PyList_Size(list), acquired = 0;
    Py_buffer *views = calloc(count + 1, sizeof(Py_buffer));
    Array *arrays = calloc(count + 1, sizeof(Array));
    int has_memory = views && arrays;
    for (; has_memory && acquired < count; acquired++) {
        if (PyObject_GetBuffer(PyList_GetItem(list, acquired), views + acquired, PyBUF_RECORDS_RO)) break;
        arrays[acquired] = array_of(views + acquired);
    }
    if (has_memory && acquired == count) {
        Py_BEGIN_ALLOW_THREADS
        has_memory = work(arrays, context);
        Py_END_ALLOW_THREADS
    }
    while (acquired) PyBuffer_Release(views + --acquired);
    free(views), free(arrays);
    return PyErr_Occurred() ? NULL : has_memory ? Py_BuildValue("") : PyErr_NoMemory();
}

typedef struct { Py_buffer code, slots; Area area; } Call;

static int run_call(const Array *arrays, void *context) {
    const Call *call = context;
    return run_program(call->code.buf, (int)(call->code.len / sizeof(Encoded)), call->slots.buf,
                       (int)(call->slots.len / sizeof(EncodedSlot)), arrays, &call->area);
}

static PyObject *run(PyObject *self, PyObject *args) {
    Call call;
    PyObject *list;
    Area *a = &call.area;
    if (!PyArg_ParseTuple(args, "y*y*O!(iiiiiiiiii)", &call.code, &call.slots, &PyList_Type, &list, &a->height,
                          &a->width, &a->top, &a->rows, &a->row_step, &a->left, &a->columns, &a->column_step,
                          &a->margin, &a->span))
        return NULL;
    PyObject *result = with_arrays(list, run_call, &call);
    PyBuffer_Release(&call.code), PyBuffer_Release(&call.slots);
    return result;
}

#define DIRECT_CALL(name)                                                                                        \
    static int name##_work(const Array *arrays, void *context) { return name(arrays), 1; }                       \
    static PyObject *name##_method(PyObject *self, PyObject *list) { return with_arrays(list, name##_work, NULL); }
DIRECT_CALL(search_patches)
DIRECT_CALL(vote_patches)
DIRECT_CALL(warp)
DIRECT_CALL(apply_lut)

static PyMethodDef methods[] = {
    {"run", run, METH_VARARGS, "run(instructions, slots, arrays, area)"},
    {"search_patches", search_patches_method, METH_O, "[features, is_source, targets, jumps, shifts, distances, reach]"},
    {"vote_patches", vote_patches_method, METH_O, "[features, pixels, shifts, weights]"},
    {"apply_lut", apply_lut_method, METH_O, "[out, pixels, table]"},
    {"warp", warp_method, METH_O, "[out, source, *filters, matrix and undershoot]"},
    {NULL},
};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_kernel", NULL, 0, methods};

PyMODINIT_FUNC PyInit__kernel(void) {
    PyObject *module = PyModule_Create(&definition);
    for (int opcode = 0; module && operation_of(opcode); opcode++)
        if (PyModule_AddIntConstant(module, operation_of(opcode)->name, opcode)) return NULL;
    return module;
}
