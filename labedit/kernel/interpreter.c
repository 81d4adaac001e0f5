/* The interpreter, which runs a program over an area, a row at a time. compiler.py makes the programs, and is trusted.
 *
 * A blur needs rows below the one that it gives. So a program is in phases, each running `lead` rows ahead of the
 * result, and what one phase hands to another waits in a ring buffer of rows. No row is computed twice. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdlib.h>

#include "kernel.h"

#define MAX_RADIUS 128 /* of one blur; the spare row has this margin at each end */

typedef struct { int32_t operation, lead, out, in[3], first_array, number; } Encoded;
typedef struct { int32_t depth; float constant; } EncodedSlot; /* a constant has a depth of -1 */

const float opaque_zero = 0;
static const Operation *operations[100];

INLINE float *start_of(Slot slot, const Chunk *s) { return slot.depth ? row_of(slot, s->y, s->area) : slot.data; }
INLINE float *chunk_of(Slot slot, float *start, int x) { return start + (slot.depth ? x : 0); }

static void run_row(Instruction *first, Instruction *end, Chunk *s, float (*discarded)[CHUNK]) {
    for (Instruction *each = first; each < end; each++) {
        for (int i = 0; i < 3; i++) each->starts[i] = start_of(each->in[i], s);
        s->instruction = each, each->starts[3] = start_of(each->out, s);
        if (each->operation->by_row) each->operation->by_row(s);
    }
    for (int x = 0; x < s->area->span; x += CHUNK) {
        s->x = x, s->n = s->area->span - x < CHUNK ? s->area->span - x : CHUNK;
        for (Instruction *each = first; each < end; each += 1 + s->skip) {
            s->instruction = each, s->skip = each->parts;
            if (!each->operation->by_chunk) continue;
            s->a = chunk_of(each->in[0], each->starts[0], x), s->b = chunk_of(each->in[1], each->starts[1], x);
            s->c = chunk_of(each->in[2], each->starts[2], x), s->out = chunk_of(each->out, each->starts[3], x);
            for (int n = 0; each->parts && n < MAX_PARTS; n++) s->parts[n] = discarded[n];
            for (Instruction *part = each + each->parts; part > each; part--)
                s->parts[part->number] = chunk_of(part->out, part->starts[3], x);
            each->operation->by_chunk(s);
        }
    }
}

/* With many phases, each does a batch of rows at a time, while the rows that it reads are still in the cache. */
static int batch_rows(const Encoded *code, int count) {
    int phases = 1;
    for (int n = 1; n < count; n++) phases += code[n].lead != code[n - 1].lead;
    return phases > 8 ? 6 : 1;
}

static void run_rows(Instruction *program, const Encoded *code, int count, int batch, Chunk *s, float *discarded) {
    const Area *area = s->area;
    for (int y = -2 * code->lead; y < area->rows; y += batch)
        for (int first = 0, end; first < count; first = end) {
            int lead = code[first].lead;
            for (end = first; end < count && code[end].lead == lead;) end++;
            for (s->y = y + lead; s->y < y + batch + lead && s->y < area->rows + lead; s->y++)
                if (s->y >= -lead && area->top + s->y >= 0 && area->top + s->y < area->height)
                    run_row(program + first, program + end, s, (float(*)[CHUNK])discarded);
        }
}

static int depth_of(EncodedSlot slot, int batch, const Area *area) {
    int depth = slot.depth > 1 ? slot.depth + batch - 1 : slot.depth;
    return depth < area->height ? depth : area->height;
}

static size_t slot_size(int depth, const Area *area) {
    return depth < 0 ? LANES : depth ? (size_t)depth * PADDED(area->span) : CHUNK;
}

INLINE int is_part(const Operation *operation) { return !operation->by_chunk && !operation->by_row; }

/* Returns 0 if there is too little memory. */
static int run_program(const Encoded *code, int count, const EncodedSlot *encoded_slots, int slot_count,
                       const Array *arrays, const Area *area) {
    size_t span = PADDED(area->span), floats = MAX_PARTS * CHUNK + span + 2 * MAX_RADIUS + LANES;
    int batch = batch_rows(code, count);
    for (int n = 0; n < slot_count; n++) floats += slot_size(depth_of(encoded_slots[n], batch, area), area);
    for (int n = 0; n < count; n++) floats += operations[code[n].operation]->scratch_rows * span;
    float *memory = calloc(floats, sizeof(float));
    Slot *slots = calloc(slot_count, sizeof(Slot));
    Instruction *program = calloc(count, sizeof(Instruction));
    int has_memory = memory && slots && program;
    if (has_memory) {
        float *next = memory + (-(uintptr_t)memory / sizeof(float) & (LANES - 1));
        float *discarded = next;
        Chunk chunk = {.area = area, .spare_row = next + MAX_PARTS * CHUNK + MAX_RADIUS};
        next = chunk.spare_row + span + MAX_RADIUS;
        for (int n = 0; n < slot_count; n++) {
            int depth = depth_of(encoded_slots[n], batch, area);
            slots[n] = (Slot){next, depth < 0 ? 0 : depth, depth < 0};
            *next = encoded_slots[n].constant, next += slot_size(depth, area);
        }
        for (int n = 0; n < count; n++) {
            Instruction *each = program + n;
            each->operation = operations[code[n].operation], each->out = slots[code[n].out];
            each->arrays = arrays + code[n].first_array, each->number = code[n].number;
            for (int k = n + 1; k < count && is_part(operations[code[k].operation]); k++) each->parts++;
            each->scratch = next, next += each->operation->scratch_rows * span;
            for (int i = 0; i < 3; i++)
                each->in[i] = slots[code[n].in[i]], each->constants |= each->in[i].is_constant << i;
        }
        run_rows(program, code, count, batch, &chunk, discarded);
    }
    free(memory), free(slots), free(program);
    return has_memory;
}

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
    const Operation *files[] = {arithmetic_ops, array_ops, blur_ops, color_ops, drawing_ops, lut_profile_ops, NULL};
    PyObject *module = PyModule_Create(&definition);
    for (int file = 0, count = 0; module && files[file]; file++)
        for (const Operation *each = files[file]; each->name; operations[count++] = each++)
            if (PyModule_AddIntConstant(module, each->name, count)) return NULL;
    return module;
}
