/* Arithmetic, comparisons and the elementary functions, to within a few units of float32's last place. The
 * polynomials are minimax fits over the range in which each is used. */

#include "kernel.h"

#define PI 3.14159265358979f

INLINE float fast_log2(float x) {
    int32_t exponent = (bits_of(x) - bits_of(0.70710678f)) >> 23;
    float fraction = from_bits(bits_of(x) - exponent * (1 << 23)), t = (fraction - 1) / (fraction + 1), s = t * t;
    return (float)exponent + t * (2.88539129f + s * (0.961470599f + s * 0.598981021f));
}

INLINE float fast_exp2(float x) {
    x = smaller(larger(x, -126), 127);
    float nearest = rintf(x), t = x - nearest;
    float tail = 0.240222421f + t * (0.0555073374f + t * (0.00967151265f + t * 0.00132647275f));
    return (1 + t * (0.693146978f + t * tail)) * from_bits((int32_t)(nearest * (1 << 23) + 127 * (1 << 23)));
}

/* The sine of x plus so many half turns, by a polynomial about the nearest zero. */
INLINE float sine(float x, float half_turns) {
    float nearest = rintf(x * (1 / PI) + half_turns), zero = nearest - half_turns;
    float t = x - zero * 3.140625f - zero * 9.67653590e-4f, s = t * t;
    t += t * s * (-0.166666566f + s * (0.0083330052f + s * (-1.98057409e-4f + s * 2.59812078e-6f)));
    /* Adding 1.5 * 2^23 leaves the parity in the lowest bit. A cast would be undefined for NaN and huge values. */
    return from_bits(bits_of(t) ^ (int32_t)((uint32_t)bits_of(nearest + 12582912.0f) << 31));
}

/* atan2, reduced to the first octant. The sign of a zero is ignored. */
INLINE float fast_atan2(float y, float x) {
    float t = smaller(fabsf(x), fabsf(y)) / larger(larger(fabsf(x), fabsf(y)), 1e-30f), s = t * t;
    float tail = 0.0979423651f + s * (-0.0577736182f + s * (0.0230401565f + s * -0.00435541164f));
    t += t * s * (-0.33331659f + s * (0.199627041f + s * (-0.139765828f + s * tail)));
    t = fabsf(y) > fabsf(x) ? PI / 2 - t : t;
    t = x < 0 ? PI - t : t;
    return y < 0 ? -t : t;
}

INLINE float hue_angle(float y, float x) {
    float angle = fast_atan2(y, x) * (180 / PI);
    return angle < 0 ? angle + 360 : angle;
}

/* Each operation is specialised into a loop for each combination of constant inputs. Unused inputs are constant. */
#define LOOP(constants, formula)                                                                                 \
    case constants:                                                                                              \
        EACH(s) {                                                                                                \
            float a = constants & 1 ? first : as[i], b = constants & 2 ? second : bs[i];                         \
            float c = constants & 4 ? third : cs[i];                                                             \
            (void)a, (void)b, (void)c, out[i] = formula;                                                         \
        }                                                                                                        \
        break;
#define DEFINE(name, loops)                                                                                      \
    INLINE void name##_loops(Chunk *s, float *restrict out, const float *as, const float *bs, const float *cs) { \
        float first = *as, second = *bs, third = *cs;                                                            \
        switch (s->instruction->constants) { loops }                                                             \
    }                                                                                                            \
    CPU_DISPATCH static void do_##name(Chunk *s) { name##_loops(s, s->out, s->a, s->b, s->c); }
#define UNARY(name, f) DEFINE(name, LOOP(6, f) LOOP(7, f))
#define BINARY(name, f) DEFINE(name, LOOP(4, f) LOOP(5, f) LOOP(6, f))
#define TERNARY(name, f) DEFINE(name, LOOP(0, f) LOOP(1, f) LOOP(2, f) LOOP(3, f) LOOP(4, f) LOOP(5, f) LOOP(6, f))

#define OPERATIONS(ONE, TWO, THREE)                                                                              \
    ONE(copy, a)                                                                                                 \
    ONE(absolute, fabsf(a))                                                                                      \
    ONE(sqrt, sqrtf(a))                                                                                          \
    ONE(cbrt, a == 0 ? 0 : copysignf(cube_root(larger(fabsf(a), 1e-30f)), a))                                    \
    ONE(floor, floorf(a))                                                                                        \
    ONE(rint, rintf(a))                                                                                          \
    ONE(sin, sine(a, 0))                                                                                         \
    ONE(cos, sine(a, 0.5f))                                                                                      \
    TWO(add, a + b)                                                                                              \
    TWO(subtract, a - b)                                                                                         \
    TWO(multiply, a * b)                                                                                         \
    TWO(divide, a / b)                                                                                           \
    TWO(minimum, smaller(a, b))                                                                                  \
    TWO(maximum, larger(a, b))                                                                                   \
    TWO(less, a < b ? 1.0f : 0)                                                                                  \
    TWO(less_equal, a <= b ? 1.0f : 0)                                                                           \
    TWO(equal, a == b ? 1.0f : 0)                                                                                \
    TWO(not_equal, a != b ? 1.0f : 0)                                                                            \
    TWO(copysign, copysignf(a, b))                                                                               \
    TWO(arctan2, fast_atan2(a, b))                                                                               \
    TWO(power, a > 0 ? fast_exp2(b * fast_log2(a)) : a == 0 ? 0 : NAN)                                           \
    TWO(hue, hue_angle(a, b))                                                                                    \
    TWO(hypot, sqrtf(a * a + b * b))                                                                             \
    TWO(wrap_hue, a - 360 * floorf((a - b) / 360))                                                               \
    ONE(wrap_hue_from_zero, a - 360 * floorf(a / 360))                                                           \
    TWO(ramp_from_zero, clamp(a * b, 1))                                                                         \
    THREE(root_multiply_add, sqrtf(clamp(a, 1)) * b + c)                                                         \
    THREE(multiply_subtract, a * b - c)                                                                          \
    THREE(subtract_product, a - b * c)                                                                           \
    THREE(multiply_add, a * b + c)                                                                               \
    THREE(subtract_multiply, (a - b) * c)                                                                        \
    THREE(add_add, a + b + c)                                                                                    \
    THREE(add_multiply, (a + b) * c)                                                                             \
    THREE(multiply_multiply, a * b * c)                                                                          \
    THREE(lerp, (a - b) * c + b)                                                                                 \
    THREE(ramp, clamp((a - b) * c, 1))                                                                           \
    THREE(clip, smaller(larger(a, b), c))                                                                        \
    THREE(where, a != 0 ? b : c)

OPERATIONS(UNARY, BINARY, TERNARY)

/* Skip the next `number` instructions unless some pixel of the chunk meets the condition. */
CPU_DISPATCH static void skip_unless(Chunk *s) {
    int32_t any = 0;
    for (int i = 0, n = s->n; i < n; i++) any |= s->a[i] != 0;
    s->skip = any ? 0 : s->instruction->number;
}

#define ENTRY(name, formula) {#name, do_##name},
OPERATION_LIST(arithmetic_ops,
    OPERATIONS(ENTRY, ENTRY, ENTRY){"skip_unless", skip_unless}, {"part"});
