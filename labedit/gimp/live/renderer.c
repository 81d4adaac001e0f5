/* Rendering a program by the kernel's interpreter, tile by tile.
 *
 * The passes before the last fill small maps, as a wide blur needs. Those are kept, and after a change to the layer
 * only the part that depends on it is filled again. */

#include <stdlib.h>

#include "live.h"

#define TILE_WIDTH 512
#define TILE_HEIGHT 128
#define BAND_TILES 8 /* rows of tiles that are fetched together */
#define MAP_BUDGET 16 /* floats in all the maps, for each pixel of the layer */
#define MAX_VALUE 1e30f

typedef struct {
    Size size, out_size; /* the pass's, for this layer */
    float *map; /* its outputs, one after another */
    Rect stale; /* the part of that which must be filled before it is read */
    int reads_layer;
    char reads_pass[MAX_PASSES];
} Stage;

struct Renderer {
    const Program *program;
    Size size;
    Array *arrays; /* by their numbers; the layer's planes are set for each tile */
    Stage stages[MAX_PASSES];
};

/* Some outputs of one pass, to be shared among threads in blocks. */
typedef struct {
    const Renderer *renderer;
    const Pass *pass;
    const Stage *stage;
    const Host *host;
    Rect area;
    Size block;
    char *failed; /* for each block */
} Job;

INLINE Rect all_of(Size size) { return (Rect){0, 0, size.width, size.height}; }
INLINE size_t area_of(Size size) { return (size_t)size.width * size.height; }
INLINE int divided_up(int64_t total, int part) { return (int)((total + part - 1) / part); }

static Rect enclosing(Rect a, Rect b) {
    if (is_empty(a) || is_empty(b)) return is_empty(a) ? b : a;
    int x = min_of(a.x, b.x), y = min_of(a.y, b.y);
    return (Rect){x, y, max_of(a.x + a.width, b.x + b.width) - x, max_of(a.y + a.height, b.y + b.height) - y};
}

/* Return the part of one grid that covers a rectangle of another, and all that resampling mixes with it. */
static Rect resampled(Rect r, Size from, Size to) {
    if (is_empty(r) || same_size(from, to)) return r;
    r = intersection(grown(r, 1), all_of(from));
    int x = (int)((int64_t)r.x * to.width / from.width), y = (int)((int64_t)r.y * to.height / from.height);
    int right = divided_up((int64_t)(r.x + r.width) * to.width, from.width);
    int bottom = divided_up((int64_t)(r.y + r.height) * to.height, from.height);
    return intersection(grown((Rect){x, y, right - x, bottom - y}, 1), all_of(to));
}

/* Return the array of one of `channels` interleaved planes, which is indexed as if `area` were part of a whole. */
static Array plane_of(const float *data, Rect area, int channels) {
    ptrdiff_t column = channels * sizeof(float), row = column * area.width;
    char *origin = (char *)((uintptr_t)data - (uintptr_t)(area.y * row + area.x * column));
    return (Array){origin, row, column, area.height, area.width, 'f'};
}

/* Run the pass on a tile, into `outputs`. Gives the layer's pixels in `window`, for the caller to free; or NULL. */
static float *run_tile(const Job *job, Rect tile, const Array *outputs, Rect *window) {
    const Pass *pass = job->pass;
    Size size = job->stage->size;
    *window = intersection(grown(tile, reach_of(pass)), all_of(size));
    size_t count = job->stage->reads_layer ? (size_t)window->width * window->height : 1;
    float *pixels = malloc(count * LAYER_PLANES * sizeof(float));
    Array *arrays = calloc(pass->count, 2 * sizeof(Array));
    int is_done = pixels && arrays;
    if (is_done) {
        if (job->stage->reads_layer) job->host->read(job->host->context, window, pixels);
        for (int n = 0; n < 2 * pass->count; n++) {
            int number = pass->operands[n];
            if (number >= pass->first_output) arrays[n] = outputs[number - pass->first_output];
            else if (number >= LAYER_PLANES) arrays[n] = job->renderer->arrays[number];
            else if (number >= 0) arrays[n] = plane_of(pixels + number, *window, LAYER_PLANES);
        }
        int left = min_of(pass->margin, tile.x), right = min_of(pass->margin, size.width - tile.x - tile.width);
        Area area = {size.height, size.width, tile.y, tile.height, 1, tile.x, tile.width, 1, left, left + tile.width + right};
        is_done = run_program(pass->code, pass->count, pass->slots, pass->slot_count, arrays, &area);
    }
    free(arrays);
    return is_done ? pixels : (free(pixels), NULL);
}

