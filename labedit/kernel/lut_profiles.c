/* Into Lab through a profile's 3D table, and back by Newton's method, as in color/lut_profiles.py. The first array is
 * that table; the second, the points to start from for a coarse grid of Lab; the third, the error in Lab from which
 * one more step is near enough. */

#if defined(__GNUC__) && !defined(__clang__) /* these turn choices into branches, which cannot be vectorised */
#pragma GCC optimize("no-thread-jumps", "no-tree-sink", "no-tree-pre", "no-split-paths")
#endif

#include "lut3d.h"

#define NODES 52
#define GUESSES 33
#define ITERATIONS 8

/* Where fitting by Newton's method might not end where bisection does. */
#define LIGHT_YELLOW 85 /* from this L up, a line of one hue may leave the gamut and come back */
#define NEARLY_WHITE 99.9f /* a table may be flat here */
#define STEEPEST 7 /* the rate at which bisection's last interval reaches well past the outermost cell */

CPU_DISPATCH static void look_up(float (*restrict out)[BATCH], const float *table, int size, Triples point, int n) {
    Corners nodes;
    Triples fractions;
    float found[BATCH][4];
    find_corners(nodes, fractions, size, point, n);
    blend(found, table, nodes, fractions, n);
    for (int i = 0; i < n; i++) out[0][i] = found[i][0], out[1][i] = found[i][1], out[2][i] = found[i][2];
}

NO_VECTORIZE static void gather(float (*restrict out)[BATCH][4], const float *table, Corners nodes, int n) {
    for (int i = 0; i < n; i++)
        for (int corner = 0; corner < 4; corner++) memcpy(out[corner][i], table + nodes[corner][i], sizeof out[0][0]);
}

/* The table linearised about one point: a colour's residual from the nearest point inside, and its error from there. */
typedef struct { float edges[3][3], residual[3], error, scale; Order order; } Tangent;

INLINE float determinant(const float *x, const float *y, const float *z) {
    return x[0] * (y[1] * z[2] - y[2] * z[1]) + x[1] * (y[2] * z[0] - y[0] * z[2]) + x[2] * (y[0] * z[1] - y[1] * z[0]);
}

INLINE Tangent tangent_at(float (*corners)[BATCH][4], Triples shares, Triples point, int i, float l, float a, float b) {
    const float target[3] = {l, a, b}, cube = (NODES - 1) * (NODES - 1) * (NODES - 1);
    Tangent tangent = {.order = order_at(point, i, NODES)};
#define EDGE(n, c)                                                                                               \
    tangent.edges[n][c] = corners[n + 1][i][c] - corners[n][i][c];                                               \
    rest -= tangent.edges[n][c] * shares[n][i], tangent.residual[c] -= tangent.edges[n][c] * clamp(shares[n][i], 1);
#define CHANNEL(c)                                                                                               \
    {                                                                                                            \
        float rest = tangent.residual[c] = target[c] - corners[0][i][c];                                         \
        EDGE(0, c) EDGE(1, c) EDGE(2, c) tangent.error = larger(tangent.error, fabsf(rest));                     \
    }
    CHANNEL(0) CHANNEL(1) CHANNEL(2)
    float jacobian = determinant(tangent.edges[0], tangent.edges[1], tangent.edges[2]) * cube;
    tangent.scale = jacobian / (jacobian * jacobian + 1) * (cube / (NODES - 1));
    return tangent;
}

/* Return the move that makes this change in Lab, by Cramer's rule. */
INLINE Axes move_for(const Tangent at, const float *change) {
    const float *first = at.edges[0], *second = at.edges[1], *third = at.edges[2];
    return along_axes(at.order, (Path){determinant(change, second, third) * at.scale,
                                       determinant(first, change, third) * at.scale,
                                       determinant(first, second, change) * at.scale});
}

INLINE float advance(float point, float by) { return clamp(point, 1) + smaller(larger(by, -2), 2); }

