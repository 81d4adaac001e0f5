/* Into Lab through a profile's grid, and back by Newton's method, as in color/lcms.py. The first array is that grid;
 * the second, the places to start from for a coarse grid of Lab; the third, the error in Lab from which one more step
 * is near enough. */

#if defined(__GNUC__) && !defined(__clang__) /* these turn choices into branches, which cannot be vectorised */
#pragma GCC optimize("no-thread-jumps", "no-tree-sink", "no-tree-pre", "no-split-paths")
#endif

#include "grids.h"

#define NODES 52
#define GUESSES 33
#define ROUNDS 8

/* Where the quick way to fit might not end where halving does. */
#define LIGHT_YELLOW 85 /* from this L up, a line of one hue may leave the gamut and come back */
#define NEARLY_WHITE 99.9f /* a table may be flat here */
#define STEEPEST 7 /* the rate at which halving's last interval reaches well past the outermost cell */

/* The grid about one place: what it misses of a colour, from the nearest place inside; and its error from there. */
typedef struct { float edges[3][3], miss[3], error, scale; Order order; } Local;

INLINE float volume(const float *x, const float *y, const float *z) {
    return x[0] * (y[1] * z[2] - y[2] * z[1]) + x[1] * (y[2] * z[0] - y[0] * z[2]) + x[2] * (y[0] * z[1] - y[1] * z[0]);
}

INLINE Local local_at(float (*corners)[FEW][4], Triples shares, Triples place, int i, float l, float a, float b) {
    const float wanted[3] = {l, a, b}, cube = (NODES - 1) * (NODES - 1) * (NODES - 1);
    Local local = {.order = order_at(place, i, NODES)};
#define EDGE(n, c)                                                                                               \
    local.edges[n][c] = corners[n + 1][i][c] - corners[n][i][c];                                                 \
    rest -= local.edges[n][c] * shares[n][i], local.miss[c] -= local.edges[n][c] * clamp(shares[n][i], 1);
#define CHANNEL(c)                                                                                               \
    {                                                                                                            \
        float rest = local.miss[c] = wanted[c] - corners[0][i][c];                                               \
        EDGE(0, c) EDGE(1, c) EDGE(2, c) local.error = larger(local.error, fabsf(rest));                         \
    }
    CHANNEL(0) CHANNEL(1) CHANNEL(2)
    float whole = volume(local.edges[0], local.edges[1], local.edges[2]) * cube;
    local.scale = whole / (whole * whole + 1) * (cube / (NODES - 1));
    return local;
}

/* The change of place that makes this change in Lab. */
INLINE Axes move_for(const Local at, const float *change) {
    const float *first = at.edges[0], *second = at.edges[1], *third = at.edges[2];
    return along_axes(at.order, (Path){volume(change, second, third) * at.scale,
                                       volume(first, change, third) * at.scale,
                                       volume(first, second, change) * at.scale});
}

INLINE float moved(float place, float by) { return clamp(place, 1) + smaller(larger(by, -2), 2); }

/* The error at each place, and where one step takes it. */
PER_CPU static void step(float (*restrict next)[FEW], float *restrict errors, const float *table, Triples lab,
                         Triples place, int n) {
    Corners nodes;
    Triples shares;
    float corners[4][FEW][4];
    find_corners(nodes, shares, NODES, place, n);
    gather(corners, table, nodes, n);
    for (int i = 0; i < n; i++) {
        Local local = local_at(corners, shares, place, i, lab[0][i], lab[1][i], lab[2][i]);
        Axes by = move_for(local, local.miss);
        next[0][i] = moved(place[0][i], by.r), next[1][i] = moved(place[1][i], by.g);
        next[2][i] = moved(place[2][i], by.b);
        errors[i] = local.error;
    }
}

