/* The reader of stored programs; storing.py describes the format. An XCF may come from anyone, and the interpreter
 * checks nothing, so everything that decides where it reads or writes is checked here. */

#include <stdlib.h>

#include "live.h"

#define HEADER "labedit-live "
#define VERSION 1
#define NAME_BYTES 32
#define REPEAT 0x80000000u

#define MAX_TEXT 12000000 /* an XCF's strings end at 16 MiB */
#define MAX_NAMES 256
#define MAX_TABLES 4096
#define MAX_TABLE_WORDS (1 << 24) /* of one table, so that float32 can count its rows and columns */
#define MAX_WORDS (1 << 26) /* of all tables */
#define MAX_INSTRUCTIONS 16384 /* in all passes */
#define MAX_REACH 1024 /* a pass's margin and lead */
#define MAX_RING_ROWS 16384
#define MAX_COORDINATE 1e12

static const char DAMAGED[] = "is damaged", TOO_LARGE[] = "is too large", NO_MEMORY[] = "needs more memory than is free";
static const char NEWER[] = "was made by a newer version of labedit";

/* What an operation needs of its operands. */
typedef enum {
    ARITHMETIC, COLOR, SKIP, PART, MATRIX_ROW, FIT_GAMUT, LOAD, STORE, UPSAMPLE, TAKE, INTERPOLATE, INTERPOLATE_2D,
    BLUR, FILL_ROWS, STROKES, POLYGON,
} Kind;

typedef struct { const char *name; Kind kind; int inputs, arrays; } Signature;

/* Every operation that may be stored. XCF files hold these names, so none may ever go, or change its meaning. */
#define ONE(name) {#name, ARITHMETIC, 1, 0}
#define TWO(name) {#name, ARITHMETIC, 2, 0}
#define THREE(name) {#name, ARITHMETIC, 3, 0}
static const Signature signatures[] = {
    ONE(copy), ONE(absolute), ONE(sqrt), ONE(cbrt), ONE(floor), ONE(rint), ONE(sin), ONE(cos), ONE(wrap_hue_from_zero),
    TWO(add), TWO(subtract), TWO(multiply), TWO(divide), TWO(minimum), TWO(maximum), TWO(less), TWO(less_equal),
    TWO(equal), TWO(not_equal), TWO(copysign), TWO(arctan2), TWO(power), TWO(hue), TWO(hypot), TWO(wrap_hue),
    TWO(ramp_from_zero), THREE(root_multiply_add), THREE(multiply_subtract), THREE(subtract_product),
    THREE(multiply_add), THREE(subtract_multiply), THREE(add_add), THREE(add_multiply), THREE(multiply_multiply),
    THREE(lerp), THREE(ramp), THREE(clip), THREE(where),
    {"skip_unless", SKIP, 1, 0}, {"part", PART, 0, 0}, {"lab_f", COLOR, 1, 0}, {"lab_f_inverse", COLOR, 1, 0},
    {"matrix_row", MATRIX_ROW, 3, 1}, {"fit_gamut", FIT_GAMUT, 3, 1}, {"load", LOAD, 0, 1}, {"store", STORE, 1, 1},
    {"upsample", UPSAMPLE, 0, 1}, {"take", TAKE, 1, 1}, {"interpolate", INTERPOLATE, 1, 1},
    {"interpolate_2d", INTERPOLATE_2D, 2, 1}, {"blur", BLUR, 1, 2}, {"fill_rows", FILL_ROWS, 1, 1},
    {"strokes", STROKES, 1, 2}, {"polygon", POLYGON, 0, 1}, {NULL},
};

typedef struct {
    const uint8_t *next, *end;
    const char *problem; /* the first that was met; after that, all reads give 0 */
    const Signature *names[MAX_NAMES];
    int opcodes[MAX_NAMES], name_count;
    int64_t table_words, instructions;
    Program *program;
} Reader;

static int expect(Reader *r, int condition, const char *problem) {
    if (!condition && !r->problem) r->problem = problem;
    return !r->problem;
}

static uint32_t word_at(const uint8_t *p) { return p[0] | p[1] << 8 | p[2] << 16 | (uint32_t)p[3] << 24; }

static uint32_t read_word(Reader *r) {
    if (!expect(r, r->end - r->next >= 4, DAMAGED)) return 0;
    r->next += 4;
    return word_at(r->next - 4);
}

/* Return a number from `low` to `high`, even after a failure. */
static int read_int(Reader *r, int low, int high, const char *problem) {
    int32_t value = (int32_t)read_word(r);
    return expect(r, value >= low, DAMAGED) && expect(r, value <= high, problem) ? value : low;
}

static Size read_size(Reader *r, Size most) {
    int width = read_int(r, 1, most.width, TOO_LARGE);
    return (Size){width, read_int(r, 1, most.height, TOO_LARGE)};
}

