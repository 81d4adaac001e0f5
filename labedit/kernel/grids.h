/* A grid of colours, interpolated in the tetrahedra that share its grey diagonal, as in color/lcms.py. Each node is
 * three values and a spare. Places run from 0 to 1, and beyond that follow the slopes at the surface. */

#include "kernel.h"

#define FEW 176 /* pixels at a time: a search keeps many rows, which must not crowd one another out of the cache */

typedef float Triples[3][FEW];
typedef int32_t Corners[4][FEW]; /* the nodes round each place, along a path across its cell */

/* That path takes the axes in order of their fractions. */
typedef struct { int r_before_g, r_before_b, g_before_b; } Order;
typedef struct { float first, second, third; } Path;
typedef struct { float r, g, b; } Axes;

INLINE float cell_of(float place, int size) { return (float)(int)clamp(place * (size - 1), size - 2); }
INLINE float within(float place, int size) { return place * (size - 1) - cell_of(place, size); }

INLINE Order order_at(Triples place, int i, int size) {
    float r = clamp(within(place[0][i], size), 1), g = clamp(within(place[1][i], size), 1);
    float b = clamp(within(place[2][i], size), 1);
    return (Order){r >= g, r >= b, g >= b};
}

INLINE Path along_path(Order is, Axes of) {
    float first = is.r_before_g & is.r_before_b ? of.r : is.g_before_b ? of.g : of.b;
    float third = is.r_before_b & is.g_before_b ? of.b : is.r_before_g ? of.g : of.r;
    return (Path){first, of.r + of.g + of.b - first - third, third};
}

INLINE float in_turn(Path of, int is_before_one, int is_before_other) {
    return is_before_one & is_before_other ? of.first : is_before_one | is_before_other ? of.second : of.third;
}

INLINE Axes along_axes(Order is, Path of) {
    return (Axes){in_turn(of, is.r_before_g, is.r_before_b), in_turn(of, !is.r_before_g, is.g_before_b),
                  in_turn(of, !is.r_before_b, !is.g_before_b)};
}

/* Also gives how far each place is along the three edges of its path. */
INLINE void find_corners(int32_t (*restrict nodes)[FEW], float (*restrict shares)[FEW], int size,
                         Triples place, int n) {
    for (int i = 0; i < n; i++) {
        Order order = order_at(place, i, size);
        Path strides = along_path(order, (Axes){size * size, size, 1});
        float r = place[0][i], g = place[1][i], b = place[2][i];
        Path path = along_path(order, (Axes){within(r, size), within(g, size), within(b, size)});
        float first = (cell_of(r, size) * size + cell_of(g, size)) * size + cell_of(b, size);
        nodes[0][i] = 4 * (int)first, nodes[1][i] = nodes[0][i] + 4 * (int)strides.first;
        nodes[2][i] = nodes[1][i] + 4 * (int)strides.second, nodes[3][i] = nodes[0][i] + 4 * (size * size + size + 1);
        shares[0][i] = path.first, shares[1][i] = path.second, shares[2][i] = path.third;
    }
}

#ifdef __GNUC__ /* a node's four values are blended as one */
typedef float Piece __attribute__((vector_size(16), aligned(4), may_alias));
#else
typedef float Piece;
#endif

INLINE void blend(float (*restrict out)[4], const float *table, Corners nodes, Triples shares, int n) {
#define AT(corner) ((const Piece *)(table + nodes[corner][i]))[piece]
    for (int i = 0; i < n; i++)
        for (size_t piece = 0; piece < 4 * sizeof(float) / (sizeof(Piece)); piece++)
            ((Piece *)out[i])[piece] = AT(0) + (AT(1) - AT(0)) * shares[0][i] + (AT(2) - AT(1)) * shares[1][i] +
                                       (AT(3) - AT(2)) * shares[2][i];
}

PER_CPU static void look_up(float (*restrict out)[FEW], const float *table, int size, Triples place, int n) {
    Corners nodes;
    Triples shares;
    float found[FEW][4];
    find_corners(nodes, shares, size, place, n);
    blend(found, table, nodes, shares, n);
    for (int i = 0; i < n; i++) out[0][i] = found[i][0], out[1][i] = found[i][1], out[2][i] = found[i][2];
}

ONE_BY_ONE static void gather(float (*restrict out)[FEW][4], const float *table, Corners nodes, int n) {
    for (int i = 0; i < n; i++)
        for (int corner = 0; corner < 4; corner++) memcpy(out[corner][i], table + nodes[corner][i], sizeof out[0][0]);
}
