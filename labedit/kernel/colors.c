/* Lab's function f and its inverse, as in color/cie.py, and a matrix profile's gamut fitting, as in color/gamut.py. */

#include "kernel.h"

#define KNEE (6.0f / 29)
#define TOE_SLOPE (841.0f / 108)
#define TOE_START (4.0f / 29)

typedef struct { float r, g, b; } Linear;
typedef struct { float matrix[9], max_value, white; } Gamut; /* the brightest value, in linear light and in L */

INLINE float f_inverse(float f) { return f > KNEE ? f * f * f : (f - TOE_START) * (1 / TOE_SLOPE); }

/* The toe is the curve's tangent at the knee, so it is the smaller only where it applies. */
CPU_DISPATCH static void lab_f(Chunk *s) {
    const float *ratios = s->a;
    float *restrict out = s->out;
    EACH(s) out[i] = smaller(cube_root(larger(ratios[i], KNEE * KNEE * KNEE)), ratios[i] * TOE_SLOPE + TOE_START);
}

/* Multiply by one row of a matrix. The array holds the weights of the first and the last, and the sum of all three. */
CPU_DISPATCH static void mix(Chunk *s) {
    const float *firsts = s->a, *middles = s->b, *lasts = s->c, *row = (const float *)s->instruction->arrays->data;
    float *restrict out = s->out, first = row[0], last = row[1], total = row[2];
    EACH(s) out[i] = middles[i] * total + (firsts[i] - middles[i]) * first + (lasts[i] - middles[i]) * last;
}

CPU_DISPATCH static void lab_inverse(Chunk *s) {
    const float *values = s->a;
    float *restrict out = s->out;
    EACH(s) out[i] = f_inverse(values[i]);
}

/* What stays the same while a colour's chroma is reduced: f(Y), Y, and how f(X) and f(Z) differ from f(Y). */
typedef struct { float y, middle, to_x, to_z; } Color;

INLINE Color color_of(float l, float a, float b) {
    float y = l * (1.0f / 116) + TOE_START;
    return (Color){y, f_inverse(y), a * (1.0f / 500), b * (-1.0f / 200)};
}

INLINE Linear linear_at(const Gamut gamut, Color c, float share) {
    const float *m = gamut.matrix;
    float before = f_inverse(c.y + c.to_x * share) - c.middle, after = f_inverse(c.y + c.to_z * share) - c.middle;
    return (Linear){c.middle + before * m[0] + after * m[2], c.middle + before * m[3] + after * m[5],
                    c.middle + before * m[6] + after * m[8]};
}

INLINE float excess_at(const Gamut gamut, Color color, float slack, float share) {
    Linear c = linear_at(gamut, color, share);
    return excess(c.r, c.g, c.b, gamut.max_value + slack * (1 - share));
}

/* Bisect on the chroma of out-of-gamut colours, packed together. Their L, a and b become R, G and B. */
INLINE void bisect(const Gamut gamut, float *restrict l, float *restrict a, float *restrict b, float *restrict low,
                   int n) {
    float y[CHUNK], middle[CHUNK], slack[CHUNK], below[CHUNK], above[CHUNK], width = 1;
#define COLOR ((Color){y[i], middle[i], a[i], b[i]})
    for (int i = 0; i < n; i++) {
        Color c = color_of(clamp(l[i], gamut.white), a[i], b[i]);
        slack[i] = yellow_slack(a[i], b[i]) * clamp((gamut.white - l[i]) / 2, 1);
        y[i] = c.y, middle[i] = c.middle, a[i] = c.to_x, b[i] = c.to_z, low[i] = 0;
    }
    for (int pass = 0; pass < BISECTIONS; pass++) {
        width /= 2;
        for (int i = 0; i < n; i++) {
            float share = low[i] + width;
            low[i] = excess_at(gamut, COLOR, slack[i], share) <= 0 ? share : low[i];
        }
    }
    for (int i = 0; i < n; i++) below[i] = excess_at(gamut, COLOR, slack[i], low[i]);
    for (int i = 0; i < n; i++) above[i] = excess_at(gamut, COLOR, slack[i], low[i] + width);
    for (int i = 0; i < n; i++) {
        low[i] += width * clamp(-below[i] / larger(above[i] - below[i], 1e-12f), 1);
        Linear c = linear_at(gamut, COLOR, low[i]);
        l[i] = c.r, a[i] = c.g, b[i] = c.b;
    }
}

INLINE void fit_into(const Chunk *s, const Gamut gamut, float *restrict reds, float *restrict greens,
                     float *restrict blues, float *restrict shares) {
    const float *ls = s->a, *as = s->b, *bs = s->c;
    float l[CHUNK], a[CHUNK], b[CHUNK], kept[CHUNK];
    int32_t outside[CHUNK], indexes[CHUNK + 1], any = 0, count = 0;
    EACH(s) {
        Linear c = linear_at(gamut, color_of(ls[i], as[i], bs[i]), 1);
        reds[i] = c.r, greens[i] = c.g, blues[i] = c.b, shares[i] = 1;
        any |= outside[i] = -(excess(c.r, c.g, c.b, gamut.max_value) > GAMUT_TOLERANCE);
    }
    if (!any) return;
    for (int i = s->n; i < PADDED(s->n); i++) outside[i] = 0;
    for (int start = 0; start < s->n; start += LANES) {
        uint64_t pairs[LANES / 2], some = 0;
        memcpy(pairs, outside + start, sizeof pairs);
        for (int i = 0; i < LANES / 2; i++) some |= pairs[i];
        if (some) for (int i = start; i < start + LANES; i++) indexes[count] = i, count -= outside[i];
    }
    for (int i = 0; i < count; i++) l[i] = ls[indexes[i]], a[i] = as[indexes[i]], b[i] = bs[indexes[i]];
    for (int i = count; i < PADDED(count); i++) l[i] = a[i] = b[i] = 0;
    bisect(gamut, l, a, b, kept, PADDED(count));
    for (int i = 0; i < count; i++)
        reds[indexes[i]] = l[i], greens[indexes[i]] = a[i], blues[indexes[i]] = b[i], shares[indexes[i]] = kept[i];
}

/* The results are R, G, B and the share of chroma that is kept. */
CPU_DISPATCH static void fit_gamut(Chunk *s) {
    fit_into(s, *(const Gamut *)s->instruction->arrays->data, s->parts[0], s->parts[1], s->parts[2], s->parts[3]);
}

OPERATION_LIST(color_ops,
    {"lab_f", lab_f}, {"matrix_row", mix}, {"lab_f_inverse", lab_inverse}, {"fit_gamut", fit_gamut});
