/* Sums, comparisons and the elementary functions, to within a few units of float32's last place. */

#include "kernel.h"

#define PI 3.14159265358979f

INLINE float log_two(float x) {
    int32_t exponent = (bits_of(x) - bits_of(0.70710678f)) >> 23;
    float fraction = from_bits(bits_of(x) - exponent * (1 << 23)), t = (fraction - 1) / (fraction + 1), s = t * t;
    return (float)exponent + t * (2.88539008f + s * (0.96179669f + s * (0.57707802f + s * (0.41219858f + s * 0.3325f))));
}

INLINE float exp_two(float x) {
    x = smaller(larger(x, -126), 127);
    float whole = rintf(x), t = (x - whole) * 0.69314718f;
    float rest = 1.0f / 6 + t * (1.0f / 24 + t * (1.0f / 120 + t * (1.0f / 720 + t * (1.0f / 5040))));
    return (1 + t * (1 + t * (0.5f + t * rest))) * from_bits(((int32_t)whole + 127) * (1 << 23));
}

/* The sine of x plus so many half turns, by its series about the nearest zero. */
INLINE float sine(float x, float half_turns) {
    float whole = rintf(x * (1 / PI) + half_turns), zero = whole - half_turns;
    float t = x - zero * 3.140625f - zero * 9.67653590e-4f, s = t * t;
    float rest = -1.0f / 5040 + s * (1.0f / 362880 + s * (-1.0f / 39916800 + s * (1.0f / 6227020800)));
    t += t * s * (-1.0f / 6 + s * (1.0f / 120 + s * rest));
    return (int32_t)whole & 1 ? -t : t;
}

/* Folded into a sixteenth of a turn, where the series is short. The sign of a zero is ignored. */
INLINE float angle_of(float y, float x) {
    float low = smaller(fabsf(x), fabsf(y)), high = larger(larger(fabsf(x), fabsf(y)), 1e-30f);
    int is_turned = low > 0.41421356f * high;
    float t = (is_turned ? low - high : low) / (is_turned ? low + high : high), s = t * t;
    float rest = 1.0f / 9 + s * (-1.0f / 11 + s * (1.0f / 13 + s * -0.058f));
    t += t * s * (-1.0f / 3 + s * (1.0f / 5 + s * (-1.0f / 7 + s * rest)));
    t += is_turned ? PI / 4 : 0;
    t = fabsf(y) > fabsf(x) ? PI / 2 - t : t;
    t = x < 0 ? PI - t : t;
    return y < 0 ? -t : t;
}

/* A loop for each way in which the inputs can be constants. */
#define LOOP(constants, formula)                                                                                 \
    case constants:                                                                                              \
        EACH(s) {                                                                                                \
            float a = constants & 1 ? first : as[i], b = constants & 2 ? second : bs[i];                         \
            float c = constants & 4 ? third : cs[i];                                                             \
            (void)a, (void)b, (void)c, out[i] = formula;                                                         \
        }                                                                                                        \
        break;
#define DEFINE(name, loops)                                                                                      \
    INLINE void name##_loops(Stretch *s, float *restrict out, const float *as, const float *bs, const float *cs) { \
        float first = *as, second = *bs, third = *cs;                                                            \
        switch (s->instruction->constants) { loops }                                                             \
    }                                                                                                            \
    PER_CPU static void do_##name(Stretch *s) { name##_loops(s, s->out, s->a, s->b, s->c); }
#define OF_ONE(name, f) DEFINE(name, LOOP(6, f) LOOP(7, f))
#define OF_TWO(name, f) DEFINE(name, LOOP(4, f) LOOP(5, f) LOOP(6, f))
#define OF_THREE(name, f) DEFINE(name, LOOP(0, f) LOOP(1, f) LOOP(2, f) LOOP(3, f) LOOP(4, f) LOOP(5, f) LOOP(6, f))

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
    TWO(arctan2, angle_of(a, b))                                                                                 \
    TWO(power, a > 0 ? exp_two(b * log_two(a)) : a == 0 ? 0 : NAN)                                               \
    THREE(multiply_add, a * b + c)                                                                               \
    THREE(subtract_multiply, (a - b) * c)                                                                        \
    THREE(add_add, a + b + c)                                                                                    \
    THREE(add_multiply, (a + b) * c)                                                                             \
    THREE(multiply_multiply, a * b * c)                                                                          \
    THREE(blend, (a - b) * c + b)                                                                                \
    THREE(ramp, clamp((a - b) * c, 1))                                                                           \
    THREE(clip, smaller(larger(a, b), c))                                                                        \
    THREE(where, a != 0 ? b : c)

OPERATIONS(OF_ONE, OF_TWO, OF_THREE)

PER_CPU static void skip_unless(Stretch *s) {
    int32_t any = 0;
    for (int i = 0, n = s->n; i < n; i++) any |= s->a[i] != 0;
    s->skip = any ? 0 : s->instruction->number;
}

static void part(Stretch *s) { memcpy(s->out, s->parts[s->instruction->number], PADDED(s->n) * sizeof(float)); }

#define LISTED(name, formula) {#name, do_##name},
const Operation arithmetic[] = {
    OPERATIONS(LISTED, LISTED, LISTED){"skip_unless", skip_unless}, {"part", part}, {NULL},
};
