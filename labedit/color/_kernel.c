/* 8- and 16-bit RGB pixels to Lab planes and back, in loops that compilers vectorise.
 * cie.py and gamut.py hold the same formulas in NumPy, with their reasons. kernel.py checks the layouts. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define PER_CPU __attribute__((target_clones("arch=x86-64-v3", "default"))) /* AVX2 where there is one */
#else
#define PER_CPU
#endif
#if defined(__GNUC__) && !defined(__clang__) /* GCC vectorises table look-ups into something slower */
#define ONE_BY_ONE __attribute__((noinline, optimize("no-tree-vectorize")))
#else
#define ONE_BY_ONE
#endif
#ifdef _MSC_VER
#define restrict __restrict
#define INLINE static __forceinline
#else
#define INLINE static inline __attribute__((always_inline))
#endif

#define RUN 1024 /* pixels converted at a time, so that the scratch rows stay in cache */
#define ENCODING_STEPS 8192
#define TOLERANCE 1e-5f
#define HALVINGS 8
#define YELLOW_SLACK 0.003f
#define KNEE (6.0f / 29)
#define TOE_SLOPE (841.0f / 108)
#define TOE_START (4.0f / 29)

typedef struct { float first, middle, last; } Triple;
typedef struct { float at[9]; } Matrix;

INLINE float larger(float x, float y) { return x > y ? x : y; }
INLINE float smaller(float x, float y) { return x < y ? x : y; }
INLINE float clamp(float x, float top) { return smaller(larger(x, 0), top); } /* NaN becomes 0 */

INLINE Triple mix(Matrix m, float first, float middle, float last) {
    float before = first - middle, after = last - middle;
    return (Triple){middle + (before * m.at[0] + after * m.at[2]), middle + (before * m.at[3] + after * m.at[5]),
                    middle + (before * m.at[6] + after * m.at[8])};
}

/* A third of the exponent as a first guess at the cube root, then a step of Halley's method and one of Newton's. */
INLINE float compress(float ratio) {
    float x = larger(ratio, KNEE * KNEE * KNEE), root;
    int32_t bits;
    memcpy(&bits, &x, 4);
    bits = (int32_t)((float)bits * (1.0f / 3)) + 709921077;
    memcpy(&root, &bits, 4);
    float cube = root * root * root;
    root += root * (x - cube) / (2 * cube + x);
    root += (x / (root * root) - root) * (1.0f / 3);
    return ratio > KNEE * KNEE * KNEE ? root : ratio * TOE_SLOPE + TOE_START;
}

INLINE float expand(float f) { return f > KNEE ? f * f * f : (f - TOE_START) * (1 / TOE_SLOPE); }

INLINE Triple linear_from_lab(Matrix m, float l, float a, float b) {
    float y = l * (1.0f / 116) + TOE_START;
    return mix(m, expand(y + a * (1.0f / 500)), expand(y), expand(y - b * (1.0f / 200)));
}

INLINE float excess(Triple c, float top) {
    return larger(larger(larger(c.first, c.middle), c.last) - top, -smaller(smaller(c.first, c.middle), c.last));
}

INLINE float excess_at(Matrix m, float l, float a, float b, float slack, float share) {
    return excess(linear_from_lab(m, l, a * share, b * share), 1 + slack * (1 - share));
}

ONE_BY_ONE static void look_up_linear(const void *pixels, int deep, int n, const float *table, float *restrict r,
                                      float *restrict g, float *restrict b) {
    const uint8_t *p8 = pixels;
    const uint16_t *p16 = pixels;
    if (deep)
        for (int i = 0; i < n; i++, p16 += 3) r[i] = table[p16[0]], g[i] = table[65536 + p16[1]], b[i] = table[131072 + p16[2]];
    else
        for (int i = 0; i < n; i++, p8 += 3) r[i] = table[p8[0]], g[i] = table[256 + p8[1]], b[i] = table[512 + p8[2]];
}

