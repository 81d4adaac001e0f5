/* Drawing brush strokes and polygons, a row at a time. engine/drawing.py has the formulas and makes the tables. */

#include "kernel.h"

typedef struct { double top, bottom, first, end, hardness, flow, erases; } Stroke;
typedef struct { double top, bottom, x, y, cos, sin, length, radius, taper, reach; } Segment;
typedef struct { double top, bottom, x, slope, direction; } Edge;

/* Evenly spaced pixels of one row: the first one's column, their spacing, their count, and their place in the span. */
typedef struct { int column, step, count, start; } Run;

/* Return the run that starts at `start` of the span. On a panorama, a new one starts where the columns wrap. */
INLINE Run run_from(const Area *area, int start) {
    int column = wrap(column_at(area, start), area->width), count = (area->width - 1 - column) / area->column_step + 1;
    return (Run){column, area->column_step, count < area->span - start ? count : area->span - start, start};
}

/* Return the index of the run's first pixel whose centre is at x or beyond. */
INLINE int index_at(Run run, double x) {
    double index = (x - 0.5 - run.column) / run.step;
    return index <= 0 ? 0 : index >= run.count ? run.count : (int)index + ((int)index < index);
}

INLINE float brush_profile(float distance, float radius, float hardness) {
    float middle = radius * (1 + hardness) / 2, width = larger(radius * (1 - hardness), 1);
    float share = clamp((larger(middle, 0.5f) - distance) * (1 / width) + 0.5f, 1);
    return share * share * (3 - 2 * share) * smaller(2 * middle, 1);
}

INLINE void cover(float *restrict coverage, const Segment *segment, float hardness, Run run, int from, int to, float dy) {
    float cos = segment->cos, sin = segment->sin, length = segment->length;
    float radius = segment->radius, taper = segment->taper, x = segment->x;
#define COVER(nearest_along, its_radius)                                                                         \
    for (int i = from; i < to; i++) {                                                                            \
        float dx = (run.column + i * run.step) + 0.5f - x;                                                       \
        float along = dx * cos + dy * sin, aside = dy * cos - dx * sin, nearest = clamp(nearest_along, length);  \
        float distance = sqrtf((along - nearest) * (along - nearest) + aside * aside);                           \
        coverage[i] = larger(coverage[i], brush_profile(distance, its_radius, hardness));                        \
    }
    if (taper == 0) COVER(along, radius)
    else COVER(along + taper * (aside * aside + 1e-3f) / larger(radius + taper * along, 1e-6f), radius + taper * nearest)
}

/* Paint one stroke over a run. `coverage` is all zeros before and after. */
INLINE void paint(const Stroke *stroke, const Segment *segments, Run run, double y, float *restrict kept,
                  float *restrict added, float *restrict coverage) {
    int first = run.count, end = 0;
    for (const Segment *each = segments + (int)stroke->first; each < segments + (int)stroke->end; each++) {
        if (y < each->top || y > each->bottom) continue;
        /* Only the part of the segment that is within reach of this row matters. */
        double dy = y - each->y, near = 0, far = each->length;
        if (each->sin != 0) {
            near = clamp((dy - each->reach) / each->sin, each->length);
            far = clamp((dy + each->reach) / each->sin, each->length);
        }
        double gap = larger(larger(each->top + each->reach - y, y - each->bottom + each->reach), 0);
        double reach = sqrtf(larger(each->reach * each->reach - gap * gap, 0));
        int from = index_at(run, each->x + smaller(near * each->cos, far * each->cos) - reach);
        int to = index_at(run, each->x + larger(near * each->cos, far * each->cos) + reach);
        if (from >= to) continue;
        to = from + PADDED(to - from) < run.count ? from + PADDED(to - from) : run.count; /* whole vectors are quicker */
        cover(coverage, each, stroke->hardness, run, from, to, dy);
        first = from < first ? from : first, end = to > end ? to : end;
    }
    float flow = stroke->flow, target = !stroke->erases;
    for (int i = first; i < end; i++) {
        float opacity = flow * coverage[i];
        kept[i] -= opacity * kept[i], added[i] += opacity * (target - added[i]), coverage[i] = 0;
    }
}

