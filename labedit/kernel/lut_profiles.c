/* Into Lab through a profile's grid, and back by Newton's method, as in color/lcms.py. The first array holds
 * L, a, b and a spare for each node; the second, likewise, the places to start from for a coarse grid of Lab. */

#include "kernel.h"

#define NODES 52
#define GUESSES 33
#define ROUNDS 8
#define CLOSE_ENOUGH 2e-4f

typedef float Triples[3][RUN];
typedef float Corners[4][RUN][4]; /* of the tetrahedron round each place */
typedef struct { float at[3], slopes[3][3]; } Local; /* Lab at the nearest place inside, and its slope along each axis */

ONE_BY_ONE static void gather(Corners corners, const float *table, int32_t nodes[4][RUN], int n) {
    for (int corner = 0; corner < 4; corner++)
        for (int i = 0; i < n; i++) memcpy(corners[corner][i], table + 4 * nodes[corner][i], 4 * sizeof(float));
}

INLINE int cell_of(float place, int size) { return (int)smaller(clamp(place, 1) * (size - 1), size - 2); }
INLINE float within(float place, int size) { return clamp(place, 1) * (size - 1) - cell_of(place, size); }

/* The path across a cell takes the axes in order of their fractions. */
INLINE void find_corners(Corners corners, const float *table, int size, Triples place, int n) {
    int32_t nodes[4][RUN];
    for (int i = 0; i < n; i++) {
        float r = within(place[0][i], size), g = within(place[1][i], size), b = within(place[2][i], size);
        int first = (cell_of(place[0][i], size) * size + cell_of(place[1][i], size)) * size + cell_of(place[2][i], size);
        nodes[0][i] = first, nodes[3][i] = first + size * size + size + 1;
        nodes[1][i] = first + ((r >= g) & (r >= b) ? size * size : g >= b ? size : 1);
        nodes[2][i] = nodes[3][i] - ((r >= b) & (g >= b) ? 1 : r >= g ? size : size * size);
    }
    gather(corners, table, nodes, n);
}

INLINE Local local_at(Corners corners, int size, Triples place, int i) {
    float r = within(place[0][i], size), g = within(place[1][i], size), b = within(place[2][i], size);
    int rg = r >= g, rb = r >= b, gb = g >= b;
    Local local;
#define CHANNEL(c)                                                                                               \
    {                                                                                                            \
        float first = corners[1][i][c] - corners[0][i][c], second = corners[2][i][c] - corners[1][i][c];         \
        float third = corners[3][i][c] - corners[2][i][c];                                                       \
        float by_r = rg & rb ? first : rg | rb ? second : third;                                                 \
        float by_g = gb > rg ? first : gb >= rg ? second : third, by_b = rb & gb ? third : rb | gb ? second : first; \
        local.at[c] = corners[0][i][c] + by_r * r + by_g * g + by_b * b;                                         \
        local.slopes[0][c] = by_r * (size - 1), local.slopes[1][c] = by_g * (size - 1);                          \
        local.slopes[2][c] = by_b * (size - 1);                                                                  \
    }
    CHANNEL(0) CHANNEL(1) CHANNEL(2)
    return local;
}

INLINE float beyond(float place) { return place - clamp(place, 1); }

INLINE float extended(const Local local, Triples place, int i, int c) {
    return local.at[c] + local.slopes[0][c] * beyond(place[0][i]) + local.slopes[1][c] * beyond(place[1][i]) +
           local.slopes[2][c] * beyond(place[2][i]);
}

PER_CPU static void look_up(float (*restrict out)[RUN], const float *table, int size, Triples place, int n) {
    Corners corners;
    find_corners(corners, table, size, place, n);
    for (int i = 0; i < n; i++) {
        Local local = local_at(corners, size, place, i);
        out[0][i] = extended(local, place, i, 0), out[1][i] = extended(local, place, i, 1);
        out[2][i] = extended(local, place, i, 2);
    }
}

INLINE float volume(const float *x, const float *y, const float *z) {
    return x[0] * (y[1] * z[2] - y[2] * z[1]) + x[1] * (y[2] * z[0] - y[0] * z[2]) + x[2] * (y[0] * z[1] - y[1] * z[0]);
}