static void *allocate(Reader *r, size_t count, size_t size) {
    void *memory = r->problem ? NULL : calloc(count + 1, size);
    expect(r, memory != NULL, NO_MEMORY);
    return memory;
}

static void read_matrix(Reader *r, float *m) {
    for (int i = 0; i < 9; i++) m[i] = from_bits((int32_t)read_word(r)), expect(r, fabsf(m[i]) < 100, DAMAGED);
    float determinant = m[0] * (m[4] * m[8] - m[5] * m[7]) - m[1] * (m[3] * m[8] - m[5] * m[6]) +
                        m[2] * (m[3] * m[7] - m[4] * m[6]);
    expect(r, fabsf(determinant) > 1e-4f, DAMAGED);
}

static void read_names(Reader *r) {
    r->name_count = read_int(r, 1, MAX_NAMES, TOO_LARGE);
    for (int n = 0; n < r->name_count && expect(r, r->end - r->next >= NAME_BYTES, DAMAGED); n++) {
        const char *name = (const char *)r->next;
        if (!expect(r, name[NAME_BYTES - 1] == 0, DAMAGED)) return;
        const Signature *signature = signatures;
        int opcode = 0;
        while (signature->name && strcmp(signature->name, name)) signature++;
        while (operation_of(opcode) && strcmp(operation_of(opcode)->name, name)) opcode++;
        expect(r, signature->name && operation_of(opcode), NEWER);
        r->names[n] = signature, r->opcodes[n] = opcode, r->next += NAME_BYTES;
    }
}

static void read_table(Reader *r, Array *table) {
    int size = 4 * read_int(r, 1, 2, DAMAGED);
    Size shape = read_size(r, (Size){MAX_TABLE_WORDS, MAX_TABLE_WORDS});
    int64_t words = (int64_t)shape.width * shape.height * (size / 4);
    if (!expect(r, words <= MAX_TABLE_WORDS && (r->table_words += words) <= MAX_WORDS, TOO_LARGE)) return;
    /* A table of one row or column can stand for a whole plane. */
    *table = (Array){allocate(r, (size_t)words, 4), shape.height > 1 ? (ptrdiff_t)shape.width * size : 0,
                     shape.width > 1 ? size : 0, shape.height, shape.width, size == 4 ? 'f' : 'd'};
    for (int64_t done = 0; done < words && !r->problem;) {
        uint32_t run = read_word(r), count = run & ~REPEAT, word = 0;
        if (!expect(r, count && count <= words - done, DAMAGED)) return;
        for (uint32_t i = 0; i < count && !r->problem; i++, done++) {
            if (!i || !(run & REPEAT)) word = read_word(r);
            memcpy(table->data + 4 * done, &word, 4);
        }
    }
    for (int64_t i = 0; size == 8 && !r->problem && i < words / 2; i++) /* these become indexes, and must not overflow */
        expect(r, fabs(((const double *)table->data)[i]) <= MAX_COORDINATE, DAMAGED);
}

/* Return the table that has this number and type; or else an empty one, which has no valid shape. */
static Array table_at(const Program *program, int number, char type) {
    int index = number - LAYER_PLANES;
    int is_valid = index >= 0 && index < program->table_count && program->tables[index].type == type;
    return is_valid ? program->tables[index] : (Array){0};
}

/* Return the size of the map that has this number, if an earlier pass fills it; or else no size. */
static Size map_size(const Program *program, const Pass *pass, int number) {
    for (const Pass *each = program->passes; each < pass; each++)
        if (number >= each->first_output && number < each->first_output + each->outputs) return each->out_size;
    return (Size){0, 0};
}

static int is_blur_weights(Array table) { return table.rows == 1 && table.columns <= MAX_TAPS; }

/* Each stroke names a run of segments, which follows on from the last stroke's. */
static int are_strokes(Array strokes, Array segments) {
    if (strokes.columns != 7 || segments.columns != 10) return 0;
    double end = 0;
    for (int n = 0; n < strokes.rows; n++) {
        const double *stroke = (const double *)strokes.data + 7 * n;
        if (stroke[2] != end || stroke[3] < end || stroke[3] > segments.rows) return 0;
        end = stroke[3];
    }
    return 1;
}

static int may_load(Program *program, const Pass *pass, int number) {
    Array table = table_at(program, number, 'f');
    if (number < LAYER_PLANES) return same_size(pass->size, program->size);
    if (!table.rows) return same_size(pass->size, map_size(program, pass, number));
    program->uses_places = 1;
    return (table.rows == 1 || table.rows == pass->size.height) &&
           (table.columns == 1 || table.columns == pass->size.width);
}

