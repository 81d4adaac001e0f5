/* A symmetrical blur, down and then across, mirrored at the ends. Its two arrays hold the weights from the middle
 * outwards, and `number` is the distance between the pixels that they fall on. */

#if defined(__GNUC__) && !defined(__clang__) /* interleaving the taps would stop the sums being vectorised */
#pragma GCC optimize("no-loop-unroll-and-jam")
#endif

#include "kernel.h"

#define MOST_TAPS 65
#define BLOCK 64 /* sums that fit in registers together */

INLINE void weighted(float *restrict out, int n, const float **before, const float **after, const float *weights,
                     int taps) {
    int x = 0;
#define SUM(count)                                                                                               \
    for (; x + count <= n; x += count) {                                                                         \
        float sums[count];                                                                                       \
        for (int i = 0; i < count; i++) sums[i] = weights[0] * before[0][x + i];                                 \
        for (int tap = 1; tap < taps; tap++)                                                                     \
            for (int i = 0; i < count; i++) sums[i] += weights[tap] * (before[tap][x + i] + after[tap][x + i]);  \
        memcpy(out + x, sums, sizeof sums);                                                                      \
    }
    SUM(BLOCK)
    SUM(LANES)
}

PER_CPU static void blur(Stretch *s) {
    const Instruction *own = s->instruction;
    const Area *area = s->area;
    const Grid *down = own->grids, *across = down + 1;
    const float *before[MOST_TAPS], *after[MOST_TAPS];
    int span = area->span, y = area->top + s->y, apart = own->number;
    float *row = own->scratch;
    for (int tap = 0; tap < down->columns; tap++) {
        before[tap] = row_of(own->in[0], mirrored(y - tap * apart, area->height) - area->top, area);
        after[tap] = row_of(own->in[0], mirrored(y + tap * apart, area->height) - area->top, area);
    }
    weighted(row, PADDED(span), before, after, (const float *)down->data, down->columns);
    for (int x = 1; x <= (across->columns - 1) * apart; x++)
        row[-x] = row[mirrored(-x, span)], row[span - 1 + x] = row[mirrored(span - 1 + x, span)];
    for (int tap = 0; tap < across->columns; tap++) before[tap] = row - tap * apart, after[tap] = row + tap * apart;
    weighted(row_of(own->out, s->y, area), PADDED(span), before, after, (const float *)across->data, across->columns);
}

const Operation blurs[] = {{"blur", NULL, blur}, {NULL}};
