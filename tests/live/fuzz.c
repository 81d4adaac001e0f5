/* Damages stored programs, gives each a right checksum, and reads and runs it. The sanitizers do the checking.
 *
 * Usage: fuzz SEED ROUNDS FILE..., where a file holds a program's words, without the checksum. */

#include <stdio.h>

#include "../../labedit/gimp/live/reader.c"

#define MAX_FILE_WORDS 60000

static uint64_t state;
static Rect layer;

static uint32_t below(uint32_t limit) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 32) % limit;
}

static size_t damage(uint32_t *words, size_t count) {
    static const uint32_t extremes[] = {0xFFFFFFFF, 0xFFFFFFFE, 0x80000000, 0x7FFFFFFF, 0x80000002, 0x7FC00000, 0x7F800000,
                                        0xFF800000, 0x7FF80000, 0x42600000, 0xC2600000, 64, 65, 66, 1024, 16383, 524288};
    size_t at = below(count), other = below(count), length = 1 + below(9);
    switch (below(12)) {
    case 0: case 1: case 2: words[at] = below(6); break;
    case 3: case 4: words[at] = below(70); break;
    case 5: case 6: words[at] += below(2) ? 1 : -1; break;
    case 7: words[at] = extremes[below(sizeof extremes / 4)]; break;
    case 8: words[at] ^= 1u << below(32); break;
    case 9: if (at + 9 <= count && at >= 27) memcpy(words + at, words + at - 9 * (1 + below(3)), 4 * length); break;
    case 10: words[at] = words[other]; break;
    default: if (!below(4)) return at + 1;
    }
    return count;
}

static char *to_text(uint32_t *words, size_t count) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    words[count] = crc32_of((uint8_t *)words, 4 * count), words[count + 1] = 0;
    const uint8_t *bytes = (uint8_t *)words;
    size_t length = (32 * (count + 1) + 5) / 6;
    char *text = calloc(length + 16, 1), *to = text + sprintf(text, HEADER "1\n");
    for (size_t n = 0; n < length; n++) to[n] = digits[(bytes[6 * n / 8] << 8 | bytes[6 * n / 8 + 1]) >> (10 - 6 * n % 8) & 63];
    if (!below(50)) text[below(below(2) ? 16 : length)] = (char)below(256);
    return text;
}

static void fetch(void *context, const Rect *area) {
    Rect inside = intersection(*area, layer);
    if (memcmp(&inside, area, sizeof inside)) abort();
}

static void read_pixels(void *context, const Rect *area, float *pixels) {
    static const float odd[] = {NAN, INFINITY, -INFINITY, -3e38f, 1e20f, -1, 0};
    fetch(context, area);
    for (int i = 0; i < 4 * area->width * area->height; i++) pixels[i] = below(40) ? below(256) / 255.f : odd[below(7)];
}

static void write_pixels(void *context, const Rect *area, const float *pixels) {
    fetch(context, area);
    *(volatile float *)context = pixels[4 * area->width * area->height - 1];
}

static void distribute(int most, void (*work)(int, int, void *), void *job) { work(0, 1, job); }

static int run(const Program *program) {
    const char *problem;
    float last;
    Host host = {&last, fetch, read_pixels, write_pixels, distribute};
    layer = (Rect){0, 0, program->size.width, program->size.height};
    if (!below(4) || (int64_t)layer.width * layer.height > 20000)
        layer = below(20) ? (Rect){0, 0, 1 + below(40), 1 + below(40)} : (Rect){0, 0, 1100, 2};
    Renderer *renderer = labedit_live_start(program, layer.width, layer.height, &problem);
    for (int n = 0; renderer && n < 2; n++) {
        Rect area = {(int)below(layer.width) - 2, (int)below(layer.height) - 2, below(1200), below(50)};
        if (n) labedit_live_invalidate(renderer, &area);
        if (!labedit_live_render(renderer, &area, &host)) abort();
    }
    int has_run = renderer != NULL;
    labedit_live_stop(renderer);
    return has_run;
}

int main(int count, char **arguments) {
    static uint32_t original[MAX_FILE_WORDS], words[MAX_FILE_WORDS + 2];
    int refused = 0, ran = 0;
    state = atoi(arguments[1]);
    for (int n = 3; n < count; n++) {
        FILE *file = fopen(arguments[n], "rb");
        size_t original_size = fread(original, 4, MAX_FILE_WORDS, file);
        fclose(file);
        for (int round = 0; round < atoi(arguments[2]); round++) {
            size_t size = original_size;
            memcpy(words, original, 4 * size);
            for (int changes = 1 + below(2) * below(4); changes; changes--) size = damage(words, size);
            const char *problem;
            char *text = to_text(words, size);
            Program *program = labedit_live_read(text, &problem);
            if (!program == !problem) abort();
            if (program) ran += run(program);
            else refused++;
            labedit_live_free(program), free(text);
        }
    }
    printf("%d %d\n", refused, ran);
    return 0;
}
