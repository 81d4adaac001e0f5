/* Resampling through a homography. warp.py holds the twin in NumPy, and describes the arguments. */

#include "kernel.h"

#define BANDS 4 /* floats in a pixel */
#define PAIR (2 * BANDS) /* a filter has an even number of taps, so two pixels are taken at once */

/* Filter the pixels round a position: `centre` is the nearest pixel above it and to its left. */
INLINE void convolve(float *restrict sum, const float *centre, ptrdiff_t stride, const float *across, int width,
                     const float *down, int height) {
    const float *corner = centre - (height / 2 - 1) * stride - (width / 2 - 1) * BANDS;
    float pair[PAIR] = {0};
    for (int x = 0; x < width * BANDS; x += PAIR) {
        float column[PAIR] = {0};
        for (int y = 0; y < height; y++)
            KEEP_LOOP for (int k = 0; k < PAIR; k++) column[k] += down[y * BANDS] * corner[y * stride + x + k];
        KEEP_LOOP for (int k = 0; k < PAIR; k++) pair[k] += column[k] * across[x + k];
    }
    KEEP_LOOP for (int k = 0; k < BANDS; k++) sum[k] = pair[k] + pair[k + BANDS];
}

/* `taps` are those of the four filters. Where they are constants, the compiler unrolls their loops. */
INLINE void filter_chunk(float *restrict out, int n, const Array *source, const Array *filters, const int taps[4],
                         int32_t (*steps)[CHUNK], float undershoot) {
    ptrdiff_t stride = source->row_stride / sizeof(float);
    for (int i = 0; i < n; i++) {
        const float *centre = (const float *)source->data + steps[1][i] / PHASES * stride + steps[0][i] / PHASES * BANDS;
        const float *weights[4];
        float sharp[BANDS], gentle[BANDS];
        for (int f = 0; f < 4; f++)
            weights[f] = (const float *)filters[f].data + (steps[f % 2][i] & (PHASES - 1)) * taps[f] * BANDS;
        convolve(sharp, centre, stride, weights[0], taps[0], weights[1], taps[1]);
        convolve(gentle, centre, stride, weights[2], taps[2], weights[3], taps[3]);
        KEEP_LOOP for (int k = 0; k < BANDS; k++)
            out[i * BANDS + k] = larger(sharp[k], gentle[k] - undershoot * fabsf(gentle[k]));
    }
}

CPU_DISPATCH void warp(const Array *arrays) {
    const Array *out = arrays, *source = arrays + 1, *filters = arrays + 2;
    const double *m = (const double *)arrays[6].data; /* the matrix, and then the limit on undershoot */
    float undershoot = (float)m[9];
    static const int unreduced[4] = {6, 6, 2, 2};
    int taps[4], columns = out->columns / BANDS, sides[2] = {source->columns / BANDS, source->rows};
    for (int f = 0; f < 4; f++) taps[f] = filters[f].columns / BANDS;
    for (int y = 0; y < out->rows; y++)
        for (int left = 0; left < columns; left += CHUNK) {
            int32_t steps[2][CHUNK], n = columns - left < CHUNK ? columns - left : CHUNK;
            for (int axis = 0; axis < 2; axis++) {
                const double *row = m + 3 * axis;
                double low = (taps[axis] / 2 - 1) * PHASES, high = (double)(sides[axis] - taps[axis] / 2) * PHASES - 1;
                for (int i = 0; i < n; i++) {
                    double x = left + i, position = (row[0] * x + row[1] * y + row[2]) / (m[6] * x + m[7] * y + m[8]);
                    double step = position * PHASES + 0.5;
                    step = step > low ? step : low;
                    steps[axis][i] = (int32_t)(step < high ? step : high);
                }
            }
            float *to = (float *)(out->data + y * out->row_stride) + left * BANDS;
            if (memcmp(taps, unreduced, sizeof taps)) filter_chunk(to, n, source, filters, taps, steps, undershoot);
            else filter_chunk(to, n, source, filters, unreduced, steps, undershoot);
        }
}