PER_CPU static void lab_in_place(int n, Matrix m, float *restrict l, float *restrict a, float *restrict b) {
    for (int i = 0; i < n; i++) {
        Triple ratios = mix(m, l[i], a[i], b[i]);
        l[i] = ratios.first, a[i] = ratios.middle, b[i] = ratios.last;
    }
    float *planes[3] = {l, a, b}; /* short loops keep more divisions in flight than one long one */
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < n; i++) planes[c][i] = compress(planes[c][i]);
    for (int i = 0; i < n; i++) {
        float x = l[i], y = a[i], z = b[i];
        l[i] = 116 * (y - TOE_START), a[i] = 500 * (x - y), b[i] = 200 * (y - z);
    }
}

/* Replace the colours that lie outside the gamut, packed together first so that the search vectorises. */
INLINE void fit_run(const float *ls, const float *as, const float *bs, int n, Matrix m, float linear[3][RUN]) {
    float l[RUN], a[RUN], b[RUN], slack[RUN], low[RUN], width = 1;
    int outside[RUN], where[RUN], count = 0;
    for (int i = 0; i < n; i++)
        count += outside[i] = excess((Triple){linear[0][i], linear[1][i], linear[2][i]}, 1) > TOLERANCE;
    if (!count) return;
    for (int i = 0, next = 0; next < count; i++) where[next] = i, next += outside[i];
    for (int i = 0; i < count; i++) l[i] = ls[where[i]], a[i] = as[where[i]], b[i] = bs[where[i]];
    int padded = (count + 15) & ~15;
    for (int i = count; i < padded; i++) l[i] = a[i] = b[i] = 0;
    for (int i = 0; i < padded; i++) {
        float yellow = larger(0.99f * b[i] - 0.14f * a[i], 0);
        float nearness = yellow * yellow / larger(a[i] * a[i] + b[i] * b[i], 1e-12f);
        nearness = nearness > 0.5f ? nearness : 0;
        for (int squaring = 0; squaring < 5; squaring++) nearness *= nearness;
        slack[i] = YELLOW_SLACK * yellow * nearness * clamp((100 - l[i]) / 2, 1);
        l[i] = clamp(l[i], 100), low[i] = 0;
    }
    for (int pass = 0; pass < HALVINGS; pass++) {
        width /= 2;
        for (int i = 0; i < padded; i++)
            low[i] += excess_at(m, l[i], a[i], b[i], slack[i], low[i] + width) <= 0 ? width : 0;
    }
    for (int i = 0; i < padded; i++) {
        float below = excess_at(m, l[i], a[i], b[i], slack[i], low[i]);
        float above = excess_at(m, l[i], a[i], b[i], slack[i], low[i] + width);
        float share = low[i] + width * clamp(-below / larger(above - below, 1e-12f), 1);
        Triple c = linear_from_lab(m, l[i], a[i] * share, b[i] * share);
        l[i] = c.first, a[i] = c.middle, b[i] = c.last;
    }
    for (int i = 0; i < count; i++) linear[0][where[i]] = l[i], linear[1][where[i]] = a[i], linear[2][where[i]] = b[i];
}

/* Each channel's place in the encoding table, in 1/65536ths of a step. */
PER_CPU static void places_from_lab(int n, Matrix m, int fit, const float *l, const float *a, const float *b,
                                    int32_t places[3][RUN]) {
    float linear[3][RUN];
    for (int i = 0; i < n; i++) {
        Triple c = linear_from_lab(m, l[i], a[i], b[i]);
        linear[0][i] = c.first, linear[1][i] = c.middle, linear[2][i] = c.last;
    }
    if (fit) fit_run(l, a, b, n, m, linear);
    for (int c = 0; c < 3; c++)
        for (int i = 0; i < n; i++) places[c][i] = (int32_t)(sqrtf(clamp(linear[c][i], 1)) * (ENCODING_STEPS << 16));
}

