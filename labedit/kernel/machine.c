/* Running a program over an area, a row at a time. compiling.py makes the programs, and is trusted.
 *
 * A blur needs rows below the one that it gives. So a program is in phases, each working so many rows ahead of the
 * result, and what one phase hands to another waits in a ring of rows. No row is worked out twice. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdlib.h>

#include "kernel.h"

#define MOST_REACH 128 /* of one blur; the spare row has this much room at each end */

typedef struct { int32_t operation, lead, out, in[3], grid, number; } Written;
typedef struct { int32_t depth; float constant; } WrittenSlot; /* a constant has a depth of -1 */

const float unseen_zero = 0;
static const Operation *operations[100];

INLINE float *start_of(Slot slot, const Stretch *s) { return slot.depth ? row_of(slot, s->y, s->area) : slot.data; }
INLINE float *stretch_of(Slot slot, float *start, int x) { return start + (slot.depth ? x : 0); }

static void run_row(Instruction *first, Instruction *end, Stretch *s, float (*unwanted)[RUN]) {
    for (Instruction *each = first; each < end; each++) {
        for (int i = 0; i < 3; i++) each->starts[i] = start_of(each->in[i], s);
        s->instruction = each, each->starts[3] = start_of(each->out, s);
        if (each->operation->by_row) each->operation->by_row(s);
    }
    for (int x = 0; x < s->area->span; x += RUN) {
        s->x = x, s->n = s->area->span - x < RUN ? s->area->span - x : RUN;
        for (Instruction *each = first; each < end; each += 1 + s->skip) {
            s->instruction = each, s->skip = each->parts;
            if (!each->operation->by_stretch) continue;
            s->a = stretch_of(each->in[0], each->starts[0], x), s->b = stretch_of(each->in[1], each->starts[1], x);
            s->c = stretch_of(each->in[2], each->starts[2], x), s->out = stretch_of(each->out, each->starts[3], x);
            for (int n = 0; each->parts && n < MOST_PARTS; n++) s->parts[n] = unwanted[n];
            for (Instruction *part = each + each->parts; part > each; part--)
                s->parts[part->number] = stretch_of(part->out, part->starts[3], x);
            each->operation->by_stretch(s);
        }
    }
}

/* With many phases, each does several rows in its turn, while the rows that it reads are still in the cache. */
static int rows_at_once(const Written *written, int count) {
    int phases = 1;
    for (int n = 1; n < count; n++) phases += written[n].lead != written[n - 1].lead;
    return phases > 8 ? 6 : 1;
}

static void run_rows(Instruction *program, const Written *written, int count, int turn, Stretch *s, float *unwanted) {
    const Area *area = s->area;
    for (int y = -2 * written->lead; y < area->rows; y += turn)
        for (int first = 0, end; first < count; first = end) {
            int lead = written[first].lead;
            for (end = first; end < count && written[end].lead == lead;) end++;
            for (s->y = y + lead; s->y < y + turn + lead && s->y < area->rows + lead; s->y++)
                if (s->y >= -lead && area->top + s->y >= 0 && area->top + s->y < area->height)
                    run_row(program + first, program + end, s, (float(*)[RUN])unwanted);
        }
}

static int depth_of(WrittenSlot slot, int turn, const Area *area) {
    int depth = slot.depth > 1 ? slot.depth + turn - 1 : slot.depth;
    return depth < area->height ? depth : area->height;
}

static size_t room_for(int depth, const Area *area) {
    return depth < 0 ? LANES : depth ? (size_t)depth * PADDED(area->span) : RUN;
}

INLINE int is_part(const Operation *operation) { return !operation->by_stretch && !operation->by_row; }