/* Find the error at each point, and where one step of Newton's method takes it. */
CPU_DISPATCH static void newton_step(float (*restrict next)[BATCH], float *restrict errors, const float *table,
                                     Triples lab, Triples point, int n) {
    Corners nodes;
    Triples shares;
    float corners[4][BATCH][4];
    find_corners(nodes, shares, NODES, point, n);
    gather(corners, table, nodes, n);
    for (int i = 0; i < n; i++) {
        Tangent tangent = tangent_at(corners, shares, point, i, lab[0][i], lab[1][i], lab[2][i]);
        Axes by = move_for(tangent, tangent.residual);
        next[0][i] = advance(point[0][i], by.r), next[1][i] = advance(point[1][i], by.g);
        next[2][i] = advance(point[2][i], by.b);
        errors[i] = tangent.error;
    }
}

/* `result` holds the points to start from. Those not yet close enough are packed together for each iteration. */
static void solve(Triples result, const Array *arrays, Triples lab, int n) {
    const float *table = (const float *)arrays->data, tolerance = *(const float *)arrays[2].data;
    Triples target, point, kept, next;
    float best[BATCH], errors[BATCH];
    int32_t indexes[BATCH], pending = 0;
    newton_step(next, errors, table, lab, result, PADDED(n));
    for (int i = 0; i < n; i++) indexes[pending] = i, pending += errors[i] > tolerance;
    for (int i = 0; i < PADDED(pending); i++) {
        int from = i < pending ? indexes[i] : 0;
        for (int c = 0; c < 3; c++)
            target[c][i] = lab[c][from], kept[c][i] = result[c][from], point[c][i] = next[c][from];
        best[i] = errors[from];
    }
    memcpy(result, next, sizeof next);
    for (int iteration = 1; iteration < ITERATIONS && pending; iteration++) {
        n = pending, pending = 0;
        newton_step(next, errors, table, target, point, PADDED(n));
        for (int i = 0; i < n; i++) {
            int is_near = errors[i] <= tolerance, is_better = errors[i] < best[i];
            for (int c = 0; c < 3; c++) {
                float from = result[c][indexes[i]] = is_near ? next[c][i] : is_better ? point[c][i] : kept[c][i];
                point[c][pending] = is_better ? next[c][i] : (point[c][i] + from) / 2;
                kept[c][pending] = from, target[c][pending] = target[c][i];
            }
            best[pending] = smaller(errors[i], best[i]), indexes[pending] = indexes[i], pending += !is_near;
        }
    }
}

CPU_DISPATCH static void initial_guess(Triples points, const Array *arrays, Triples lab, int n) {
    Triples coarse;
    for (int i = 0; i < PADDED(n); i++) {
        coarse[0][i] = clamp(lab[0][i] / 100, 1);
        coarse[1][i] = clamp(lab[1][i] / 256 + 0.5f, 1), coarse[2][i] = clamp(lab[2][i] / 256 + 0.5f, 1);
    }
    look_up(points, (const float *)arrays[1].data, GUESSES, coarse, PADDED(n));
}

INLINE float slack_of(Triples lab, int i) {
    return yellow_slack(lab[1][i], lab[2][i]) * clamp((100 - lab[0][i]) / 2, 1);
}

/* Solve for these colours at a share of their chroma, starting from those of the last share tried. */
static void solve_at_chroma(Triples points, float *excesses, const Array *arrays, Triples lab, const float *slack,
                            const float *shares, int n) {
    Triples paler;
    for (int i = 0; i < PADDED(n); i++)
        paler[0][i] = lab[0][i], paler[1][i] = lab[1][i] * shares[i], paler[2][i] = lab[2][i] * shares[i];
    solve(points, arrays, paler, n);
    for (int i = 0; i < n; i++)
        excesses[i] = excess(points[0][i], points[1][i], points[2][i], 1 + slack[i] * (1 - shares[i]));
}