static int render_result(const Job *job, Rect tile) {
    Rect window, own = {0, 0, tile.width, tile.height};
    Array outputs[3];
    float *result = calloc((size_t)tile.width * tile.height, LAYER_PLANES * sizeof(float));
    for (int n = 0; result && n < 3; n++) outputs[n] = plane_of(result + n, own, LAYER_PLANES);
    float *pixels = result ? run_tile(job, tile, outputs, &window) : NULL;
    int is_done = pixels != NULL;
    for (int y = 0; is_done && y < tile.height; y++) {
        float *to = result + (size_t)y * tile.width * LAYER_PLANES;
        const float *from = pixels + ((size_t)(tile.y + y - window.y) * window.width + tile.x - window.x) * LAYER_PLANES;
        /* Alpha stays as it is, and so does a value that came out as NaN or infinite. */
        for (int i = 0; i < tile.width * LAYER_PLANES; i++)
            to[i] = (((i & 3) != 3) & (fabsf(to[i]) < MAX_VALUE)) ? to[i] : from[i];
    }
    if (is_done) job->host->write(job->host->context, &tile, result);
    free(result), free(pixels);
    return is_done;
}

static float *map_row(const Stage *stage, int plane, int y) {
    return stage->map + plane * area_of(stage->out_size) + (size_t)y * stage->out_size.width;
}

static int fill_map(const Job *job, Rect tile) {
    Rect window;
    Array outputs[MAX_OUTPUTS];
    for (int n = 0; n < job->pass->outputs; n++)
        outputs[n] = plane_of(map_row(job->stage, n, tile.y) + tile.x, all_of(job->stage->out_size), 1);
    float *pixels = run_tile(job, tile, outputs, &window);
    int is_done = pixels != NULL;
    free(pixels);
    return is_done;
}

/* The pixels that one cell averages along an axis, and their weights: the twin of `tent_taps` in engine/maps.py. */
typedef struct { double centre, step; int first, end; float scale; } Tent;

INLINE float tent_weight(Tent tent, int index) { return (float)(tent.step - fabs(index - tent.centre)) * tent.scale; }

static Tent tent_of(int cell, int cells, int size) {
    double step = (double)size / cells, centre = (cell + 0.5) * step - 0.5, total = 0;
    Tent tent = {centre, step, (int)floor(centre - step) + 1, (int)ceil(centre + step), 1};
    for (int index = tent.first; index < tent.end; index++) total += tent_weight(tent, index);
    tent.scale = (float)(1 / total);
    return tent;
}

/* Add a tile of one plane to the cells of a block. `across` holds the tents of the block's columns. */
static void add_to_cells(const Stage *stage, int plane, const float *values, Rect tile, Rect block, const Tent *across) {
    for (int row = block.y; row < block.y + block.height; row++) {
        Tent down = tent_of(row, stage->out_size.height, stage->size.height);
        float line[2 * TILE_WIDTH] = {0}, *cells = map_row(stage, plane, row) + block.x;
        for (int index = down.first; index < down.end; index++) {
            int y = mirrored(index, stage->size.height) - tile.y;
            float weight = tent_weight(down, index);
            if (y >= 0 && y < tile.height)
                for (int x = 0; x < tile.width; x++) line[x] += weight * values[y * tile.width + x];
        }
        for (int column = 0; column < block.width; column++)
            for (int index = across[column].first; index < across[column].end; index++) {
                int x = mirrored(index, stage->size.width) - tile.x;
                if (x >= 0 && x < tile.width) cells[column] += tent_weight(across[column], index) * line[x];
            }
    }
}

