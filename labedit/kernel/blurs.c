/* Symmetrical blurs, mirrored at the ends. An array holds weights from the middle outwards.
 *
 * `blur` works down and then across. With a `number` above 1, it gives only the rows at multiples of that, and those
 * near the ends, for mirroring; `spread`, which must reach no further, blurs them down again to fill in the rest. */

#if defined(__GNUC__) && !defined(__clang__) /* interleaving the taps would stop the sums being vectorised */
#pragma GCC optimize("no-loop-unroll-and-jam", "no-tree-loop-distribute-patterns")
#endif

#include "kernel.h"

#define MOST_TAPS 65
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
INLINE void weighted_pairs(float *restrict out, int end, const float **lines, const float *weights, int taps) {
    int x = 0;
    SUM(BLOCK, lines[-tap][x + i] + lines[tap][x + i])
    SUM(LANES, lines[-tap][x + i] + lines[tap][x + i])
}

INLINE void weighted(float *restrict out, int end, const float **lines, const float *weights, int taps) {
    int x = 0;
    SUM(BLOCK, lines[tap][x + i])
    SUM(LANES, lines[tap][x + i])
}

INLINE const float *input_row(const Stretch *s, int offset) {
    const Area *area = s->area;
    return row_of(s->instruction->in[0], mirrored(area->top + s->y + offset, area->height) - area->top, area);
}

PER_CPU static void blur(Stretch *s) {
    const Instruction *own = s->instruction;
    const Grid *down = own->grids, *across = own->grids + 1;
    const float *lines[2 * MOST_TAPS], **middle = lines + MOST_TAPS;
    int y = s->area->top + s->y, span = s->area->span, last = down->columns - 1;
    if (y % own->number && y >= last && y < s->area->height - last) return;
    float *row = s->spare_row;
    for (int tap = -last; tap <= last; tap++) middle[tap] = input_row(s, tap);
    weighted_pairs(row, PADDED(span), middle, (const float *)down->data, last + 1);
    last = across->columns - 1;
    for (int x = 1; x <= last; x++)
        row[-x] = row[mirrored(-x, span)], row[span - 1 + x] = row[mirrored(span - 1 + x, span)];
    for (int tap = -last; tap <= last; tap++) middle[tap] = row + tap;
    weighted_pairs(row_of(own->out, s->y, s->area), PADDED(span), middle, (const float *)across->data, last + 1);
}

PER_CPU static void spread(Stretch *s) {
    const Instruction *own = s->instruction;
    const float *lines[2 * MOST_TAPS], *given = (const float *)own->grids->data;
    float weights[2 * MOST_TAPS], total = 0;
    int y = s->area->top + s->y, last = own->grids->columns - 1, taps = 0;
    for (int offset = last - (y + last) % own->number; offset >= -last; offset -= own->number)
        lines[taps] = input_row(s, offset), total += weights[taps++] = given[offset < 0 ? -offset : offset];
    for (int tap = 0; tap < taps; tap++) weights[tap] /= total;
    weighted(row_of(own->out, s->y, s->area), PADDED(s->area->span), lines, weights, taps);
}

const Operation blurs[] = {{"blur", NULL, blur}, {"spread", NULL, spread}, {NULL}};