/* Fit by bisection, which is slow but sure, as in color/gamut.py. This overwrites `lab`. */
static void fit_by_bisection(Triples result, const Array *arrays, Triples lab, int n) {
    float slack[BATCH], low[BATCH], tried[BATCH], below[BATCH], above[BATCH], found[BATCH], width = 1;
    int32_t indexes[BATCH], count = 0;
    Triples points;
    initial_guess(result, arrays, lab, n), solve(result, arrays, lab, n);
    for (int i = 0; i < n; i++) {
        float outside = excess(result[0][i], result[1][i], result[2][i], 1);
        if (!(outside > GAMUT_TOLERANCE)) continue;
        slack[count] = slack_of(lab, i), below[count] = 0, above[count] = outside, indexes[count] = i;
        lab[0][count] = clamp(lab[0][i], 100), lab[1][count] = lab[1][i], lab[2][count++] = lab[2][i];
    }
    if (!count) return;
    for (int i = 0; i < PADDED(count); i++) low[i] = 0, points[0][i] = points[1][i] = points[2][i] = lab[0][i] / 100;
    for (int pass = 0; pass < BISECTIONS; pass++) {
        width /= 2;
        for (int i = 0; i < PADDED(count); i++) tried[i] = low[i] + width;
        solve_at_chroma(points, found, arrays, lab, slack, tried, count);
        for (int i = 0; i < count; i++)
            if (found[i] <= 0) low[i] = tried[i], below[i] = found[i];
            else above[i] = found[i];
    }
    for (int i = 0; i < count; i++)
        tried[i] = low[i] + width * clamp(-below[i] / larger(above[i] - below[i], 1e-12f), 1);
    solve_at_chroma(points, found, arrays, lab, slack, tried, count);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < count; i++) result[c][indexes[i]] = points[c][i];
}

/* Return how much chroma a colour can gain before a channel, at `point` and rising by `rate`, leaves the gamut. */
INLINE float headroom_of(float point, float rate, float limit, float slack) {
    float falling = rate < 0 ? -rate : rate + slack;
    return (rate < 0 ? point : limit - point) / larger(falling, 1e-9f);
}

typedef struct { Triples lab, point; float share[BATCH], slack[BATCH]; int32_t indexes[BATCH]; } Search;
typedef enum { PENDING, DONE, UNSURE } Outcome;

/* Take one step for both the point and the share of chroma, which goes as far as the local slopes say that it can. */
CPU_DISPATCH static void step_inside(Search *restrict s, int32_t *restrict outcomes, const Array *arrays, int n) {
    const float *table = (const float *)arrays->data, tolerance = *(const float *)arrays[2].data;
    Corners nodes;
    Triples shares;
    float corners[4][BATCH][4];
    find_corners(nodes, shares, NODES, s->point, n);
    gather(corners, table, nodes, n);
    for (int i = 0; i < n; i++) {
        float color[3] = {0, s->lab[1][i], s->lab[2][i]}, share = s->share[i], slack = s->slack[i];
        Tangent tangent = tangent_at(corners, shares, s->point, i, s->lab[0][i], color[1] * share, color[2] * share);
        Axes by = move_for(tangent, tangent.residual), rate = move_for(tangent, color);
        float r = advance(s->point[0][i], by.r), g = advance(s->point[1][i], by.g), b = advance(s->point[2][i], by.b);
        float limit = 1 + slack * (1 - share);
        float headroom = smaller(headroom_of(r, rate.r, limit, slack), headroom_of(g, rate.g, limit, slack));
        float more = larger(smaller(smaller(headroom, headroom_of(b, rate.b, limit, slack)), 1 - share), -share);
        r += rate.r * more, g += rate.g * more, b += rate.b * more, share += more;
        s->point[0][i] = r, s->point[1][i] = g, s->point[2][i] = b, s->share[i] = share;
        float chroma = fabsf(color[1]) + fabsf(color[2]), steepest = -smaller(smaller(rate.r, rate.g), rate.b);
        int is_near = (tangent.error + fabsf(more) * chroma <= tolerance) &
                      (excess(r, g, b, limit - slack * more) <= GAMUT_TOLERANCE);
        int is_unsure = ((share < 1) & (((s->lab[0][i] > LIGHT_YELLOW) & (slack > 1e-3f)) | (steepest > STEEPEST))) |
                        ((s->lab[0][i] > NEARLY_WHITE) & (chroma > 0));
        outcomes[i] = !is_near ? PENDING : is_unsure ? UNSURE : DONE;
    }
}

