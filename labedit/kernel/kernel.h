/* What the kernel's files share. An operation does one thing to a stretch of a row, in a loop that compilers
 * vectorise. Each has a twin in NumPy, which is the reference and holds the reasons. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define PER_CPU __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define PER_CPU
#endif
#if defined(__GNUC__) && !defined(__clang__) /* GCC vectorises table look-ups into something slower */
#define ONE_BY_ONE __attribute__((noinline, optimize("no-tree-vectorize", "unroll-loops")))
#else
#define ONE_BY_ONE
#endif
#ifdef _MSC_VER
#define restrict __restrict
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

#define RUN 1024 /* pixels in a stretch, so that all of a program's working values stay in the nearest cache */
#define LANES 16 /* stretches and rows have room for a multiple of this, so that no loop has a remainder */
#define MOST_PARTS 4
#define PADDED(n) (((n) + LANES - 1) & ~(LANES - 1))
#define EACH(s) for (int i = 0, end = PADDED((s)->n); i < end; i++)

/* An array of the caller's. Strides are in bytes. */
typedef struct { char *data; ptrdiff_t down, across; int rows, columns; char type; } Grid;

/* Where a value lives: in a constant or one stretch, if `depth` is 0, or else in a ring of whole rows. */
typedef struct { float *data; int depth, is_constant; } Slot;

/* The picture's size, and the pixels wanted. Rows and columns are counted in steps from `top` and `left`;
 * `margin` of the `span` columns that are worked on lie to the left of those wanted. */
typedef struct { int height, width, top, rows, row_step, left, columns, column_step, margin, span; } Area;

typedef struct Stretch Stretch;
typedef struct Instruction Instruction;

/* `by_row` is called once for each row, before its stretches, and may use `room` rows of scratch. */
typedef struct { const char *name; void (*by_stretch)(Stretch *); void (*by_row)(Stretch *); int room; } Operation;

struct Instruction {
    const Operation *operation;
    Slot out, in[3];
    float *starts[4]; /* of the inputs and then the output, in the present row */
    int parts; /* how many of the next instructions only say where its results go */
    const Grid *grids;
    int number, constants; /* a bit of `constants` for each input that is one */
    float *scratch;
    int held[2]; /* which rows the scratch holds, counting from 1 */
};

struct Stretch {
    float *out;
    const float *a, *b, *c;
    int x, y, n, skip; /* `skip` is how many of the next instructions to pass over */
    Instruction *instruction;
    const Area *area;
    float *parts[MOST_PARTS]; /* where an operation that has several results writes them */
    float *spare_row; /* for any operation's use during one call, with room beyond each end */
};

extern const Operation arithmetic[], arrays[], blurs[], colors[], lut_profiles[];

/* GCC takes the larger of two variables in one instruction, but needs several if it can see that one is a constant. */
extern const float unseen_zero;
#ifdef __GNUC__
#define UNSEEN(y) (__builtin_constant_p(y) ? (y) + unseen_zero : (y))
#else
#define UNSEEN(y) (y)
#endif

INLINE float larger(float x, float y) { return y = UNSEEN(y), x > y ? x : y; }
INLINE float smaller(float x, float y) { return y = UNSEEN(y), x < y ? x : y; }
INLINE float clamp(float x, float top) { return smaller(larger(x, 0), top); } /* NaN becomes 0 */
INLINE int32_t bits_of(float x) { int32_t bits; memcpy(&bits, &x, 4); return bits; }
INLINE float from_bits(int32_t bits) { float x; memcpy(&x, &bits, 4); return x; }

INLINE int mirrored(int index, int size) {
    if (index >= 0 && index < size) return index;
    index = (index % (2 * size) + 2 * size) % (2 * size);
    return index < size ? index : 2 * size - 1 - index;
}

INLINE float *row_of(Slot slot, int y, const Area *area) {
    return slot.data + (ptrdiff_t)((y + area->top) % slot.depth) * PADDED(area->span);
}

/* For x above 0. A third of the exponent is a guess at 1 over the root, and a polynomial in its miss mends it. */
INLINE float cube_root(float x) {
    float inverse = from_bits((int32_t)(1419880000.0f - (float)bits_of(x) * (1.0f / 3)));
    float root = x * inverse * inverse, miss = 1 - root * inverse;
    float rest = 0.555537678f + miss * (0.493694057f + miss * (0.458334164f + miss * 0.439999378f));
    return root + root * miss * (0.666666856f + miss * rest);
}

#define GAMUT_TOLERANCE 1e-5f
#define HALVINGS 8

INLINE float yellow_slack(float a, float b) {
    float yellow = larger(0.99f * b - 0.14f * a, 0), nearness = yellow * yellow / larger(a * a + b * b, 1e-12f);
    nearness = nearness > 0.5f ? nearness : 0;
    for (int squaring = 0; squaring < 5; squaring++) nearness *= nearness;
    return 0.003f * yellow * nearness;
}

INLINE float excess(float r, float g, float b, float top) {
    return larger(larger(larger(r, g), b) - top, -smaller(smaller(r, g), b));
}
