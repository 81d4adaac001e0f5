/* The two inner loops of healing/patchmatch.py, which holds the reasons. They use only integers, so that they agree
 * with NumPy exactly. A pixel is four int16 features, and a patch is named by the flat index of its top left pixel. */

#include <stdlib.h>

#include "kernel.h"

#define PATCH 8
#define FEATURES 4
#define COHERENCE 6

INLINE int32_t patch_distance(const int16_t *one, const int16_t *other, int width) {
    int32_t sum = 0;
    for (int y = 0; y < PATCH; y++, one += FEATURES * width, other += FEATURES * width)
        for (int x = 0; x < PATCH * FEATURES; x++) {
            int16_t difference = one[x] - other[x];
            sum += difference * difference;
        }
    return sum;
}

CPU_DISPATCH void search_patches(const Array *arrays) {
    const int16_t *features = (const int16_t *)arrays[0].data;
    const uint8_t *is_source = (const uint8_t *)arrays[1].data;
    const int32_t *targets = (const int32_t *)arrays[2].data, *jumps = (const int32_t *)arrays[3].data;
    int32_t *shifts = (int32_t *)arrays[4].data, *distances = (int32_t *)arrays[5].data;
    int width = arrays[1].columns, size = width * arrays[1].rows, jump_count = arrays[3].columns;
    int reach = *(const int32_t *)arrays[6].data;
    const int around[8] = {-2, 2, -2 * width, 2 * width, -6, 6, -6 * width, 6 * width};
    for (int n = 0; n < arrays[2].columns; n++) {
        int32_t target = targets[n], first = shifts[target], best = first, near[8];
        const int32_t *own_jumps = jumps + n % arrays[3].rows * jump_count;
        int64_t least = INT64_MAX;
        for (int k = 0; k < 8; k++) near[k] = shifts[target + around[k]];
        for (int k = -1; k < 8 + jump_count; k++) {
            int32_t shift = k < 0 ? first : k < 8 ? near[k] : best + own_jumps[k - 8], source = target + shift;
            if (source < 0 || source >= size || !is_source[source] || (k >= 0 && (shift == best || shift == first)))
                continue;
            int32_t distance = patch_distance(features + FEATURES * target, features + FEATURES * source, width);
            int seams = (shift != near[0]) + (shift != near[1]) + (shift != near[2]) + (shift != near[3]);
            int down = source / width - target / width, across = shift - down * width;
            int64_t cost = (int64_t)distance * (reach * (COHERENCE + seams) + COHERENCE * (2 * abs(down) + abs(across)));
            if (cost < least) least = cost, best = shift, distances[target] = distance;
        }
        shifts[target] = best;
    }
}

CPU_DISPATCH void vote_patches(const Array *arrays) {
    int16_t *features = (int16_t *)arrays[0].data;
    const int32_t *pixels = (const int32_t *)arrays[1].data, *shifts = (const int32_t *)arrays[2].data;
    const int32_t *weights = (const int32_t *)arrays[3].data;
    int width = arrays[2].columns;
    for (int n = 0; n < arrays[1].columns; n++) {
        int32_t pixel = pixels[n], last = (pixel / width & ~1) * width + (pixel % width & ~1);
        int32_t sums[FEATURES] = {0}, total = 0;
        for (int up = 0; up < PATCH; up += 2)
            for (int left = 0; left < PATCH; left += 2) {
                int32_t target = last - up * width - left, weight = weights[target];
                const int16_t *source = features + FEATURES * (pixel + shifts[target]);
                for (int k = 0; k < FEATURES; k++) sums[k] += weight * source[k];
                total += weight;
            }
        for (int k = 0; k < FEATURES; k++) features[FEATURES * pixel + k] = (int16_t)((sums[k] + total / 2) / total);
    }
}