/* `result` holds the places to start from. Those that are not yet close enough are packed together for each round. */
PER_CPU static void solve(Triples result, const float *table, Triples lab, int n) {
    Triples wanted, place, kept;
    Corners corners;
    float best[RUN];
    int32_t where[RUN];
    for (int i = 0; i < PADDED(n); i++) where[i] = i, best[i] = INFINITY;
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < PADDED(n); i++) wanted[c][i] = lab[c][i], kept[c][i] = place[c][i] = result[c][i];
    for (int round = 0; round < ROUNDS && n; round++) {
        find_corners(corners, table, NODES, place, PADDED(n));
        for (int i = 0, end = PADDED(n); i < end; i++) {
            Local local = local_at(corners, NODES, place, i);
            const float *r = local.slopes[0], *g = local.slopes[1], *b = local.slopes[2];
            float miss[3] = {wanted[0][i] - local.at[0], wanted[1][i] - local.at[1], wanted[2][i] - local.at[2]};
#define ERROR(c) fabsf(wanted[c][i] - extended(local, place, i, c))
            float error = larger(larger(ERROR(0), ERROR(1)), ERROR(2)), whole = volume(r, g, b);
            float scale = whole / (whole * whole + 1);
            int better = error < best[i];
            best[i] = smaller(error, best[i]);
#define MOVE(c, by)                                                                                              \
    kept[c][i] = better ? place[c][i] : kept[c][i];                                                              \
    place[c][i] = better ? clamp(place[c][i], 1) + smaller(larger(by * scale, -2), 2) : (place[c][i] + kept[c][i]) / 2;
            MOVE(0, volume(miss, g, b)) MOVE(1, volume(r, miss, b)) MOVE(2, volume(r, g, miss))
        }
        int going = 0;
        for (int i = 0; i < n; i++) {
            for (int c = 0; c < 3; c++) {
                result[c][where[i]] = kept[c][going] = kept[c][i];
                wanted[c][going] = wanted[c][i], place[c][going] = place[c][i];
            }
            where[going] = where[i], best[going] = best[i];
            going += best[i] > CLOSE_ENOUGH;
        }
        n = going;
    }
}

PER_CPU static void find_places(Triples places, const Grid *grids, Triples lab, int n) {
    Triples coarse;
    for (int i = 0; i < PADDED(n); i++) {
        coarse[0][i] = clamp(lab[0][i] / 100, 1);
        coarse[1][i] = clamp(lab[1][i] / 256 + 0.5f, 1), coarse[2][i] = clamp(lab[2][i] / 256 + 0.5f, 1);
    }
    look_up(places, (const float *)grids[1].data, GUESSES, coarse, PADDED(n));
    solve(places, (const float *)grids->data, lab, n);
}

static void take_inputs(Triples triples, const Stretch *s) {
    const float *inputs[] = {s->a, s->b, s->c};
    for (int c = 0; c < 3; c++) memcpy(triples[c], inputs[c], PADDED(s->n) * sizeof(float));
}

static void grid_to_lab(Stretch *s) {
    Triples place;
    take_inputs(place, s);
    look_up(s->parts, (const float *)s->instruction->grids->data, NODES, place, PADDED(s->n));
}

/* The places of these colours at a share of their chroma, starting from those of the last share tried. */
static void solve_paler(Triples places, float *excesses, const float *table, Triples lab, const float *slack,
                        const float *shares, int n) {
    Triples paler;
    for (int i = 0; i < PADDED(n); i++)
        paler[0][i] = lab[0][i], paler[1][i] = lab[1][i] * shares[i], paler[2][i] = lab[2][i] * shares[i];
    solve(places, table, paler, n);
    for (int i = 0; i < n; i++)
        excesses[i] = excess(places[0][i], places[1][i], places[2][i], 1 + slack[i] * (1 - shares[i]));
}

/* With a `number`, colours outside the gamut give up chroma. */
static void grid_from_lab(Stretch *s) {
    const float *table = (const float *)s->instruction->grids->data;
    float (*parts)[RUN] = s->parts, slack[RUN], low[RUN], tried[RUN], below[RUN], above[RUN], found[RUN], width = 1;
    int32_t where[RUN], count = 0;
    Triples lab, places;
    take_inputs(lab, s);
    find_places(parts, s->instruction->grids, lab, s->n);
    for (int i = 0; i < s->n && s->instruction->number; i++) {
        float outside = excess(parts[0][i], parts[1][i], parts[2][i], 1);
        if (!(outside > GAMUT_TOLERANCE)) continue;
        slack[count] = yellow_slack(lab[1][i], lab[2][i]) * clamp((100 - lab[0][i]) / 2, 1);
        lab[0][count] = clamp(lab[0][i], 100), lab[1][count] = lab[1][i], lab[2][count] = lab[2][i];
        below[count] = 0, above[count] = outside, where[count++] = i;
    }
    if (!count) return;
    for (int i = 0; i < PADDED(count); i++) low[i] = 0, places[0][i] = places[1][i] = places[2][i] = lab[0][i] / 100;
    for (int pass = 0; pass < HALVINGS; pass++) {
        width /= 2;
        for (int i = 0; i < PADDED(count); i++) tried[i] = low[i] + width;
        solve_paler(places, found, table, lab, slack, tried, count);
        for (int i = 0; i < count; i++)
            if (found[i] <= 0) low[i] = tried[i], below[i] = found[i];
            else above[i] = found[i];
    }
    for (int i = 0; i < count; i++) tried[i] = low[i] + width * clamp(-below[i] / larger(above[i] - below[i], 1e-12f), 1);
    solve_paler(places, found, table, lab, slack, tried, count);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < count; i++) parts[c][where[i]] = places[c][i];
}

const Operation lut_profiles[] = {{"grid_to_lab", grid_to_lab}, {"grid_from_lab", grid_from_lab}, {NULL}};
