/* Reading and writing the caller's arrays: pixels, maps and tables. */

#include "kernel.h"

#ifdef __SSE__
#include <xmmintrin.h>
#endif

#define BY_TYPE(type, DO)                                                                                        \
    if (type == 'B') DO(uint8_t) else if (type == 'H') DO(uint16_t) else DO(float)

INLINE int wrapped(int index, int size) { return index >= 0 && index < size ? index : (index % size + size) % size; }

INLINE int column_at(const Area *area, int x) { return area->left + (x - area->margin) * area->column_step; }

ONE_BY_ONE static void read_samples(float *restrict out, const char *from, ptrdiff_t step, int n, char type,
                                    const float *table) {
#define READ(Sample)                                                                                             \
    {                                                                                                            \
        if (table) for (int i = 0; i < n; i++, from += step) out[i] = table[(int)*(const Sample *)from];         \
        else for (int i = 0; i < n; i++, from += step) out[i] = *(const Sample *)from;                           \
    }
    BY_TYPE(type, READ)
}

/* An array of the picture's size, through a table if `number` says that there is one. Columns wrap round. */
static void load(Stretch *s) {
    const Grid *grid = s->instruction->grids;
    const Area *area = s->area;
    const char *row = grid->data + (area->top + s->y * area->row_step) * grid->down;
    const float *table = s->instruction->number ? (const float *)grid[1].data : NULL;
    int is_index = table && grid->type != 'f' && grid[1].columns > (grid->type == 'B' ? 255 : 65535);
    for (int done = 0, n; done < s->n; done += n) {
        int column = wrapped(column_at(area, s->x + done), area->width);
        n = (area->width - 1 - column) / area->column_step + 1;
        n = n < s->n - done ? n : s->n - done;
        read_samples(s->out + done, row + column * grid->across, grid->across * area->column_step, n,
                     grid->type, is_index ? table : NULL);
    }
    if (table && !is_index) /* a sample may lie outside the table, or be NaN */
        for (int i = 0; i < s->n; i++) s->out[i] = table[(int)clamp(s->out[i], grid[1].columns - 1)];
}

ONE_BY_ONE static void write_samples(char *to, ptrdiff_t step, const int32_t *values, int n, char type,
                                     const char *table) {
#define WRITE(Sample)                                                                                            \
    {                                                                                                            \
        if (table) for (int i = 0; i < n; i++, to += step) *(Sample *)to = ((const Sample *)table)[values[i]];   \
        else for (int i = 0; i < n; i++, to += step) *(Sample *)to = (Sample)values[i];                          \
    }
    if (type == 'B') WRITE(uint8_t) else WRITE(uint16_t)
}

/* The part of a stretch that is wanted, without the margins: its length, and its first place in each. */
INLINE int wanted(const Stretch *s, int *in_stretch, int *in_result) {
    int start = s->x - s->area->margin, stop = start + s->n;
    *in_result = start < 0 ? 0 : start, *in_stretch = *in_result - start;
    return (stop < s->area->columns ? stop : s->area->columns) - *in_result;
}

/* Into an array of the result's size. Whole samples are rounded down, and go through a table as they do in `load`. */
PER_CPU static void store(Stretch *s) {
    const Grid *grid = s->instruction->grids;
    int first, column, n = wanted(s, &first, &column), has_table = s->instruction->number;
    if (n <= 0) return;
    char *to = grid->data + s->y * grid->down + column * grid->across;
    if (grid->type == 'f' && grid->across == sizeof(float)) memcpy(to, s->a + first, n * sizeof(float));
    else if (grid->type == 'f') for (int i = 0; i < n; i++) *(float *)(to + i * grid->across) = s->a[first + i];
    else {
        int32_t whole[RUN];
        float top = has_table ? grid[1].columns - 1 : grid->type == 'B' ? 255 : 65535;
        const float *values = s->a;
        EACH(s) whole[i] = (int32_t)clamp(values[i], top);
        write_samples(to, grid->across, whole + first, n, grid->type, has_table ? grid[1].data : NULL);
    }
}

/* Add to some rows of a float array: for each row of the result, the next two arrays list them and their weights. */
PER_CPU static void accumulate(Stretch *s) {
    const Grid *sums = s->instruction->grids, *rows = sums + 1, *weights = sums + 2;
    int first, column, n = wanted(s, &first, &column);
    const float *values = s->a + first;
    for (int tap = 0; tap < rows->columns; tap++) {
        float weight = ((const float *)(weights->data + s->y * weights->down))[tap];
        int row = ((const int32_t *)(rows->data + s->y * rows->down))[tap];
        float *restrict sum = (float *)(sums->data + row * sums->down) + column;
        if (weight != 0) for (int i = 0; i < n; i++) sum[i] += weight * values[i];
    }
}

INLINE double place_in(int index, int size, int other_size) { return (index + 0.5) * other_size / size - 0.5; }

ONE_BY_ONE static void stretch_row(float *restrict out, const char *row, const Grid *map, int n, const int32_t *lefts,
                                   const int32_t *rights, const float *shares) {
#define STRETCH(Sample)                                                                                          \
    for (int i = 0; i < n; i++) {                                                                                \
        float left = *(const Sample *)(row + lefts[i] * map->across);                                            \
        out[i] = left + shares[i] * (*(const Sample *)(row + rights[i] * map->across) - left);                   \
    }
    BY_TYPE(map->type, STRETCH)
}