/* Gives 0 if there is too little memory. */
static int run_program(const Written *written, int count, const WrittenSlot *written_slots, int slot_count,
                       const Grid *grids, const Area *area) {
    size_t span = PADDED(area->span), floats = MOST_PARTS * RUN + span + 2 * MOST_REACH + LANES;
    int turn = rows_at_once(written, count);
    for (int n = 0; n < slot_count; n++) floats += room_for(depth_of(written_slots[n], turn, area), area);
    for (int n = 0; n < count; n++) floats += operations[written[n].operation]->room * span;
    float *memory = calloc(floats, sizeof(float));
    Slot *slots = calloc(slot_count, sizeof(Slot));
    Instruction *program = calloc(count, sizeof(Instruction));
    int has_room = memory && slots && program;
    if (has_room) {
        float *next = memory + (-(uintptr_t)memory / sizeof(float) & (LANES - 1));
        float *unwanted = next;
        Stretch stretch = {.area = area, .spare_row = next + MOST_PARTS * RUN + MOST_REACH};
        next = stretch.spare_row + span + MOST_REACH;
        for (int n = 0; n < slot_count; n++) {
            int depth = depth_of(written_slots[n], turn, area);
            slots[n] = (Slot){next, depth < 0 ? 0 : depth, depth < 0};
            *next = written_slots[n].constant, next += room_for(depth, area);
        }
        for (int n = 0; n < count; n++) {
            Instruction *each = program + n;
            each->operation = operations[written[n].operation], each->out = slots[written[n].out];
            each->grids = grids + written[n].grid, each->number = written[n].number;
            for (int k = n + 1; k < count && is_part(operations[written[k].operation]); k++) each->parts++;
            each->scratch = next, next += each->operation->room * span;
            for (int i = 0; i < 3; i++)
                each->in[i] = slots[written[n].in[i]], each->constants |= each->in[i].is_constant << i;
        }
        run_rows(program, written, count, turn, &stretch, unwanted);
    }
    free(memory), free(slots), free(program);
    return has_room;
}

static Grid grid_of(const Py_buffer *view) {
    int last = view->ndim - 1;
    return (Grid){view->buf, view->strides[0], view->strides[last], last ? (int)view->shape[0] : 1,
                  (int)view->shape[last], view->format[strlen(view->format) - 1]};
}

static PyObject *run(PyObject *self, PyObject *args) {
    Py_buffer code, slots;
    PyObject *given;
    Area a;
    if (!PyArg_ParseTuple(args, "y*y*O!(iiiiiiiiii)", &code, &slots, &PyList_Type, &given, &a.height, &a.width, &a.top,
                          &a.rows, &a.row_step, &a.left, &a.columns, &a.column_step, &a.margin, &a.span))
        return NULL;
    Py_ssize_t count = PyList_Size(given), held = 0;
    Py_buffer *views = calloc(count + 1, sizeof(Py_buffer));
    Grid *grids = calloc(count + 1, sizeof(Grid));
    int has_room = views && grids;
    for (; has_room && held < count; held++) {
        if (PyObject_GetBuffer(PyList_GetItem(given, held), views + held, PyBUF_RECORDS_RO)) break;
        grids[held] = grid_of(views + held);
    }
    if (has_room && held == count) {
        Py_BEGIN_ALLOW_THREADS
        has_room = run_program(code.buf, (int)(code.len / sizeof(Written)), slots.buf,
                               (int)(slots.len / sizeof(WrittenSlot)), grids, &a);
        Py_END_ALLOW_THREADS
    }
    while (held) PyBuffer_Release(views + --held);
    free(views), free(grids), PyBuffer_Release(&code), PyBuffer_Release(&slots);
    return PyErr_Occurred() ? NULL : has_room ? Py_BuildValue("") : PyErr_NoMemory();
}

static PyMethodDef methods[] = {{"run", run, METH_VARARGS, "run(instructions, slots, arrays, area)"}, {NULL}};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_kernel", NULL, 0, methods};

PyMODINIT_FUNC PyInit__kernel(void) {
    const Operation *files[] = {arithmetic, arrays, blurs, colors, lut_profiles, NULL};
    PyObject *module = PyModule_Create(&definition);
    for (int file = 0, count = 0; module && files[file]; file++)
        for (const Operation *each = files[file]; each->name; operations[count++] = each++)
            if (PyModule_AddIntConstant(module, each->name, count)) return NULL;
    return module;
}
