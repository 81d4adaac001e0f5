/* What the kernel's files share. An operation does one thing to a chunk of a row, in a loop that compilers
 * vectorise. Each has a twin in NumPy, which is the reference and holds the reasons. */

#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* A function so marked is compiled for AVX-512, for AVX2 and for neither, and the best is chosen at run time. Arm
 * always has NEON. GCC needs glibc for this; Zig, which builds the wheels, needs wheels/cpu.c. */
#if defined(__x86_64__) && !defined(NO_CPU_DISPATCH) &&                                                          \
    (defined(BUILT_BY_ZIG) || (defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12))
#define CPU_DISPATCH __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define CPU_DISPATCH
#endif
#if defined(__GNUC__) && !defined(__clang__) /* GCC vectorises table look-ups into something slower */
#define NO_VECTORIZE __attribute__((noinline, optimize("no-tree-vectorize", "unroll-loops")))
#define KEEP_LOOP _Pragma("GCC unroll 1") /* and unrolls a short loop before it can become one vector operation */
#else
#define NO_VECTORIZE
#define KEEP_LOOP
#endif
#ifdef _MSC_VER
#define restrict __restrict
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

#define CHUNK 1024 /* pixels in a chunk, so that all of a program's working values stay in the nearest cache */
#define LANES 16 /* chunks and rows are padded to a multiple of this, so that no loop has a remainder */
#define MAX_PARTS 4
#define MAX_TAPS 65 /* of a blur, from its middle outwards */
#define PHASES 512 /* positions between two pixels that a warp tells apart */
#define PADDED(n) (((n) + LANES - 1) & ~(LANES - 1))
#define EACH(s) for (int i = 0, end = PADDED((s)->n); i < end; i++)

/* An array of the caller's. Strides are in bytes. */
typedef struct { char *data; ptrdiff_t row_stride, column_stride; int rows, columns; char type; } Array;

/* Where a value lives: in a constant or one chunk, if `depth` is 0, or else in a ring buffer of whole rows. */
typedef struct { float *data; int depth, is_constant; } Slot;

/* The picture's size, and the pixels wanted. Rows and columns are counted in steps from `top` and `left`;
 * `margin` of the `span` columns that are worked on lie to the left of those wanted. */
typedef struct { int height, width, top, rows, row_step, left, columns, column_step, margin, span; } Area;

typedef struct Chunk Chunk;
typedef struct Instruction Instruction;

/* `by_row` is called once for each row, before its chunks, and may use `scratch_rows` rows of scratch. */
typedef struct { const char *name; void (*by_chunk)(Chunk *), (*by_row)(Chunk *); int scratch_rows; } Operation;

struct Instruction {
    const Operation *operation;
    Slot out, in[3];
    float *starts[4]; /* of the inputs and then the output, in the present row */
    int parts; /* how many of the next instructions only say where its results go */
    const Array *arrays;
    int number, constants; /* an immediate operand; and a bit for each input that is a constant */
    float *scratch;
    int cached_rows[2]; /* which rows the scratch holds, counting from 1 */
};

struct Chunk {
    float *out;
    const float *a, *b, *c;
    int x, y, n, skip; /* `skip` is how many of the next instructions to pass over */
    Instruction *instruction;
    const Area *area;
    float *parts[MAX_PARTS]; /* where an operation that has several results writes them */
    float *spare_row; /* for any operation's use during one call, with a margin at each end */
};

typedef struct { const Operation *items; int count; } OperationList;
#define OPERATION_LIST(name, ...)                                                                                \
    static const Operation name##_items[] = {__VA_ARGS__};                                                       \
    const OperationList name = {name##_items, sizeof name##_items / sizeof(Operation)}
extern const OperationList arithmetic_ops, array_ops, blur_ops, color_ops, drawing_ops, lut_profile_ops;

/* Opcodes count through those lists, so they differ between builds. Returns NULL beyond the last. */
const Operation *operation_of(int opcode);

typedef struct { int32_t operation, lead, out, in[3], first_array, number; } Encoded;
typedef struct { int32_t depth; float constant; } EncodedSlot; /* a constant has a depth of -1 */

/* Returns 0 if there is too little memory. */
int run_program(const Encoded *code, int count, const EncodedSlot *slots, int slot_count, const Array *arrays,
                const Area *area);

void warp(const Array *arrays);
void apply_lut(const Array *arrays);

/* Loops that are called directly, and not from a program. Their arrays are contiguous. */
void search_patches(const Array *arrays), vote_patches(const Array *arrays);

/* GCC takes the larger of two variables in one instruction, but needs several if it can see that one is a constant. */
extern const float opaque_zero;
#ifdef __GNUC__
#define HIDE_CONSTANT(y) (__builtin_constant_p(y) ? (y) + opaque_zero : (y))
#else
#define HIDE_CONSTANT(y) (y)
#endif

INLINE float larger(float x, float y) { y = HIDE_CONSTANT(y); return x > y ? x : y; }
INLINE float smaller(float x, float y) { y = HIDE_CONSTANT(y); return x < y ? x : y; }
INLINE float clamp(float x, float max_value) { return smaller(larger(x, 0), max_value); } /* NaN becomes 0 */
INLINE int32_t bits_of(float x) { int32_t bits; memcpy(&bits, &x, 4); return bits; }
INLINE float from_bits(int32_t bits) { float x; memcpy(&x, &bits, 4); return x; }

INLINE int wrap(int index, int size) { return index >= 0 && index < size ? index : (index % size + size) % size; }

INLINE int column_at(const Area *area, int x) { return area->left + (x - area->margin) * area->column_step; }

INLINE int mirrored(int index, int size) {
    if (index >= 0 && index < size) return index;
    index = (index % (2 * size) + 2 * size) % (2 * size);
    return index < size ? index : 2 * size - 1 - index;
}

INLINE float *row_of(Slot slot, int y, const Area *area) {
    return slot.data + (ptrdiff_t)((y + area->top) % slot.depth) * PADDED(area->span);
}

/* For x above 0. A third of the exponent estimates 1 over the root, and a polynomial in its error refines that. */
INLINE float cube_root(float x) {
    float inverse = from_bits((int32_t)(1419880000.0f - (float)bits_of(x) * (1.0f / 3)));
    float root = x * inverse * inverse, error = 1 - root * inverse;
    float tail = 0.555537678f + error * (0.493694057f + error * (0.458334164f + error * 0.439999378f));
    return root + root * error * (0.666666856f + error * tail);
}

/* Gamut fitting, as in color/gamut.py. */
#define GAMUT_TOLERANCE 1e-5f
#define BISECTIONS 8

INLINE float yellow_slack(float a, float b) {
    float yellow = larger(0.99f * b - 0.14f * a, 0), closeness = yellow * yellow / larger(a * a + b * b, 1e-12f);
    closeness = closeness > 0.5f ? closeness : 0;
    for (int squaring = 0; squaring < 5; squaring++) closeness *= closeness;
    return 0.003f * yellow * closeness;
}

INLINE float excess(float r, float g, float b, float max_value) {
    return larger(larger(larger(r, g), b) - max_value, -smaller(smaller(r, g), b));
}
