/* The interpreter, which runs a program over an area, a row at a time. It checks nothing.
 *
 * A blur needs rows below the one that it gives. So a program is in phases, each running `lead` rows ahead of the
 * result, and what one phase hands to another waits in a ring buffer of rows. No row is computed twice. */

#include <stdlib.h>

#include "kernel.h"

#define MAX_RADIUS 128 /* of one blur; the spare row has this margin at each end */

const float opaque_zero = 0;

static const OperationList *const lists[] = {
    &arithmetic_ops, &array_ops, &blur_ops, &color_ops, &drawing_ops, &lut_profile_ops, NULL,
};

const Operation *operation_of(int opcode) {
    for (const OperationList *const *list = lists; *list; opcode -= (*list++)->count)
        if (opcode < (*list)->count) return (*list)->items + opcode;
    return NULL;
}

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

int run_program(const Encoded *code, int count, const EncodedSlot *encoded_slots, int slot_count,
                const Array *arrays, const Area *area) {
    size_t span = PADDED(area->span), floats = MAX_PARTS * CHUNK + span + 2 * MAX_RADIUS + LANES;
    int batch = batch_rows(code, count);
    for (int n = 0; n < slot_count; n++) floats += slot_size(depth_of(encoded_slots[n], batch, area), area);
    for (int n = 0; n < count; n++) floats += operation_of(code[n].operation)->scratch_rows * span;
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
            each->operation = operation_of(code[n].operation), each->out = slots[code[n].out];
            each->arrays = arrays + code[n].first_array, each->number = code[n].number;
            for (int k = n + 1; k < count && is_part(operation_of(code[k].operation)); k++) each->parts++;
            each->scratch = next, next += each->operation->scratch_rows * span;
            for (int i = 0; i < 3; i++)
                each->in[i] = slots[code[n].in[i]], each->constants |= each->in[i].is_constant << i;
        }
        run_rows(program, code, count, batch, &chunk, discarded);
    }
    free(memory), free(slots), free(program);
    return has_memory;
}