static int reduce_into_map(const Job *job, Rect block) {
    const Stage *stage = job->stage;
    int planes = job->pass->outputs;
    Rect source = resampled(block, stage->out_size, stage->size), window;
    Size most = {min_of(source.width, 2 * TILE_WIDTH), min_of(source.height, 4 * TILE_HEIGHT)};
    Array outputs[MAX_OUTPUTS];
    float *values = calloc(planes * area_of(most), sizeof(float));
    Tent *across = malloc(block.width * sizeof(Tent));
    int is_done = values && across;
    for (int x = 0; is_done && x < block.width; x++)
        across[x] = tent_of(block.x + x, stage->out_size.width, stage->size.width);
    for (int n = 0; n < planes; n++)
        for (int y = 0; y < block.height; y++) memset(map_row(stage, n, block.y + y) + block.x, 0, block.width * sizeof(float));
    for (int y = 0; is_done && y < source.height; y += most.height)
        for (int x = 0; is_done && x < source.width; x += most.width) {
            Rect tile = intersection((Rect){source.x + x, source.y + y, most.width, most.height}, source);
            for (int n = 0; n < planes; n++)
                outputs[n] = plane_of(values + n * area_of(most), (Rect){0, 0, tile.width, tile.height}, 1);
            float *pixels = run_tile(job, tile, outputs, &window);
            is_done = pixels != NULL;
            free(pixels);
            for (int n = 0; is_done && n < planes; n++)
                add_to_cells(stage, n, values + n * area_of(most), tile, block, across);
        }
    free(values), free(across);
    return is_done;
}

static int block_count(const Job *job) {
    return divided_up(job->area.width, job->block.width) * divided_up(job->area.height, job->block.height);
}

static void work(int thread, int threads, void *context) {
    const Job *job = context;
    const Stage *stage = job->stage;
    int across = divided_up(job->area.width, job->block.width);
    for (int n = thread; n < block_count(job); n += threads) {
        int x = job->area.x + n % across * job->block.width, y = job->area.y + n / across * job->block.height;
        Rect block = intersection((Rect){x, y, job->block.width, job->block.height}, job->area);
        int is_reduced = !same_size(stage->size, stage->out_size);
        job->failed[n] = !(!stage->map ? render_result : is_reduced ? reduce_into_map : fill_map)(job, block);
    }
}

/* Return a size of blocks, in a pass's outputs, that is worth their margins. */
static Size block_size(const Pass *pass, const Stage *stage) {
    Size size = stage->size, out = stage->out_size;
    int tiles = min_of(1 + reach_of(pass) * 8 / TILE_HEIGHT, 8) + !same_size(size, out) * 2;
    return (Size){max_of((int)((int64_t)TILE_WIDTH * ((tiles + 3) / 4) * out.width / size.width), 8),
                  max_of((int)((int64_t)TILE_HEIGHT * tiles * out.height / size.height), 8)};
}

static int run_pass(const Renderer *renderer, int number, Rect area, const Host *host) {
    Job job = {renderer, renderer->program->passes + number, renderer->stages + number, host, area};
    job.block = block_size(job.pass, job.stage);
    int band = job.block.height * BAND_TILES, is_done = 1;
    for (int y = area.y; is_done && y < area.y + area.height; y += band) {
        job.area = intersection((Rect){area.x, y, area.width, band}, area);
        Rect source = resampled(job.area, job.stage->out_size, job.stage->size);
        source = intersection(grown(source, reach_of(job.pass)), all_of(job.stage->size));
        if (!(job.failed = calloc(block_count(&job), 1))) return 0;
        if (job.stage->reads_layer) host->fetch(host->context, &source);
        host->distribute(block_count(&job), work, &job);
        is_done = !memchr(job.failed, 1, block_count(&job));
        free(job.failed);
    }
    return is_done;
}

