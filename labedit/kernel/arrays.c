/* Reading and writing the caller's arrays: pixels, maps and tables. */

#include "kernel.h"

#ifdef __SSE__
#include <xmmintrin.h>
#endif

#define BY_TYPE(type, DO)                                                                                        \
    if (type == 'B') DO(uint8_t) else if (type == 'H') DO(uint16_t) else DO(float)

/* Ask for the samples that the next row will need. A tile's rows lie too far apart for the processor to foresee it. */
INLINE void prefetch(const char *samples, ptrdiff_t to_next_row, ptrdiff_t step, int n) {
#ifdef __GNUC__
    uintptr_t next = (uintptr_t)samples + to_next_row;
    for (ptrdiff_t at = 0; step <= 8 && at < n * step; at += 64) __builtin_prefetch((const void *)(next + at), 0, 2);
#endif
}

NO_VECTORIZE static void read_samples(float *restrict out, const char *from, ptrdiff_t step, int n, char type,
                                      const float *table) {
#define READ(Sample)                                                                                             \
    {                                                                                                            \
        if (table) for (int i = 0; i < n; i++, from += step) out[i] = table[(int)*(const Sample *)from];         \
        else for (int i = 0; i < n; i++, from += step) out[i] = *(const Sample *)from;                           \
    }
    BY_TYPE(type, READ)
}

/* Read an array of the picture's size, through a table if `number` says that there is one. Columns wrap round. */
static void load(Chunk *s) {
    const Array *array = s->instruction->arrays;
    const Area *area = s->area;
    const char *row = array->data + (area->top + s->y * area->row_step) * array->row_stride;
    const float *table = s->instruction->number ? (const float *)array[1].data : NULL;
    int is_in_range = table && array->type != 'f' && array[1].columns > (array->type == 'B' ? 255 : 65535);
    for (int done = 0, n; done < s->n; done += n) {
        int column = wrap(column_at(area, s->x + done), area->width);
        n = (area->width - 1 - column) / area->column_step + 1;
        n = n < s->n - done ? n : s->n - done;
        const char *from = row + column * array->column_stride;
        ptrdiff_t step = array->column_stride * area->column_step;
        prefetch(from, array->row_stride * area->row_step, step, n);
        read_samples(s->out + done, from, step, n, array->type, is_in_range ? table : NULL);
    }
    if (table && !is_in_range) /* a sample may lie outside the table, or be NaN */
        for (int i = 0; i < s->n; i++) s->out[i] = table[(int)clamp(s->out[i], array[1].columns - 1)];
}

NO_VECTORIZE static void write_samples(char *to, ptrdiff_t step, const int32_t *values, int n, char type,
                                       const char *table) {
#define WRITE(Sample)                                                                                            \
    {                                                                                                            \
        if (table) for (int i = 0; i < n; i++, to += step) *(Sample *)to = ((const Sample *)table)[values[i]];   \
        else for (int i = 0; i < n; i++, to += step) *(Sample *)to = (Sample)values[i];                          \
    }
    if (type == 'B') WRITE(uint8_t) else WRITE(uint16_t)
}

/* Return the length of a chunk without the margins, and set where that starts in the chunk and in the result. */
INLINE int without_margins(const Chunk *s, int *in_chunk, int *in_result) {
    int start = s->x - s->area->margin, stop = start + s->n;
    *in_result = start < 0 ? 0 : start, *in_chunk = *in_result - start;
    return (stop < s->area->columns ? stop : s->area->columns) - *in_result;
}

/* Write an array of the result's size. Integer samples are rounded down, and go through a table as in `load`. */
CPU_DISPATCH static void store(Chunk *s) {
    const Array *array = s->instruction->arrays;
    int first, column, n = without_margins(s, &first, &column), has_table = s->instruction->number;
    if (n <= 0) return;
    char *to = array->data + s->y * array->row_stride + column * array->column_stride;
    if (array->type == 'f' && array->column_stride == sizeof(float)) memcpy(to, s->a + first, n * sizeof(float));
    else if (array->type == 'f')
        for (int i = 0; i < n; i++) *(float *)(to + i * array->column_stride) = s->a[first + i];
    else {
        int32_t integers[CHUNK];
        float max_value = has_table ? array[1].columns - 1 : array->type == 'B' ? 255 : 65535;
        const float *values = s->a;
        EACH(s) integers[i] = (int32_t)clamp(values[i], max_value);
        prefetch(to, array->row_stride, array->column_stride, n);
        write_samples(to, array->column_stride, integers + first, n, array->type, has_table ? array[1].data : NULL);
    }
}