/* Fit by Newton's method, which is quick. List the colours that are left to bisection, and return their number. */
CPU_DISPATCH static int fit_by_newton(Triples result, int32_t *left, const Array *arrays, Triples lab, int n) {
    int32_t outcomes[BATCH], unfinished[BATCH + 1], count = 0;
    Search search, *s = &search;
    initial_guess(s->point, arrays, lab, n);
    for (int i = 0; i < PADDED(n); i++) {
        s->lab[0][i] = clamp(lab[0][i], 100), s->lab[1][i] = lab[1][i], s->lab[2][i] = lab[2][i];
        s->share[i] = 1, s->slack[i] = slack_of(lab, i), s->indexes[i] = i;
    }
    for (int iteration = 1; n; iteration++) {
        int listed = 0;
        step_inside(s, outcomes, arrays, PADDED(n));
        if (iteration == 1) memcpy(result, s->point, sizeof s->point);
        for (int i = 0; i < n && iteration > 1; i++)
            for (int c = 0; c < 3; c++) result[c][s->indexes[i]] = s->point[c][i];
        for (int i = 0; i < n; i++) unfinished[listed] = i, listed += outcomes[i] != DONE;
        n = 0;
        for (int i = 0; i < listed; i++) {
            int from = unfinished[i];
            if (outcomes[from] == UNSURE || iteration == ITERATIONS) {
                left[count++] = s->indexes[from];
                continue;
            }
            for (int c = 0; c < 3; c++) s->lab[c][n] = s->lab[c][from], s->point[c][n] = s->point[c][from];
            s->share[n] = s->share[from], s->slack[n] = s->slack[from], s->indexes[n++] = s->indexes[from];
        }
    }
    return count;
}

static void to_lab(Triples lab, const Instruction *instruction, Triples points, int n) {
    look_up(lab, (const float *)instruction->arrays->data, NODES, points, PADDED(n));
}

/* With a `number`, colours outside the gamut give up chroma. */
static void from_lab(Triples points, const Instruction *instruction, Triples lab, int n) {
    if (!instruction->number) {
        initial_guess(points, instruction->arrays, lab, n), solve(points, instruction->arrays, lab, n);
        return;
    }
    Triples rest, fitted;
    int32_t left[BATCH], count = fit_by_newton(points, left, instruction->arrays, lab, n);
    if (!count) return;
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < PADDED(count); i++) rest[c][i] = i < count ? lab[c][left[i]] : 0;
    fit_by_bisection(fitted, instruction->arrays, rest, count);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < count; i++) points[c][left[i]] = fitted[c][i];
}

static void convert_in_batches(Chunk *s, void (*convert)(Triples, const Instruction *, Triples, int)) {
    const float *inputs[] = {s->a, s->b, s->c};
    Triples batch, converted;
    for (int start = 0; start < s->n; start += BATCH) {
        int n = s->n - start < BATCH ? s->n - start : BATCH;
        for (int c = 0; c < 3; c++) memcpy(batch[c], inputs[c] + start, PADDED(n) * sizeof(float));
        convert(converted, s->instruction, batch, n);
        for (int c = 0; c < 3; c++) memcpy(s->parts[c] + start, converted[c], PADDED(n) * sizeof(float));
    }
}

static void lut_to_lab(Chunk *s) { convert_in_batches(s, to_lab); }
static void lut_from_lab(Chunk *s) { convert_in_batches(s, from_lab); }

OPERATION_LIST(lut_profile_ops, {"lut_to_lab", lut_to_lab}, {"lut_from_lab", lut_from_lab});
