/* A live filter's program: reading it from its stored form, and rendering it. Nothing here knows of GEGL. */

#pragma once

#include "../../kernel/kernel.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif

#define LAYER_PLANES 4 /* the first arrays: the layer's linear R, G and B, and its alpha */
#define MAX_PASSES 128
#define MAX_OUTPUTS 32 /* of one pass */
#define MAX_SIDE 524288 /* GIMP's own limit */

typedef struct { int x, y, width, height; } Rect;
typedef struct { int width, height; } Size;

/* One run of the interpreter over a grid. If `out_size` is smaller than `size`, its results are averaged down. */
typedef struct {
    Size size, out_size;
    int first_output, outputs, margin, slot_count, count;
    EncodedSlot *slots;
    Encoded *code;
    int32_t *operands; /* two arrays' numbers for each instruction, or -1 */
} Pass;

/* The arrays are the layer's planes, then the tables, and then each pass's outputs. The last pass gives the result. */
typedef struct {
    Size size; /* of the layer that it was made for */
    float to_xyz[9]; /* from its linear RGB */
    int table_count, pass_count;
    int uses_places; /* so that it fits only a layer of its own size */
    Array *tables;
    Pass passes[MAX_PASSES];
} Program;

/* Check all of a stored program. On failure, return NULL and set `problem` to words that follow "it". */
EXPORT Program *labedit_live_read(const char *text, const char **problem);
EXPORT void labedit_live_free(Program *program);

/* Where pixels come from and go to, as linear RGBA floats. `read` and `write` are called from `distribute`'s threads. */
typedef struct {
    void *context;
    void (*fetch)(void *context, const Rect *area); /* announces where the next reads will lie */
    void (*read)(void *context, const Rect *area, float *pixels);
    void (*write)(void *context, const Rect *area, const float *pixels);
    void (*distribute)(int most, void (*work)(int thread, int threads, void *job), void *job);
} Host;

/* A program, fitted to a layer's size, with the maps that its earlier passes fill. */
typedef struct Renderer Renderer;

EXPORT Renderer *labedit_live_start(const Program *program, int width, int height, const char **problem);
EXPORT void labedit_live_stop(Renderer *renderer);

/* Note that part of the layer has changed, and widen `area` to all of the result that depends on it. */
EXPORT void labedit_live_invalidate(Renderer *renderer, Rect *area);

/* Render part of the layer. Returns 0 if there is too little memory. */
EXPORT int labedit_live_render(Renderer *renderer, const Rect *area, const Host *host);

INLINE int min_of(int a, int b) { return a < b ? a : b; }
INLINE int max_of(int a, int b) { return a > b ? a : b; }
INLINE int same_size(Size a, Size b) { return a.width == b.width && a.height == b.height; }
INLINE int is_empty(Rect r) { return r.width <= 0 || r.height <= 0; }
INLINE int reach_of(const Pass *pass) { return max_of(pass->margin, pass->code->lead); }

INLINE Rect intersection(Rect a, Rect b) {
    int x = max_of(a.x, b.x), y = max_of(a.y, b.y);
    int64_t right = (int64_t)a.x + a.width, bottom = (int64_t)a.y + a.height;
    if (right > (int64_t)b.x + b.width) right = (int64_t)b.x + b.width;
    if (bottom > (int64_t)b.y + b.height) bottom = (int64_t)b.y + b.height;
    return right > x && bottom > y ? (Rect){x, y, (int)(right - x), (int)(bottom - y)} : (Rect){0, 0, 0, 0};
}

INLINE Rect grown(Rect r, int by) {
    return is_empty(r) ? r : (Rect){r.x - by, r.y - by, r.width + 2 * by, r.height + 2 * by};
}