static int has_valid_operands(Program *program, const Pass *pass, int n, Kind kind) {
    const Encoded *each = pass->code + n;
    const int32_t *arrays = pass->operands + 2 * n;
    Array table = table_at(program, arrays[0], 'f');
    int uses_rows = pass->slots[each->in[0]].depth > 0 && pass->slots[each->out].depth > 0;
    if (each->number && kind != SKIP && kind != PART && kind != BLUR && kind != FILL_ROWS) return 0;
    program->uses_places |= kind == STROKES || kind == POLYGON || (kind == UPSAMPLE && table.rows);
    switch (kind) {
    case ARITHMETIC: case COLOR: return 1;
    case SKIP: return each->number < pass->count - n;
    case PART: return each->number < MAX_PARTS;
    case MATRIX_ROW: return table.rows == 1 && table.columns == 3;
    case FIT_GAMUT: return table.rows == 1 && table.columns == 11;
    case LOAD: return may_load(program, pass, arrays[0]);
    case STORE: return !each->lead && arrays[0] >= pass->first_output;
    case UPSAMPLE: return table.rows || map_size(program, pass, arrays[0]).width;
    case TAKE: return table.rows == 1;
    case INTERPOLATE: return table.columns == 2;
    case INTERPOLATE_2D: return table.rows && table.columns % 4 == 0;
    case BLUR:
        return uses_rows && each->number && is_blur_weights(table) && is_blur_weights(table_at(program, arrays[1], 'f'));
    case FILL_ROWS: return uses_rows && each->number && is_blur_weights(table) && each->number < table.columns;
    case STROKES: return are_strokes(table_at(program, arrays[0], 'd'), table_at(program, arrays[1], 'd'));
    case POLYGON: return table_at(program, arrays[0], 'd').columns == 5;
    }
    return 0;
}

/* A constant's slot holds one value, so only the operations that look for constants may read one. */
static int has_valid_slots(const Pass *pass, const Encoded *each, const Signature *signature) {
    int takes_constants = signature->kind == ARITHMETIC || signature->kind == STROKES, constants = 0;
    for (int i = 0; i < 3; i++) {
        int is_constant = pass->slots[each->in[i]].depth < 0;
        if (i >= signature->inputs ? !is_constant : is_constant ? !takes_constants : each->in[i] == each->out) return 0;
        constants += is_constant;
    }
    if (constants == 3 && signature->inputs > 1) return 0;
    return signature->kind == SKIP || pass->slots[each->out].depth >= 0;
}

static void read_code(Reader *r, Pass *pass) {
    Kind previous = ARITHMETIC;
    uint64_t stored = 0;
    for (int n = 0, lead = MAX_REACH; n < pass->count && !r->problem; n++) {
        Encoded *each = pass->code + n;
        int name = read_int(r, 0, r->name_count - 1, DAMAGED);
        const Signature *signature = r->names[name];
        each->operation = r->opcodes[name], each->first_array = 2 * n;
        each->lead = read_int(r, 0, lead, n ? DAMAGED : TOO_LARGE);
        each->out = read_int(r, 0, pass->slot_count - 1, DAMAGED);
        for (int i = 0; i < 3; i++) each->in[i] = read_int(r, 0, pass->slot_count - 1, DAMAGED);
        each->number = read_int(r, 0, MAX_INSTRUCTIONS, DAMAGED);
        for (int i = 0; i < 2; i++) {
            int is_used = i < signature->arrays, last = pass->first_output + pass->outputs - 1;
            pass->operands[2 * n + i] = read_int(r, is_used ? 0 : -1, is_used ? last : -1, DAMAGED);
        }
        Kind kind = signature->kind;
        if (!expect(r, has_valid_slots(pass, each, signature), DAMAGED)) return;
        if (!expect(r, has_valid_operands(r->program, pass, n, kind), DAMAGED)) return;
        /* An operation with several results is followed at once by at least one part. */
        expect(r, kind == PART ? (previous == FIT_GAMUT || previous == PART) && each->lead == lead : previous != FIT_GAMUT,
               DAMAGED);
        if (kind == STORE) stored |= (uint64_t)1 << (pass->operands[2 * n] - pass->first_output);
        previous = kind, lead = each->lead;
    }
    expect(r, previous != FIT_GAMUT && stored == ((uint64_t)1 << pass->outputs) - 1, DAMAGED);
}