ONE_BY_ONE static void look_up_levels(void *pixels, int deep, int n, const void *table, int32_t places[3][RUN]) {
    uint8_t *p8 = pixels;
    uint16_t *p16 = pixels;
    const uint8_t(*levels)[ENCODING_STEPS + 2] = table;
    const float(*exact)[ENCODING_STEPS + 2] = table;
    if (deep)
        for (int i = 0; i < n; i++)
            for (int c = 0; c < 3; c++) {
                const float *step = exact[c] + (places[c][i] >> 16);
                *p16++ = (uint16_t)(step[0] + (step[1] - step[0]) * (places[c][i] & 65535) * (1.0f / 65536) + 0.5f);
            }
    else
        for (int i = 0; i < n; i++)
            for (int c = 0; c < 3; c++) *p8++ = levels[c][places[c][i] >> 16];
}

enum { PIXELS, L, A, B, TABLE, MATRIX, BUFFERS };

static void convert_rows(const Py_buffer *v, int encoding, int fit) {
    Py_ssize_t height = v[PIXELS].shape[0], width = v[PIXELS].shape[1], size = v[PIXELS].itemsize;
    int32_t places[3][RUN];
    Matrix m;
    memcpy(&m, v[MATRIX].buf, sizeof m);
    for (Py_ssize_t y = 0; y < height; y++)
        for (Py_ssize_t x = 0; x < width; x += RUN) {
            int n = width - x < RUN ? (int)(width - x) : RUN;
            char *pixels = (char *)v[PIXELS].buf + y * v[PIXELS].strides[0] + x * 3 * size;
#ifdef __GNUC__ /* a tile's rows lie too far apart for the processor to see the next one coming */
            for (Py_ssize_t at = 0; y + 1 < height && at < 3 * size * n; at += 64)
                __builtin_prefetch(pixels + v[PIXELS].strides[0] + at);
#endif
            float *lab[3];
            for (int c = 0; c < 3; c++) lab[c] = (float *)((char *)v[L + c].buf + y * v[L + c].strides[0]) + x;
            if (encoding) {
                places_from_lab(n, m, fit, lab[0], lab[1], lab[2], places);
                look_up_levels(pixels, size == 2, n, v[TABLE].buf, places);
            } else {
                look_up_linear(pixels, size == 2, n, v[TABLE].buf, lab[0], lab[1], lab[2]);
                lab_in_place(n, m, lab[0], lab[1], lab[2]);
            }
        }
}

static PyObject *convert(PyObject *args, int encoding) {
    PyObject *o[BUFFERS];
    Py_buffer v[BUFFERS];
    int fit = 0, held = 0;
    if (!PyArg_ParseTuple(args, "OOOOOO|p", o, o + 1, o + 2, o + 3, o + 4, o + 5, &fit)) return NULL;
    for (; held < BUFFERS; held++) {
        int written = encoding ? held == PIXELS : held >= L && held <= B;
        if (PyObject_GetBuffer(o[held], v + held, held >= TABLE ? PyBUF_SIMPLE : PyBUF_STRIDES | written)) break;
    }
    int ready = held == BUFFERS;
    for (int c = L; ready && c <= B; c++)
        if (v[c].ndim != 2 || v[c].shape[0] != v[PIXELS].shape[0] || v[c].shape[1] != v[PIXELS].shape[1])
            ready = 0, PyErr_SetString(PyExc_ValueError, "the planes and the pixels differ in shape");
    if (ready) {
        Py_BEGIN_ALLOW_THREADS
        convert_rows(v, encoding, fit);
        Py_END_ALLOW_THREADS
    }
    while (held) PyBuffer_Release(v + --held);
    return ready ? Py_BuildValue("") : NULL;
}

static PyObject *decode(PyObject *self, PyObject *args) { return convert(args, 0); }
static PyObject *encode(PyObject *self, PyObject *args) { return convert(args, 1); }

static PyMethodDef methods[] = {
    {"decode", decode, METH_VARARGS, "decode(pixels, L, a, b, table, matrix)"},
    {"encode", encode, METH_VARARGS, "encode(pixels, L, a, b, table, matrix, fit)"},
    {NULL},
};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernel", NULL, 0, methods};
PyMODINIT_FUNC PyInit__kernel(void) { return PyModule_Create(&module); }
