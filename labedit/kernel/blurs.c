/* A symmetrical blur, down and then across, mirrored at the ends. Its two arrays hold the weights from the middle
 * outwards, and `number` is the distance between the pixels that they fall on. */

#if defined(__GNUC__) && !defined(__clang__) /* interleaving the taps would stop the sums being vectorised */
#pragma GCC optimize("no-loop-unroll-and-jam")
#endif

#include "kernel.h"

#define MOST_TAPS 65
#define BLOCK 64 /* sums that fit in registers together */

/* From column `x` to `end`, of the lines that lie either side of `middle` in a list. */
INLINE void weighted(float *restrict out, int x, int end, const float **middle, const float *weights, int taps) {
#define SUM(count)                                                                                               \
    for (; x + count <= end; x += count) {                                                                       \
        float sums[count];                                                                                       \
        for (int i = 0; i < count; i++) sums[i] = weights[0] * middle[0][x + i];                                 \
        for (int tap = 1; tap < taps; tap++)                                                                     \
            for (int i = 0; i < count; i++) sums[i] += weights[tap] * (middle[-tap][x + i] + middle[tap][x + i]); \
        for (int i = 0; i < count; i++) out[x + i] = sums[i];                                                    \
    }
    SUM(BLOCK)
    SUM(LANES)
}

/* Fetching the rows costs more than summing them. So all but the last tap of the next row is summed from them too. */
INLINE void blur_down(float *restrict out, const Stretch *s, const float **middle) {
    Instruction *own = s->instruction;
    const Area *area = s->area;
    const float *weights = (const float *)own->grids->data;
    int span = PADDED(area->span), y = area->top + s->y, last = own->grids->columns - 1;
    float *restrict begun = own->scratch;
    for (int tap = -last; tap <= last; tap++)
        middle[tap] = row_of(own->in[0], mirrored(y + tap * own->number, area->height) - area->top, area);
    if (own->held[0] == y + 1) {
        const float *before = middle[-last], *after = middle[last];
        for (int x = 0; x < span; x++) out[x] = begun[x] + weights[last] * (before[x] + after[x]);
        return;
    }
    int looks_ahead = own->number == 1 && last > 0;
    for (int x = 0; x < span; x += BLOCK) {
        int end = x + BLOCK < span ? x + BLOCK : span;
        weighted(out, x, end, middle, weights, last + 1);
        if (looks_ahead) weighted(begun, x, end, middle + 1, weights, last);
    }
    own->held[0] = looks_ahead ? y + 2 : 0;
}

PER_CPU static void blur(Stretch *s) {
    const Instruction *own = s->instruction;
    const Grid *across = own->grids + 1;
    const float *lines[2 * MOST_TAPS], **middle = lines + MOST_TAPS;
    int span = s->area->span, last = across->columns - 1;
    float *row = s->spare_row;
    blur_down(row, s, middle);
    for (int x = 1; x <= last * own->number; x++)
        row[-x] = row[mirrored(-x, span)], row[span - 1 + x] = row[mirrored(span - 1 + x, span)];
    for (int tap = -last; tap <= last; tap++) middle[tap] = row + tap * own->number;
    weighted(row_of(own->out, s->y, s->area), 0, PADDED(span), middle, (const float *)across->data, last + 1);
}

const Operation blurs[] = {{"blur", NULL, blur, 1}, {NULL}};