static void read_pass(Reader *r, Pass *pass) {
    pass->size = read_size(r, r->program->size);
    pass->out_size = read_size(r, pass->size);
    pass->outputs = read_int(r, 1, MAX_OUTPUTS, TOO_LARGE);
    pass->margin = read_int(r, 0, MAX_REACH, TOO_LARGE);
    pass->slot_count = read_int(r, 1, MAX_INSTRUCTIONS, TOO_LARGE);
    pass->slots = allocate(r, pass->slot_count, sizeof(EncodedSlot));
    for (int n = 0, rows = 0; n < pass->slot_count && !r->problem; n++) {
        pass->slots[n].depth = read_int(r, -1, MAX_RING_ROWS - rows, TOO_LARGE);
        pass->slots[n].constant = from_bits((int32_t)read_word(r));
        rows += max_of(pass->slots[n].depth, 0);
    }
    pass->count = read_int(r, 1, MAX_INSTRUCTIONS, TOO_LARGE);
    expect(r, (r->instructions += pass->count) <= MAX_INSTRUCTIONS, TOO_LARGE);
    pass->code = allocate(r, pass->count, sizeof(Encoded));
    pass->operands = allocate(r, pass->count, 2 * sizeof(int32_t));
    read_code(r, pass);
}

static void read_program(Reader *r, Program *program) {
    program->size = read_size(r, (Size){MAX_SIDE, MAX_SIDE});
    read_matrix(r, program->to_xyz);
    read_names(r);
    int tables = read_int(r, 0, MAX_TABLES, TOO_LARGE);
    program->tables = allocate(r, tables, sizeof(Array));
    while (program->table_count < tables && !r->problem) read_table(r, program->tables + program->table_count++);
    int passes = read_int(r, 1, MAX_PASSES, TOO_LARGE), arrays = LAYER_PLANES + tables;
    while (program->pass_count < passes && !r->problem) {
        Pass *pass = program->passes + program->pass_count++;
        pass->first_output = arrays;
        read_pass(r, pass);
        arrays += pass->outputs;
    }
    const Pass *last = program->passes + passes - 1;
    expect(r, r->next == r->end && last->outputs == 3 && same_size(last->out_size, program->size), DAMAGED);
}

static int base64_digit(char c) {
    return c >= 'A' && c <= 'Z' ? c - 'A' : c >= 'a' && c <= 'z' ? c - 'a' + 26 : c >= '0' && c <= '9' ? c - '0' + 52
           : c == '+' ? 62 : c == '/' ? 63 : -1;
}

/* Return the number of bytes, which is 0 unless all of the text is Base64. */
static size_t decode_base64(const char *text, uint8_t *bytes) {
    size_t count = 0;
    uint32_t bits = 0;
    for (int held = 0, digit; (digit = base64_digit(*text)) >= 0; text++) {
        bits = bits << 6 | digit, held += 6;
        if (held >= 8) held -= 8, bytes[count++] = (uint8_t)(bits >> held);
    }
    return text[strspn(text, "=")] ? 0 : count;
}

static uint32_t crc32_of(const uint8_t *bytes, size_t count) {
    uint32_t table[256], crc = ~0u;
    for (uint32_t n = 0; n < 256; n++) {
        table[n] = n;
        for (int bit = 0; bit < 8; bit++) table[n] = table[n] >> 1 ^ (table[n] & 1 ? 0xEDB88320u : 0);
    }
    while (count--) crc = table[(crc ^ *bytes++) & 255] ^ crc >> 8;
    return ~crc;
}

/* Return the text that follows the first line. */
static const char *read_header(Reader *r, const char *text) {
    if (!expect(r, !strncmp(text, HEADER, strlen(HEADER)), DAMAGED)) return "";
    int version = 0;
    for (text += strlen(HEADER); *text >= '0' && *text <= '9' && version < 1000000; text++)
        version = 10 * version + *text - '0';
    return expect(r, version <= VERSION, NEWER) && expect(r, version && *text == '\n', DAMAGED) ? text + 1 : "";
}

Program *labedit_live_read(const char *text, const char **problem) {
    Reader reader = {0}, *r = &reader;
    text = read_header(r, text);
    size_t length = strlen(text);
    expect(r, length <= MAX_TEXT, TOO_LARGE);
    uint8_t *bytes = allocate(r, length * 3 / 4, 1);
    size_t count = bytes ? decode_base64(text, bytes) : 0;
    expect(r, count > 4 && crc32_of(bytes, count - 4) == word_at(bytes + count - 4), DAMAGED);
    Program *program = r->program = allocate(r, 0, sizeof(Program));
    if (program) r->next = bytes, r->end = bytes + count - 4, read_program(r, program);
    free(bytes);
    if (!(*problem = r->problem)) return program;
    labedit_live_free(program);
    return NULL;
}

void labedit_live_free(Program *program) {
    if (!program) return;
    for (int n = 0; n < program->table_count; n++) free(program->tables[n].data);
    for (Pass *pass = program->passes; pass < program->passes + program->pass_count; pass++)
        free(pass->slots), free(pass->code), free(pass->operands);
    free(program->tables), free(program);
}
