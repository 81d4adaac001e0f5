/* Tetrahedral interpolation in a 3D look-up table, about its grey diagonal, as in color/lut_profiles.py. A node is
 * three values and a spare. Coordinates run from 0 to 1, and beyond that follow the slopes at the surface. */

#include "kernel.h"

#define BATCH 176 /* pixels at a time: a search keeps many rows, which must not crowd one another out of the cache */

typedef float Triples[3][BATCH];
typedef int32_t Corners[4][BATCH]; /* the nodes round each point, along a path across its cell */

/* That path takes the axes in order of their fractions. */
typedef struct { int r_before_g, r_before_b, g_before_b; } Order;
typedef struct { float first, second, third; } Path;
typedef struct { float r, g, b; } Axes;

INLINE float cell_of(float point, int size) { return (float)(int)clamp(point * (size - 1), size - 2); }
INLINE float fraction_of(float point, int size) { return point * (size - 1) - cell_of(point, size); }

INLINE Order order_at(Triples point, int i, int size) {
    float r = clamp(fraction_of(point[0][i], size), 1), g = clamp(fraction_of(point[1][i], size), 1);
    float b = clamp(fraction_of(point[2][i], size), 1);
    return (Order){r >= g, r >= b, g >= b};
}

INLINE Path along_path(Order order, Axes v) {
    float first = order.r_before_g & order.r_before_b ? v.r : order.g_before_b ? v.g : v.b;
    float third = order.r_before_b & order.g_before_b ? v.b : order.r_before_g ? v.g : v.r;
    return (Path){first, v.r + v.g + v.b - first - third, third};
}

INLINE float for_axis(Path v, int is_before_one, int is_before_other) {
    return is_before_one & is_before_other ? v.first : is_before_one | is_before_other ? v.second : v.third;
}

INLINE Axes along_axes(Order order, Path v) {
    return (Axes){for_axis(v, order.r_before_g, order.r_before_b), for_axis(v, !order.r_before_g, order.g_before_b),
                  for_axis(v, !order.r_before_b, !order.g_before_b)};
}

/* Also finds how far each point is along the three edges of its path. */
INLINE void find_corners(int32_t (*restrict nodes)[BATCH], float (*restrict fractions)[BATCH], int size,
                         Triples point, int n) {
    for (int i = 0; i < n; i++) {
        Order order = order_at(point, i, size);
        Path strides = along_path(order, (Axes){size * size, size, 1});
        float r = point[0][i], g = point[1][i], b = point[2][i];
        Path path = along_path(order, (Axes){fraction_of(r, size), fraction_of(g, size), fraction_of(b, size)});
        float first = (cell_of(r, size) * size + cell_of(g, size)) * size + cell_of(b, size);
        nodes[0][i] = 4 * (int)first, nodes[1][i] = nodes[0][i] + 4 * (int)strides.first;
        nodes[2][i] = nodes[1][i] + 4 * (int)strides.second, nodes[3][i] = nodes[0][i] + 4 * (size * size + size + 1);
        fractions[0][i] = path.first, fractions[1][i] = path.second, fractions[2][i] = path.third;
    }
}

#ifdef __GNUC__ /* a node's four values are blended as one */
typedef float Vector __attribute__((vector_size(16), aligned(4), may_alias));
#else
typedef float Vector;
#endif

INLINE void blend(float (*restrict out)[4], const float *table, Corners nodes, Triples fractions, int n) {
#define AT(corner) ((const Vector *)(table + nodes[corner][i]))[lane]
    for (int i = 0; i < n; i++)
        for (size_t lane = 0; lane < 4 * sizeof(float) / (sizeof(Vector)); lane++)
            ((Vector *)out[i])[lane] = AT(0) + (AT(1) - AT(0)) * fractions[0][i] + (AT(2) - AT(1)) * fractions[1][i] +
                                       (AT(3) - AT(2)) * fractions[2][i];
}