/* Add to some rows of a float array: for each row of the result, the next two arrays list them and their weights. */
CPU_DISPATCH static void accumulate(Chunk *s) {
    const Array *sums = s->instruction->arrays, *rows = sums + 1, *weights = sums + 2;
    int first, column, n = without_margins(s, &first, &column);
    const float *values = s->a + first;
    for (int tap = 0; tap < rows->columns; tap++) {
        float weight = ((const float *)(weights->data + s->y * weights->row_stride))[tap];
        int row = ((const int32_t *)(rows->data + s->y * rows->row_stride))[tap];
        float *restrict sum = (float *)(sums->data + row * sums->row_stride) + column;
        if (weight != 0) for (int i = 0; i < n; i++) sum[i] += weight * values[i];
    }
}

/* Copy the input, with sprites over it wherever they are not NaN. A row of the first array is a sprite's top, left,
 * height and width, and where its values start in the second. */
static void paste(Chunk *s) {
    const Array *sprites = s->instruction->arrays;
    const Area *area = s->area;
    int row = area->top + s->y * area->row_step, step = area->column_step;
    memmove(s->out, s->a, PADDED(s->n) * sizeof(float));
    for (int index = 0; index < sprites->rows; index++) {
        const int32_t *box = (const int32_t *)(sprites->data + index * sprites->row_stride);
        if (row < box[0] || row >= box[0] + box[2]) continue;
        const float *values = (const float *)sprites[1].data + box[4] + (ptrdiff_t)(row - box[0]) * box[3];
        for (int i = 0; i < s->n;) {
            int column = wrap(column_at(area, s->x + i), area->width), x = column - box[1];
            if (x < 0) i += (step - 1 - x) / step;
            else if (x >= box[3]) i += (area->width - column + step - 1) / step;
            else for (; i < s->n && x < box[3]; i++, x += step) if (values[x] == values[x]) s->out[i] = values[x];
        }
    }
}

INLINE double source_position(int index, int size, int other_size) { return (index + 0.5) * other_size / size - 0.5; }

NO_VECTORIZE static void upsample_row(float *restrict out, const char *row, const Array *map, int n,
                                      const int32_t *lefts, const int32_t *rights, const float *fractions) {
#define UPSAMPLE(Sample)                                                                                         \
    for (int i = 0; i < n; i++) {                                                                                \
        float left = *(const Sample *)(row + lefts[i] * map->column_stride);                                     \
        out[i] = left + fractions[i] * (*(const Sample *)(row + rights[i] * map->column_stride) - left);         \
    }
    BY_TYPE(map->type, UPSAMPLE)
}

/* Upsample a smaller map bilinearly; `number` says whether it wraps. The two rows in use are cached at full width. */
static void upsample_rows(Chunk *s) {
    Instruction *instruction = s->instruction;
    const Area *area = s->area;
    const Array *map = instruction->arrays;
    int span = PADDED(area->span);
    int32_t *lefts = (int32_t *)instruction->scratch + 2 * span, *rights = lefts + span;
    float *fractions = instruction->scratch + 4 * span;
    for (int x = 0; x < area->span && !instruction->cached_rows[0]; x++) {
        double position = source_position(column_at(area, x), area->width, map->columns);
        int left = (int)floor(position);
        fractions[x] = (float)(position - left);
        lefts[x] = instruction->number ? wrap(left, map->columns) : mirrored(left, map->columns);
        rights[x] = instruction->number ? wrap(left + 1, map->columns) : mirrored(left + 1, map->columns);
    }
    int above = (int)floor(source_position(area->top + s->y * area->row_step, area->height, map->rows));
    for (int row = above; row <= above + 1; row++)
        if (instruction->cached_rows[row & 1] != row + 2) {
            const char *from = map->data + mirrored(row, map->rows) * map->row_stride;
            upsample_row(instruction->scratch + (row & 1) * span, from, map, area->span, lefts, rights, fractions);
            instruction->cached_rows[row & 1] = row + 2;
        }
}