/* `result` holds the places to start from. Those that are not yet close enough are packed together for each round. */
static void solve(Triples result, const Grid *grids, Triples lab, int n) {
    const float *table = (const float *)grids->data, near = *(const float *)grids[2].data;
    Triples wanted, place, kept, next;
    float best[FEW], errors[FEW];
    int32_t where[FEW], going = 0;
    step(next, errors, table, lab, result, PADDED(n));
    for (int i = 0; i < n; i++) where[going] = i, going += errors[i] > near;
    for (int i = 0; i < PADDED(going); i++) {
        int from = i < going ? where[i] : 0;
        for (int c = 0; c < 3; c++)
            wanted[c][i] = lab[c][from], kept[c][i] = result[c][from], place[c][i] = next[c][from];
        best[i] = errors[from];
    }
    memcpy(result, next, sizeof next);
    for (int round = 1; round < ROUNDS && (n = going); round++) {
        step(next, errors, table, wanted, place, PADDED(n));
        for (int i = going = 0; i < n; i++) {
            int is_near = errors[i] <= near, is_better = errors[i] < best[i];
            for (int c = 0; c < 3; c++) {
                float from = result[c][where[i]] = is_near ? next[c][i] : is_better ? place[c][i] : kept[c][i];
                place[c][going] = is_better ? next[c][i] : (place[c][i] + from) / 2;
                kept[c][going] = from, wanted[c][going] = wanted[c][i];
            }
            best[going] = smaller(errors[i], best[i]), where[going] = where[i], going += !is_near;
        }
    }
}

PER_CPU static void guess(Triples places, const Grid *grids, Triples lab, int n) {
    Triples coarse;
    for (int i = 0; i < PADDED(n); i++) {
        coarse[0][i] = clamp(lab[0][i] / 100, 1);
        coarse[1][i] = clamp(lab[1][i] / 256 + 0.5f, 1), coarse[2][i] = clamp(lab[2][i] / 256 + 0.5f, 1);
    }
    look_up(places, (const float *)grids[1].data, GUESSES, coarse, PADDED(n));
}

INLINE float slack_of(Triples lab, int i) {
    return yellow_slack(lab[1][i], lab[2][i]) * clamp((100 - lab[0][i]) / 2, 1);
}

/* The places of these colours at a share of their chroma, starting from those of the last share tried. */
static void solve_paler(Triples places, float *excesses, const Grid *grids, Triples lab, const float *slack,
                        const float *shares, int n) {
    Triples paler;
    for (int i = 0; i < PADDED(n); i++)
        paler[0][i] = lab[0][i], paler[1][i] = lab[1][i] * shares[i], paler[2][i] = lab[2][i] * shares[i];
    solve(places, grids, paler, n);
    for (int i = 0; i < n; i++)
        excesses[i] = excess(places[0][i], places[1][i], places[2][i], 1 + slack[i] * (1 - shares[i]));
}

/* The sure way to fit, as in color/gamut.py. It uses `lab` up. */
static void fit_by_halving(Triples result, const Grid *grids, Triples lab, int n) {
    float slack[FEW], low[FEW], tried[FEW], below[FEW], above[FEW], found[FEW], width = 1;
    int32_t where[FEW], count = 0;
    Triples places;
    guess(result, grids, lab, n), solve(result, grids, lab, n);
    for (int i = 0; i < n; i++) {
        float outside = excess(result[0][i], result[1][i], result[2][i], 1);
        if (!(outside > GAMUT_TOLERANCE)) continue;
        slack[count] = slack_of(lab, i), below[count] = 0, above[count] = outside, where[count] = i;
        lab[0][count] = clamp(lab[0][i], 100), lab[1][count] = lab[1][i], lab[2][count++] = lab[2][i];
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
    for (int i = 0; i < count; i++)
        tried[i] = low[i] + width * clamp(-below[i] / larger(above[i] - below[i], 1e-12f), 1);
    solve_paler(places, found, grids, lab, slack, tried, count);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < count; i++) result[c][where[i]] = places[c][i];
}

/* How much more chroma a colour can have before one channel, at `place` and rising by `rate`, leaves the gamut. */
INLINE float room_in(float place, float rate, float top, float slack) {
    float falling = rate < 0 ? -rate : rate + slack;
    return (rate < 0 ? place : top - place) / larger(falling, 1e-9f);
}

typedef struct { Triples lab, place; float share[FEW], slack[FEW]; int32_t where[FEW]; } Search;
typedef enum { GOING, DONE, UNSURE } Outcome;