/* All the strokes together keep a share of the mask beneath, and add to that. Find both for a row. */
CPU_DISPATCH static void strokes_row(Chunk *s) {
    const Area *area = s->area;
    const Array *tables = s->instruction->arrays;
    const Stroke *strokes = (const Stroke *)tables[0].data;
    int span = PADDED(area->span);
    float *kept = s->instruction->scratch, *added = kept + span, *coverage = added + span;
    double y = area->top + s->y * area->row_step + 0.5;
    for (int i = 0; i < span; i++) kept[i] = 1, added[i] = 0;
    for (Run run = run_from(area, 0); run.count; run = run_from(area, run.start + run.count))
        for (const Stroke *each = strokes; each < strokes + tables[0].rows; each++)
            if (y >= each->top && y <= each->bottom)
                paint(each, (const Segment *)tables[1].data, run, y, kept + run.start, added + run.start, coverage);
}

CPU_DISPATCH static void strokes(Chunk *s) {
    const float *kept = s->instruction->scratch + s->x, *added = kept + PADDED(s->area->span), *beneath = s->a;
    float *restrict out = s->out;
    if (s->instruction->constants & 1) EACH(s) out[i] = beneath[0] * kept[i] + added[i];
    else EACH(s) out[i] = beneath[i] * kept[i] + added[i];
}

/* Return the share of a pixel's width that lies right of an edge, averaged as that goes from `left` to `right`. */
INLINE double share_right_of(double left, double right, int column) {
    double width = right - left + 1e-6, near = column + 1 - left, far = near - width;
    double high = fmin(fmax(near, 0), 1), low = fmin(fmax(far, 0), 1);
    return ((high * high - low * low) / 2 + fmax(near, 1) - fmax(far, 1)) / width;
}

/* Each edge adds its height in this row, with its direction's sign, to all that is right of it. */
static void polygon_row(Chunk *s) {
    const Area *area = s->area;
    const Array *table = s->instruction->arrays;
    int span = PADDED(area->span), y = area->top + s->y * area->row_step;
    float *areas = s->instruction->scratch, *steps = areas + span;
    memset(areas, 0, 2 * span * sizeof(float));
    for (Run run = run_from(area, 0); run.count; run = run_from(area, run.start + run.count)) {
        for (const Edge *edge = (const Edge *)table->data, *end = edge + table->rows; edge < end; edge++) {
            if (edge->bottom <= y || edge->top >= y + 1) continue;
            double top = fmax(edge->top, y), bottom = fmin(edge->bottom, y + 1), height = (bottom - top) * edge->direction;
            double upper = edge->x + (top - edge->top) * edge->slope, lower = edge->x + (bottom - edge->top) * edge->slope;
            double left = fmin(upper, lower), right = fmax(upper, lower);
            int i = index_at(run, left - 0.5), beyond = index_at(run, right + 0.5);
            for (; i < beyond; i++) areas[run.start + i] += height * share_right_of(left, right, run.column + i * run.step);
            if (beyond < run.count) steps[run.start + beyond] += height;
        }
        float winding = 0;
        for (int i = run.start; i < run.start + run.count; i++) {
            if (steps[i] != 0) winding += steps[i];
            areas[i] += winding;
        }
    }
}

CPU_DISPATCH static void polygon(Chunk *s) {
    const float *areas = s->instruction->scratch + s->x;
    float *restrict out = s->out;
    EACH(s) out[i] = smaller(fabsf(areas[i]), 1);
}

OPERATION_LIST(drawing_ops,
    {"strokes", strokes, strokes_row, 3},
    {"polygon", polygon, polygon_row, 2});