CPU_DISPATCH static void upsample(Chunk *s) {
    const Area *area = s->area;
    double position = source_position(area->top + s->y * area->row_step, area->height, s->instruction->arrays->rows);
    int row = (int)floor(position), span = PADDED(area->span);
    const float *above = s->instruction->scratch + (row & 1) * span + s->x;
    const float *below = s->instruction->scratch + (~row & 1) * span + s->x;
    float fraction = (float)(position - row), *restrict out = s->out;
    EACH(s) out[i] = above[i] + fraction * (below[i] - above[i]);
}

/* Copy `count` floats from each index in a table. Copying them together is quicker than gathering each. */
#define GATHER(name, count)                                                                                      \
    NO_VECTORIZE static void name(float (*restrict out)[count], const float *table, const int32_t *indexes, int n) { \
        for (int i = 0; i < n; i++) memcpy(out[i], table + indexes[i] * count, sizeof out[i]);                   \
    }
GATHER(gather_ones, 1)
GATHER(gather_twos, 2)

/* The same for four, each into its own row. Compilers take three times as many shuffles to split them afterwards. */
NO_VECTORIZE static void gather_fours(float (*restrict out)[CHUNK], const float *table, const int32_t *indexes, int n) {
#ifdef __SSE__
    for (int i = 0; i < n; i += 4) {
        __m128 cells[4];
        for (int k = 0; k < 4; k++) cells[k] = _mm_loadu_ps(table + indexes[i + k]);
        _MM_TRANSPOSE4_PS(cells[0], cells[1], cells[2], cells[3]);
        for (int k = 0; k < 4; k++) _mm_storeu_ps(out[k] + i, cells[k]);
    }
#else
    for (int i = 0; i < n; i++)
        for (int k = 0; k < 4; k++) out[k][i] = table[indexes[i] + k];
#endif
}

CPU_DISPATCH static void take(Chunk *s) {
    int32_t indexes[CHUNK];
    float last = s->instruction->arrays->columns - 1;
    EACH(s) indexes[i] = (int32_t)clamp(s->a[i], last);
    gather_ones((float(*)[1])s->out, (const float *)s->instruction->arrays->data, indexes, PADDED(s->n));
}

/* Interpolate between the rows of a table, each of which holds a value and its slope to the next. */
CPU_DISPATCH static void interpolate(Chunk *s) {
    int32_t indexes[CHUNK];
    float lines[CHUNK][2], last = s->instruction->arrays->rows - 1, *restrict out = s->out;
    EACH(s) {
        float position = clamp(s->a[i], last);
        indexes[i] = (int32_t)position, out[i] = position - indexes[i];
    }
    gather_twos(lines, (const float *)s->instruction->arrays->data, indexes, PADDED(s->n));
    EACH(s) out[i] = lines[i][0] + lines[i][1] * out[i];
}

/* The same, bilinearly. A cell holds its value, its slope across, its slope down, and that one's slope across. */
CPU_DISPATCH static void interpolate_2d(Chunk *s) {
    const Array *table = s->instruction->arrays;
    int32_t indexes[CHUNK], columns = table->columns / 4;
    float cells[4][CHUNK], downs[CHUNK], bottom = table->rows - 1, right = columns - 1, *restrict out = s->out;
    EACH(s) {
        float down = clamp(s->a[i], bottom), across = clamp(s->b[i], right);
        indexes[i] = ((int32_t)down * columns + (int32_t)across) * 4;
        downs[i] = down - (int32_t)down, out[i] = across - (int32_t)across;
    }
    gather_fours(cells, (const float *)table->data, indexes, PADDED(s->n));
    EACH(s) out[i] = cells[0][i] + cells[1][i] * out[i] + (cells[2][i] + cells[3][i] * out[i]) * downs[i];
}

OPERATION_LIST(array_ops,
    {"load", load},
    {"store", store},
    {"accumulate", accumulate},
    {"paste", paste},
    {"upsample", upsample, upsample_rows, 5},
    {"take", take},
    {"interpolate", interpolate},
    {"interpolate_2d", interpolate_2d});