int labedit_live_render(Renderer *renderer, const Rect *area, const Host *host) {
    int last = renderer->program->pass_count - 1;
    for (int n = 0; n < last; n++) {
        if (!run_pass(renderer, n, renderer->stages[n].stale, host)) return 0;
        renderer->stages[n].stale = (Rect){0, 0, 0, 0};
    }
    return run_pass(renderer, last, intersection(*area, all_of(renderer->size)), host);
}

void labedit_live_invalidate(Renderer *renderer, Rect *area) {
    Rect changes[MAX_PASSES], in_layer = intersection(*area, all_of(renderer->size));
    for (int n = 0; n < renderer->program->pass_count; n++) {
        Stage *stage = renderer->stages + n;
        Rect change = stage->reads_layer ? in_layer : (Rect){0, 0, 0, 0};
        for (int k = 0; k < n; k++)
            if (stage->reads_pass[k])
                change = enclosing(change, resampled(changes[k], renderer->stages[k].out_size, stage->size));
        change = intersection(grown(change, reach_of(renderer->program->passes + n)), all_of(stage->size));
        *area = changes[n] = resampled(change, stage->size, stage->out_size);
        stage->stale = enclosing(stage->stale, changes[n]);
    }
}

/* On a layer of another size, cells keep their size in pixels. */
static Size fitted(Size size, Size from, Size to) {
    return (Size){divided_up((int64_t)size.width * to.width, from.width),
                  divided_up((int64_t)size.height * to.height, from.height)};
}

static void find_sources(Stage *stage, const Program *program, int number) {
    const Pass *pass = program->passes + number;
    stage->reads_layer = number == program->pass_count - 1; /* for its alpha */
    for (const int32_t *array = pass->operands; array < pass->operands + 2 * pass->count; array++) {
        stage->reads_layer |= *array >= 0 && *array < LAYER_PLANES;
        for (int k = 0; k < number; k++)
            stage->reads_pass[k] |= *array >= program->passes[k].first_output && *array < program->passes[k + 1].first_output;
    }
}

static const char *start(Renderer *renderer, const Program *program, Size size) {
    static const char no_memory[] = "needs more memory than is free";
    if (size.width < 1 || size.height < 1 || size.width > MAX_SIDE || size.height > MAX_SIDE)
        return "has no layer of a size that it can work on";
    if (program->uses_places && !same_size(size, program->size))
        return "acts on places in the layer, whose size has changed since";
    int last = program->pass_count - 1;
    if (!renderer || !(renderer->arrays = calloc(program->passes[last].first_output, sizeof(Array)))) return no_memory;
    renderer->program = program, renderer->size = size;
    memcpy(renderer->arrays + LAYER_PLANES, program->tables, program->table_count * sizeof(Array));
    int64_t budget = MAP_BUDGET * (int64_t)size.width * size.height + MAX_PASSES * MAX_OUTPUTS;
    for (int n = 0; n <= last; n++) {
        const Pass *pass = program->passes + n;
        Stage *stage = renderer->stages + n;
        stage->size = fitted(pass->size, program->size, size);
        stage->out_size = fitted(pass->out_size, program->size, size);
        stage->stale = all_of(stage->out_size);
        find_sources(stage, program, n);
        if (n == last) break;
        if ((budget -= (int64_t)pass->outputs * stage->out_size.width * stage->out_size.height) < 0) return "is too large";
        if (!(stage->map = calloc(area_of(stage->out_size), pass->outputs * sizeof(float)))) return no_memory;
        for (int k = 0; k < pass->outputs; k++)
            renderer->arrays[pass->first_output + k] = plane_of(map_row(stage, k, 0), all_of(stage->out_size), 1);
    }
    return NULL;
}

Renderer *labedit_live_start(const Program *program, int width, int height, const char **problem) {
    Renderer *renderer = calloc(1, sizeof(Renderer));
    if (!(*problem = start(renderer, program, (Size){width, height}))) return renderer;
    labedit_live_stop(renderer);
    return NULL;
}

void labedit_live_stop(Renderer *renderer) {
    if (!renderer) return;
    for (int n = 0; n < MAX_PASSES; n++) free(renderer->stages[n].map);
    free(renderer->arrays), free(renderer);
}
