/* Into Lab through a profile's grid, and back by Newton's method, as in color/lcms.py. The first array holds
 * L, a, b and a spare for each node; the second, likewise, the places to start from for a coarse grid of Lab; the
 * third, the error in Lab from which one more step is near enough. */

#if defined(__GNUC__) && !defined(__clang__) /* these turn choices into branches, which cannot be vectorised */
#pragma GCC optimize("no-thread-jumps", "no-tree-sink", "no-tree-pre", "no-split-paths")
#endif

#include "kernel.h"

#define NODES 52
#define GUESSES 33
#define ROUNDS 8
#define FEW 176 /* pixels at a time: the search keeps many rows, which must not crowd one another out of the cache */

typedef float Triples[3][FEW];
typedef Triples Corners[4]; /* of the tetrahedron round each place */
typedef struct { float at[3], slopes[3][3]; } Local; /* Lab at the nearest place inside, and its slope along each axis */

ONE_BY_ONE static void gather(float (*restrict out)[4], const float *table, const int32_t *nodes, int n) {
    for (int i = 0; i < n; i++) memcpy(out[i], table + 4 * nodes[i], sizeof out[i]);
}

INLINE int cell_of(float place, int size) { return (int)smaller(clamp(place, 1) * (size - 1), size - 2); }
INLINE float within(float place, int size) { return clamp(place, 1) * (size - 1) - cell_of(place, size); }

/* The path across a cell takes the axes in order of their fractions. */
INLINE void find_corners(Corners corners, const float *table, int size, Triples place, int n) {
    int32_t nodes[4][FEW];
    for (int i = 0; i < n; i++) {
        float r = within(place[0][i], size), g = within(place[1][i], size), b = within(place[2][i], size);
        int first = (cell_of(place[0][i], size) * size + cell_of(place[1][i], size)) * size + cell_of(place[2][i], size);
        nodes[0][i] = first, nodes[3][i] = first + size * size + size + 1;
        nodes[1][i] = first + ((r >= g) & (r >= b) ? size * size : g >= b ? size : 1);
        nodes[2][i] = nodes[3][i] - ((r >= b) & (g >= b) ? 1 : r >= g ? size : size * size);
    }
    for (int corner = 0; corner < 4; corner++) {
        float found[FEW][4];
        gather(found, table, nodes[corner], n);
        for (int i = 0; i < n; i++)
            corners[corner][0][i] = found[i][0], corners[corner][1][i] = found[i][1], corners[corner][2][i] = found[i][2];
    }
}

INLINE Local local_at(Corners corners, int size, Triples place, int i) {
    float r = within(place[0][i], size), g = within(place[1][i], size), b = within(place[2][i], size);
    int rg = r >= g, rb = r >= b, gb = g >= b;
    Local local;
#define CHANNEL(c)                                                                                               \
    {                                                                                                            \
        float first = corners[1][c][i] - corners[0][c][i], second = corners[2][c][i] - corners[1][c][i];         \
        float third = corners[3][c][i] - corners[2][c][i];                                                       \
        float by_r = rg & rb ? first : rg | rb ? second : third;                                                 \
        float by_g = gb > rg ? first : gb >= rg ? second : third, by_b = rb & gb ? third : rb | gb ? second : first; \
        local.at[c] = corners[0][c][i] + by_r * r + by_g * g + by_b * b;                                         \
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

PER_CPU static void look_up(float (*restrict out)[FEW], const float *table, int size, Triples place, int n) {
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
PER_CPU static void solve(Triples result, const Grid *grids, Triples lab, int n) {
    const float *table = (const float *)grids->data, near = *(const float *)grids[2].data;
    Triples wanted, place, kept;
    Corners corners;
    float best[FEW];
    int32_t where[FEW];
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
        int32_t pending[FEW + 1], going = 0;
        for (int c = 0; c < 3; c++) {
            float found[FEW], *into = round ? found : result[c];
            for (int i = 0, end = PADDED(n); i < end; i++) into[i] = best[i] <= near ? place[c][i] : kept[c][i];
            for (int i = 0; round && i < n; i++) result[c][where[i]] = found[i];
        }
        for (int i = 0; i < n; i++) pending[going] = i, going += best[i] > near;
        for (int i = 0; i < going && going < n && round + 1 < ROUNDS; i++) {
            int from = pending[i];
            for (int c = 0; c < 3; c++) kept[c][i] = kept[c][from], wanted[c][i] = wanted[c][from], place[c][i] = place[c][from];
            where[i] = where[from], best[i] = best[from];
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
    solve(places, grids, lab, n);
}

/* The places of these colours at a share of their chroma, starting from those of the last share tried. */
PER_CPU static void solve_paler(Triples places, float *excesses, const Grid *grids, Triples lab, const float *slack,
                        const float *shares, int n) {
    Triples paler;
    for (int i = 0; i < PADDED(n); i++)
        paler[0][i] = lab[0][i], paler[1][i] = lab[1][i] * shares[i], paler[2][i] = lab[2][i] * shares[i];
    solve(places, grids, paler, n);
    for (int i = 0; i < n; i++)
        excesses[i] = excess(places[0][i], places[1][i], places[2][i], 1 + slack[i] * (1 - shares[i]));
}

static void to_lab(Triples lab, const Instruction *own, Triples places, int n) {
    look_up(lab, (const float *)own->grids->data, NODES, places, PADDED(n));
}

/* With a `number`, colours outside the gamut give up chroma. */
PER_CPU static void from_lab(Triples parts, const Instruction *own, Triples lab, int n) {
    const Grid *grids = own->grids;
    float slack[FEW], low[FEW], tried[FEW], below[FEW], above[FEW], found[FEW], width = 1;
    int32_t where[FEW], count = 0;
    Triples places;
    find_places(parts, grids, lab, n);
    for (int i = 0; i < n && own->number; i++) {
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
        solve_paler(places, found, grids, lab, slack, tried, count);
        for (int i = 0; i < count; i++)
            if (found[i] <= 0) low[i] = tried[i], below[i] = found[i];
            else above[i] = found[i];
    }
    for (int i = 0; i < count; i++) tried[i] = low[i] + width * clamp(-below[i] / larger(above[i] - below[i], 1e-12f), 1);
    solve_paler(places, found, grids, lab, slack, tried, count);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < count; i++) parts[c][where[i]] = places[c][i];
}

static void few_at_a_time(Stretch *s, void (*convert)(Triples, const Instruction *, Triples, int)) {
    const float *inputs[] = {s->a, s->b, s->c};
    Triples given, converted;
    for (int start = 0; start < s->n; start += FEW) {
        int n = s->n - start < FEW ? s->n - start : FEW;
        for (int c = 0; c < 3; c++) memcpy(given[c], inputs[c] + start, PADDED(n) * sizeof(float));
        convert(converted, s->instruction, given, n);
        for (int c = 0; c < 3; c++) memcpy(s->parts[c] + start, converted[c], PADDED(n) * sizeof(float));
    }
}

static void grid_to_lab(Stretch *s) { few_at_a_time(s, to_lab); }
static void grid_from_lab(Stretch *s) { few_at_a_time(s, from_lab); }

const Operation lut_profiles[] = {{"grid_to_lab", grid_to_lab}, {"grid_from_lab", grid_from_lab}, {NULL}};
