/* Lab's response, as in color/cie.py, and fitting into a matrix profile's gamut, as in color/gamut.py. */

#include "kernel.h"

#define KNEE (6.0f / 29)
#define TOE_SLOPE (841.0f / 108)
#define TOE_START (4.0f / 29)

typedef struct { float r, g, b; } Linear;
typedef struct { float matrix[9], top, white; } Gamut; /* the brightest value, in linear light and in L */

INLINE float expanded(float f) { return f > KNEE ? f * f * f : (f - TOE_START) * (1 / TOE_SLOPE); }

PER_CPU static void compress(Stretch *s) {
    const float *ratios = s->a;
    float *restrict out = s->out;
    EACH(s) {
        float root = cube_root(larger(ratios[i], KNEE * KNEE * KNEE));
        out[i] = ratios[i] > KNEE * KNEE * KNEE ? root : ratios[i] * TOE_SLOPE + TOE_START;
    }
}

PER_CPU static void expand(Stretch *s) {
    const float *responses = s->a;
    float *restrict out = s->out;
    EACH(s) out[i] = expanded(responses[i]);
}

INLINE Linear linear_from_lab(const Gamut gamut, float l, float a, float b) {
    const float *m = gamut.matrix, y = l * (1.0f / 116) + TOE_START, middle = expanded(y);
    float before = expanded(y + a * (1.0f / 500)) - middle, after = expanded(y - b * (1.0f / 200)) - middle;
    return (Linear){middle + (before * m[0] + after * m[2]), middle + (before * m[3] + after * m[5]),
                    middle + (before * m[6] + after * m[8])};
}

INLINE float excess_at(const Gamut gamut, float l, float a, float b, float slack, float share) {
    Linear c = linear_from_lab(gamut, l, a * share, b * share);
    return excess(c.r, c.g, c.b, gamut.top + slack * (1 - share));
}

/* Gives R, G, B and the share of chroma that is kept. What lies outside is packed together, for the search. */
INLINE void fit_into(const Stretch *s, const Gamut gamut, float (*restrict parts)[RUN]) {
    const float *ls = s->a, *as = s->b, *bs = s->c;
    float l[RUN], a[RUN], b[RUN], slack[RUN], low[RUN], width = 1;
    int32_t outside[RUN], where[RUN + 1], count = 0, n = s->n;
    EACH(s) {
        Linear c = linear_from_lab(gamut, ls[i], as[i], bs[i]);
        parts[0][i] = c.r, parts[1][i] = c.g, parts[2][i] = c.b, parts[3][i] = 1;
        count += outside[i] = (excess(c.r, c.g, c.b, gamut.top) > GAMUT_TOLERANCE) & (i < n);
    }
    if (!count) return;
    for (int i = 0, next = 0; next < count; i++) where[next] = i, next += outside[i];
    for (int i = 0; i < count; i++) l[i] = ls[where[i]], a[i] = as[where[i]], b[i] = bs[where[i]];
    int padded = PADDED(count);
    for (int i = count; i < padded; i++) l[i] = a[i] = b[i] = 0;
    for (int i = 0; i < padded; i++) {
        slack[i] = yellow_slack(a[i], b[i]) * clamp((gamut.white - l[i]) / 2, 1);
        l[i] = clamp(l[i], gamut.white), low[i] = 0;
    }
    for (int pass = 0; pass < HALVINGS; pass++) {
        width /= 2;
        for (int i = 0; i < padded; i++)
            low[i] += excess_at(gamut, l[i], a[i], b[i], slack[i], low[i] + width) <= 0 ? width : 0;
    }
    for (int i = 0; i < padded; i++) {
        float below = excess_at(gamut, l[i], a[i], b[i], slack[i], low[i]);
        float above = excess_at(gamut, l[i], a[i], b[i], slack[i], low[i] + width);
        low[i] += width * clamp(-below / larger(above - below, 1e-12f), 1);
        Linear c = linear_from_lab(gamut, l[i], a[i] * low[i], b[i] * low[i]);
        l[i] = c.r, a[i] = c.g, b[i] = c.b;
    }
    for (int i = 0; i < count; i++)
        parts[0][where[i]] = l[i], parts[1][where[i]] = a[i], parts[2][where[i]] = b[i], parts[3][where[i]] = low[i];
}

PER_CPU static void fit(Stretch *s) { fit_into(s, *(const Gamut *)s->instruction->grids->data, s->parts); }

const Operation colors[] = {{"compress", compress}, {"expand", expand}, {"fit", fit}, {NULL}};