/* One step for both the place and the share of chroma, which goes as far as the local slopes say that it can. */
PER_CPU static void step_inside(Search *restrict of, int32_t *restrict outcomes, const Grid *grids, int n) {
    const float *table = (const float *)grids->data, near = *(const float *)grids[2].data;
    Corners nodes;
    Triples shares;
    float corners[4][FEW][4];
    find_corners(nodes, shares, NODES, of->place, n);
    gather(corners, table, nodes, n);
    for (int i = 0; i < n; i++) {
        float color[3] = {0, of->lab[1][i], of->lab[2][i]}, share = of->share[i], slack = of->slack[i];
        Local local = local_at(corners, shares, of->place, i, of->lab[0][i], color[1] * share, color[2] * share);
        Axes by = move_for(local, local.miss), rate = move_for(local, color);
        float r = moved(of->place[0][i], by.r), g = moved(of->place[1][i], by.g), b = moved(of->place[2][i], by.b);
        float top = 1 + slack * (1 - share);
        float room = smaller(room_in(r, rate.r, top, slack), room_in(g, rate.g, top, slack));
        float more = larger(smaller(smaller(room, room_in(b, rate.b, top, slack)), 1 - share), -share);
        of->place[0][i] = r += rate.r * more, of->place[1][i] = g += rate.g * more;
        of->place[2][i] = b += rate.b * more;
        of->share[i] = share += more;
        float chroma = fabsf(color[1]) + fabsf(color[2]), steepest = -smaller(smaller(rate.r, rate.g), rate.b);
        int is_near = (local.error + fabsf(more) * chroma <= near) &
                      (excess(r, g, b, top - slack * more) <= GAMUT_TOLERANCE);
        int is_unsure = ((share < 1) & (((of->lab[0][i] > LIGHT_YELLOW) & (slack > 1e-3f)) | (steepest > STEEPEST))) |
                        ((of->lab[0][i] > NEARLY_WHITE) & (chroma > 0));
        outcomes[i] = !is_near ? GOING : is_unsure ? UNSURE : DONE;
    }
}

/* The quick way to fit. It gives how many it has left to the sure way, and lists them. */
PER_CPU static int fit_by_steps(Triples result, int32_t *left, const Grid *grids, Triples lab, int n) {
    int32_t outcomes[FEW], unfinished[FEW + 1], count = 0;
    Search search, *of = &search;
    guess(of->place, grids, lab, n);
    for (int i = 0; i < PADDED(n); i++) {
        of->lab[0][i] = clamp(lab[0][i], 100), of->lab[1][i] = lab[1][i], of->lab[2][i] = lab[2][i];
        of->share[i] = 1, of->slack[i] = slack_of(lab, i), of->where[i] = i;
    }
    for (int round = 1; n; round++) {
        int listed = 0;
        step_inside(of, outcomes, grids, PADDED(n));
        if (round == 1) memcpy(result, of->place, sizeof of->place);
        for (int i = 0; i < n && round > 1; i++)
            for (int c = 0; c < 3; c++) result[c][of->where[i]] = of->place[c][i];
        for (int i = 0; i < n; i++) unfinished[listed] = i, listed += outcomes[i] != DONE;
        for (int i = n = 0; i < listed; i++) {
            int from = unfinished[i];
            if (outcomes[from] == UNSURE || round == ROUNDS) {
                left[count++] = of->where[from];
                continue;
            }
            for (int c = 0; c < 3; c++) of->lab[c][n] = of->lab[c][from], of->place[c][n] = of->place[c][from];
            of->share[n] = of->share[from], of->slack[n] = of->slack[from], of->where[n++] = of->where[from];
        }
    }
    return count;
}

static void to_lab(Triples lab, const Instruction *own, Triples places, int n) {
    look_up(lab, (const float *)own->grids->data, NODES, places, PADDED(n));
}

/* With a `number`, colours outside the gamut give up chroma. */
static void from_lab(Triples places, const Instruction *own, Triples lab, int n) {
    if (!own->number) {
        guess(places, own->grids, lab, n), solve(places, own->grids, lab, n);
        return;
    }
    Triples rest, fitted;
    int32_t left[FEW], count = fit_by_steps(places, left, own->grids, lab, n);
    if (!count) return;
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < PADDED(count); i++) rest[c][i] = i < count ? lab[c][left[i]] : 0;
    fit_by_halving(fitted, own->grids, rest, count);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < count; i++) places[c][left[i]] = fitted[c][i];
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
