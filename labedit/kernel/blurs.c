/* Symmetrical separable blurs, mirrored at the ends. An array holds weights from the middle outwards.
 *
 * `blur` works down and then across. With a `number` above 1, it gives only the rows at multiples of that, and those
 * near the ends, for mirroring; `fill_rows`, whose radius must be no larger, blurs them down to fill in the rest. */

#if defined(__GNUC__) && !defined(__clang__) /* interleaving the taps would stop the sums being vectorised */
#pragma GCC optimize("no-loop-unroll-and-jam", "no-tree-loop-distribute-patterns")
#endif

#include "kernel.h"

#define BLOCK 64 /* sums that fit in registers together */

#define SUM(count, term)                                                                                         \
    for (; x + count <= end; x += count) {                                                                       \
        float sums[count];                                                                                       \
        for (int i = 0; i < count; i++) sums[i] = weights[0] * lines[0][x + i];                                  \
        for (int tap = 1; tap < taps; tap++)                                                                     \
            for (int i = 0; i < count; i++) sums[i] += weights[tap] * (term);                                    \
        for (int i = 0; i < count; i++) out[x + i] = sums[i];                                                    \
    }

/* `lines` points into the middle of a list, and each weight is for the lines at one distance either side. */
INLINE void convolve_pairs(float *restrict out, int end, const float **lines, const float *weights, int taps) {
    int x = 0;
    SUM(BLOCK, lines[-tap][x + i] + lines[tap][x + i])
    SUM(LANES, lines[-tap][x + i] + lines[tap][x + i])
}

INLINE void convolve(float *restrict out, int end, const float **lines, const float *weights, int taps) {
    int x = 0;
    SUM(BLOCK, lines[tap][x + i])
    SUM(LANES, lines[tap][x + i])
}

INLINE const float *input_row(const Chunk *s, int offset) {
    const Area *area = s->area;
    return row_of(s->instruction->in[0], mirrored(area->top + s->y + offset, area->height) - area->top, area);
}

CPU_DISPATCH static void blur(Chunk *s) {
    const Instruction *instruction = s->instruction;
    const Array *down = instruction->arrays, *across = instruction->arrays + 1;
    const float *lines[2 * MAX_TAPS], **middle = lines + MAX_TAPS;
    int y = s->area->top + s->y, span = s->area->span, radius = down->columns - 1;
    if (y % instruction->number && y >= radius && y < s->area->height - radius) return;
    float *row = s->spare_row;
    for (int tap = -radius; tap <= radius; tap++) middle[tap] = input_row(s, tap);
    convolve_pairs(row, PADDED(span), middle, (const float *)down->data, radius + 1);
    radius = across->columns - 1;
    for (int x = 1; x <= radius; x++)
        row[-x] = row[mirrored(-x, span)], row[span - 1 + x] = row[mirrored(span - 1 + x, span)];
    for (int tap = -radius; tap <= radius; tap++) middle[tap] = row + tap;
    float *out = row_of(instruction->out, s->y, s->area);
    convolve_pairs(out, PADDED(span), middle, (const float *)across->data, radius + 1);
}

CPU_DISPATCH static void fill_rows(Chunk *s) {
    const Instruction *instruction = s->instruction;
    const float *lines[2 * MAX_TAPS], *kernel = (const float *)instruction->arrays->data;
    float weights[2 * MAX_TAPS], total = 0;
    int y = s->area->top + s->y, radius = instruction->arrays->columns - 1, taps = 0;
    for (int offset = radius - (y + radius) % instruction->number; offset >= -radius; offset -= instruction->number)
        lines[taps] = input_row(s, offset), total += weights[taps++] = kernel[offset < 0 ? -offset : offset];
    for (int tap = 0; tap < taps; tap++) weights[tap] /= total;
    convolve(row_of(instruction->out, s->y, s->area), PADDED(s->area->span), lines, weights, taps);
}

OPERATION_LIST(blur_ops, {"blur", NULL, blur}, {"fill_rows", NULL, fill_rows});