/* A smaller map is stretched over the picture; `number` says whether it wraps. The two rows in use are kept wide. */
static void widen_rows(Stretch *s) {
    Instruction *own = s->instruction;
    const Area *area = s->area;
    const Grid *map = own->grids;
    int span = PADDED(area->span);
    int32_t *lefts = (int32_t *)own->scratch + 2 * span, *rights = lefts + span;
    float *shares = own->scratch + 4 * span;
    for (int x = 0; x < area->span && !own->held[0]; x++) {
        double place = place_in(column_at(area, x), area->width, map->columns);
        int left = (int)floor(place);
        shares[x] = (float)(place - left);
        lefts[x] = own->number ? wrapped(left, map->columns) : mirrored(left, map->columns);
        rights[x] = own->number ? wrapped(left + 1, map->columns) : mirrored(left + 1, map->columns);
    }
    int above = (int)floor(place_in(area->top + s->y * area->row_step, area->height, map->rows));
    for (int row = above; row <= above + 1; row++)
        if (own->held[row & 1] != row + 2) {
            const char *from = map->data + mirrored(row, map->rows) * map->down;
            stretch_row(own->scratch + (row & 1) * span, from, map, area->span, lefts, rights, shares);
            own->held[row & 1] = row + 2;
        }
}

PER_CPU static void stretch(Stretch *s) {
    const Area *area = s->area;
    double place = place_in(area->top + s->y * area->row_step, area->height, s->instruction->grids->rows);
    int row = (int)floor(place), span = PADDED(area->span);
    const float *above = s->instruction->scratch + (row & 1) * span + s->x;
    const float *below = s->instruction->scratch + (~row & 1) * span + s->x;
    float share = (float)(place - row), *restrict out = s->out;
    EACH(s) out[i] = above[i] + share * (below[i] - above[i]);
}

/* Copy `count` floats from each place in a table. Copying them together is quicker than gathering each. */
#define GATHER(name, count)                                                                                      \
    ONE_BY_ONE static void name(float (*restrict out)[count], const float *table, const int32_t *places, int n) { \
        for (int i = 0; i < n; i++) memcpy(out[i], table + places[i] * count, sizeof out[i]);                    \
    }
GATHER(gather_ones, 1)
GATHER(gather_twos, 2)

/* The same for four, each into its own row. Compilers take three times as many shuffles to part them afterwards. */
ONE_BY_ONE static void gather_fours(float (*restrict out)[RUN], const float *table, const int32_t *places, int n) {
#ifdef __SSE__
    for (int i = 0; i < n; i += 4) {
        __m128 cells[4];
        for (int k = 0; k < 4; k++) cells[k] = _mm_loadu_ps(table + places[i + k]);
        _MM_TRANSPOSE4_PS(cells[0], cells[1], cells[2], cells[3]);
        for (int k = 0; k < 4; k++) _mm_storeu_ps(out[k] + i, cells[k]);
    }
#else
    for (int i = 0; i < n; i++)
        for (int k = 0; k < 4; k++) out[k][i] = table[places[i] + k];
#endif
}

PER_CPU static void take(Stretch *s) {
    int32_t places[RUN];
    float last = s->instruction->grids->columns - 1;
    EACH(s) places[i] = (int32_t)clamp(s->a[i], last);
    gather_ones((float(*)[1])s->out, (const float *)s->instruction->grids->data, places, PADDED(s->n));
}

/* Between the rows of a table, each of which holds a value and its rise to the next. */
PER_CPU static void interpolate(Stretch *s) {
    int32_t places[RUN];
    float lines[RUN][2], last = s->instruction->grids->rows - 1, *restrict out = s->out;
    EACH(s) {
        float place = clamp(s->a[i], last);
        places[i] = (int32_t)place, out[i] = place - places[i];
    }
    gather_twos(lines, (const float *)s->instruction->grids->data, places, PADDED(s->n));
    EACH(s) out[i] = lines[i][0] + lines[i][1] * out[i];
}

/* The same, down and across. A cell holds its value, its rise across, its rise down, and that one's rise across. */
PER_CPU static void interpolate_twice(Stretch *s) {
    const Grid *table = s->instruction->grids;
    int32_t places[RUN], columns = table->columns / 4;
    float cells[4][RUN], downs[RUN], bottom = table->rows - 1, right = columns - 1, *restrict out = s->out;
    EACH(s) {
        float down = clamp(s->a[i], bottom), across = clamp(s->b[i], right);
        places[i] = ((int32_t)down * columns + (int32_t)across) * 4;
        downs[i] = down - (int32_t)down, out[i] = across - (int32_t)across;
    }
    gather_fours(cells, (const float *)table->data, places, PADDED(s->n));
    EACH(s) out[i] = cells[0][i] + cells[1][i] * out[i] + (cells[2][i] + cells[3][i] * out[i]) * downs[i];
}

const Operation arrays[] = {
    {"load", load},
    {"store", store},
    {"accumulate", accumulate},
    {"stretch", stretch, widen_rows, 5},
    {"take", take},
    {"interpolate", interpolate},
    {"interpolate_twice", interpolate_twice},
    {NULL},
};
