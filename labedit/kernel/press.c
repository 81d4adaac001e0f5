/* Converting 8-bit RGB through a 3D table with up to four outputs. LittleCMS is the twin; see color/press.py. */

#include "lut3d.h"

#define NODES 33

/* The arrays are the result and the pixels, with a row for each pixel, and then the table. */
CPU_DISPATCH void apply_lut(const Array *arrays) {
    int channels = arrays[0].columns;
    for (int start = 0; start < arrays[0].rows; start += BATCH) {
        int n = arrays[0].rows - start < BATCH ? arrays[0].rows - start : BATCH;
        const uint8_t *from = (const uint8_t *)arrays[1].data + 3 * (ptrdiff_t)start;
        uint8_t *to = (uint8_t *)arrays[0].data + channels * (ptrdiff_t)start, levels[BATCH * 4];
        Triples point, fractions;
        Corners nodes;
        float found[BATCH * 4];
        for (int i = 0; i < n; i++)
            for (int c = 0; c < 3; c++) point[c][i] = from[3 * i + c] * (1.f / 255);
        find_corners(nodes, fractions, NODES, point, n);
        blend((float(*)[4])found, (const float *)arrays[2].data, nodes, fractions, n);
        for (int i = 0; i < 4 * n; i++) levels[i] = (uint8_t)(int32_t)found[i];
        if (channels == 4) memcpy(to, levels, 4 * n);
        else
            for (int i = 0; i < n; i++)
                for (int c = 0; c < channels; c++) to[channels * i + c] = levels[4 * i + c];
    }
}
