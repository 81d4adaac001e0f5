/* The GEGL operation labedit:live, which renders the program in its property. It reads no file and starts nothing. */

#include "gegl_abi.h"

#define PIXELS "RGBA float"
#define SAME_PRIMARIES 2e-3f /* in XYZ: more than programs differ by in reading one profile */
#define WATCHER "labedit-live-watcher"

enum { PROGRAM = 1, RECIPE, SETTINGS, PROPERTY_END };

typedef struct {
    GeglOperation parent;
    RecursiveMutex mutex; /* GIMP may paint on another thread */
    char *texts[PROPERTY_END];
    Program *program;
    Renderer *renderer;
    const char *problem, *reported;
    Rect bounds; /* of the layer, as `renderer` was started for */
    const Babl *space, *format; /* the layer's; and that of the pixels that the program takes and gives */
} Filter;

/* What one call of `process` reads and writes. */
typedef struct {
    Filter *filter;
    Buffer *input, *output, *fetched;
    Rect in_input; /* the part of the layer that `input` holds */
} Transfer;

static GeglFilterClass *parent_class;

INLINE Rect moved(Rect r, int x, int y) { return (Rect){r.x + x, r.y + y, r.width, r.height}; }
INLINE int same_rect(Rect a, Rect b) { return !memcmp(&a, &b, sizeof a); }

/* Return the node that gives all of the layer. GIMP crops a filter's input to the selection, which would move places
 * and cut blurs short, so this is the node before that crop. */
static Node *layer_node(GeglOperation *operation) {
    Node *source = gegl_operation_get_source_node(operation, "input");
    const char *name = source ? gegl_node_get_operation(source) : NULL;
    return name && !strcmp(name, "gegl:crop") ? gegl_node_get_producer(source, "input", NULL) : source;
}

static void stop(Filter *self) { labedit_live_stop(self->renderer), self->renderer = NULL; }

static void set_property(GeglOperation *operation, unsigned id, const void *value, void *spec) {
    Filter *self = (Filter *)operation;
    const char *text = g_value_get_string(value) ? g_value_get_string(value) : "";
    g_rec_mutex_lock(&self->mutex);
    if (!self->texts[id] || strcmp(self->texts[id], text)) {
        g_free(self->texts[id]), self->texts[id] = g_strdup(text);
        if (id == PROGRAM) {
            stop(self), labedit_live_free(self->program);
            self->problem = self->reported = NULL, self->format = NULL;
            self->program = *text ? labedit_live_read(text, &self->problem) : NULL;
        }
    }
    g_rec_mutex_unlock(&self->mutex);
}

static void get_property(GeglOperation *operation, unsigned id, void *value, void *spec) {
    const char *text = ((Filter *)operation)->texts[id];
    g_value_set_string(value, text ? text : "");
}

/* Return the linear format with the program's primaries. Those are the layer's, unless it has been converted since. */
static const Babl *format_for(const Program *program, const Babl *space) {
    const Babl *own = babl_format_with_space(PIXELS, space), *linear = babl_trc("linear");
    const float primaries[3][4] = {{1, 0, 0, 1}, {0, 1, 0, 1}, {0, 0, 1, 1}}, *m = program->to_xyz;
    float xyz[3][3];
    int is_same = 1;
    babl_process(babl_fish(own, babl_format("CIE XYZ float")), primaries, xyz, 3);
    for (int i = 0; i < 9; i++) is_same &= fabsf(xyz[i % 3][i / 3] - m[i]) < SAME_PRIMARIES;
    if (is_same) return own;
    space = babl_space_from_rgbxyz_matrix(NULL, 0.9642, 1, 0.8249, m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8],
                                          linear, linear, linear);
    return space ? babl_format_with_space(PIXELS, space) : NULL;
}

static Rect get_invalidated_by_change(GeglOperation *operation, const char *pad, const Rect *changed) {
    Filter *self = (Filter *)operation;
    Rect area = *changed;
    g_rec_mutex_lock(&self->mutex);
    if (self->renderer) {
        Rect inside = moved(intersection(area, self->bounds), -self->bounds.x, -self->bounds.y);
        labedit_live_invalidate(self->renderer, &inside);
        if (same_rect(intersection(area, self->bounds), area)) area = moved(inside, self->bounds.x, self->bounds.y);
        else area = (Rect){-4 * MAX_SIDE, -4 * MAX_SIDE, 8 * MAX_SIDE, 8 * MAX_SIDE}; /* the layer may have moved */
    }
    g_rec_mutex_unlock(&self->mutex);
    return area;
}

/* The crop does not pass on changes outside the selection, though a blur inside it reads them. */
static void on_layer_changed(Node *node, const Rect *changed, GeglOperation *operation) {
    if (!operation->node || node != layer_node(operation)) return;
    Rect area = get_invalidated_by_change(operation, "input", changed);
    if (!is_empty(area)) gegl_operation_invalidate(operation, &area, 0);
}

static void watch(GeglOperation *operation, Node *node) {
    if (node == gegl_operation_get_source_node(operation, "input") || g_object_get_data(node, WATCHER) == operation) return;
    g_object_set_data(node, WATCHER, operation);
    g_signal_connect_object(node, "invalidated", (void (*)(void))on_layer_changed, operation, 0);
}

static void prepare(GeglOperation *operation) {
    Filter *self = (Filter *)operation;
    Node *node = layer_node(operation);
    Rect bounds = node ? gegl_node_get_bounding_box(node) : (Rect){0, 0, 0, 0};
    const Babl *space = gegl_operation_get_source_space(operation, "input");
    const Babl *format = gegl_operation_get_source_format(operation, "input");
    g_rec_mutex_lock(&self->mutex);
    if (self->program && (!self->format || space != self->space || !same_rect(bounds, self->bounds))) {
        stop(self);
        self->space = space, self->bounds = bounds, self->format = format_for(self->program, space);
        self->problem = "is in one colour space more than GIMP can hold";
        if (self->format) self->renderer = labedit_live_start(self->program, bounds.width, bounds.height, &self->problem);
    }
    if (self->renderer) watch(operation, node), format = self->format;
    g_rec_mutex_unlock(&self->mutex);
    gegl_operation_set_format(operation, "input", format ? format : babl_format(PIXELS));
    gegl_operation_set_format(operation, "output", format ? format : babl_format(PIXELS));
}

static Rect get_required_for_output(GeglOperation *operation, const char *pad, const Rect *wanted) {
    Filter *self = (Filter *)operation;
    if (!self->renderer) return *wanted;
    return grown(intersection(*wanted, self->bounds), reach_of(self->program->passes + self->program->pass_count - 1));
}

static Rect in_graph(const Transfer *transfer, const Rect *area) {
    return moved(*area, transfer->filter->bounds.x, transfer->filter->bounds.y);
}

/* GEGL gives only the surroundings of the output. Anything else is rendered here, a band at a time. */
static void fetch(void *context, const Rect *area) {
    Transfer *transfer = context;
    GeglOperation *operation = &transfer->filter->parent;
    Rect wanted = in_graph(transfer, area);
    if (transfer->fetched) g_object_unref(transfer->fetched);
    if (same_rect(intersection(wanted, transfer->in_input), wanted)) transfer->fetched = g_object_ref(transfer->input);
    else {
        const Babl *format = gegl_operation_get_source_format(operation, "input");
        transfer->fetched = gegl_buffer_new(&wanted, format ? format : transfer->filter->format);
        gegl_node_blit_buffer(layer_node(operation), transfer->fetched, &wanted, 0, 0);
    }
}

static void read_pixels(void *context, const Rect *area, float *pixels) {
    const Transfer *transfer = context;
    Rect from = in_graph(transfer, area);
    gegl_buffer_get(transfer->fetched, &from, 1, transfer->filter->format, pixels, 0, 0);
}

static void write_pixels(void *context, const Rect *area, const float *pixels) {
    const Transfer *transfer = context;
    Rect to = in_graph(transfer, area);
    gegl_buffer_set(transfer->output, &to, 0, transfer->filter->format, pixels, 0);
}

static int render(Filter *self, void *context, Buffer *input, Rect wanted) {
    Rect given = gegl_node_get_bounding_box(gegl_operation_get_source_node(&self->parent, "input"));
    Transfer transfer = {self, input, gegl_operation_context_get_target(context, "output"), NULL,
                         intersection(get_required_for_output(&self->parent, "input", &wanted), given)};
    Host host = {&transfer, fetch, read_pixels, write_pixels, gegl_parallel_distribute};
    Rect area = moved(intersection(wanted, self->bounds), -self->bounds.x, -self->bounds.y);
    int is_done = labedit_live_render(self->renderer, &area, &host);
    if (transfer.fetched) g_object_unref(transfer.fetched);
    return is_done;
}

static int process(GeglOperation *operation, void *context, const char *pad, const Rect *wanted, int level) {
    Filter *self = (Filter *)operation;
    Buffer *input = gegl_operation_context_get_object(context, "input");
    g_rec_mutex_lock(&self->mutex);
    int is_done = self->renderer && input && render(self, context, input, *wanted);
    const char *problem = is_done ? NULL : self->renderer ? "needs more memory than is free" : self->problem;
    int is_news = problem && problem != self->reported;
    if (problem) self->reported = problem;
    g_rec_mutex_unlock(&self->mutex);
    if (!is_done) gegl_operation_context_set_object(context, "output", input);
    if (is_news) /* GIMP shows this domain's messages */
        g_log("GEGL", LOG_MESSAGE, "A live Lab filter changes nothing, because it %s. "
              "To make it again, select its layer, and open its dialog under Colors > Lab.", problem);
    return 1;
}

static void finalize(GeglOperation *operation) {
    Filter *self = (Filter *)operation;
    stop(self), labedit_live_free(self->program);
    for (int id = PROGRAM; id < PROPERTY_END; id++) g_free(self->texts[id]);
    g_rec_mutex_clear(&self->mutex);
    parent_class->finalize(operation);
}

static void init_instance(GeglOperation *operation, void *its_class) { g_rec_mutex_init(&((Filter *)operation)->mutex); }

/* GIMP's own dialog for the filter shows only a text that has a label, and lets none be changed. */
static void add_text(GeglFilterClass *own, unsigned id, const char *name, const char *meaning, const char *label) {
    void *spec = g_param_spec_string(name, label ? label : name, meaning, "", READ_WRITE);
    gegl_param_spec_set_property_key(spec, label ? "sensitive" : "visible", "0");
    if (label) gegl_param_spec_set_property_key(spec, "multiline", "true");
    g_object_class_install_property(own, id, spec);
}

/* XCF files hold these names. GIMP discards a filter whose "op-version" differs, so that key must never be set. */
static void init_class(GeglFilterClass *own, void *data) {
    parent_class = g_type_class_peek_parent(own);
    own->set_property = set_property, own->get_property = get_property, own->finalize = finalize;
    own->prepare = prepare, own->process = process;
    own->get_required_for_output = get_required_for_output, own->get_invalidated_by_change = get_invalidated_by_change;
    add_text(own, PROGRAM, "program", "The compiled recipe", NULL);
    add_text(own, RECIPE, "recipe", "The recipe's text, with what was measured written in",
             "To change it, open its dialog under Colors > Lab");
    add_text(own, SETTINGS, "settings", "The dialog's settings, as JSON", NULL);
    gegl_operation_class_set_key(own, "name", "labedit:live");
    gegl_operation_class_set_key(own, "title", "Live Lab filter");
    gegl_operation_class_set_key(own, "categories", "hidden");
    gegl_operation_class_set_key(own, "description", "Run a recipe that labedit has compiled");
}

EXPORT const uint32_t *gegl_module_query(void *module) {
    static const uint32_t version = MODULE_ABI_VERSION;
    return &version;
}

/* In a GEGL that is laid out otherwise, this registers nothing, and the plug-in does without live filters. */
EXPORT int gegl_module_register(void *module) {
    static const TypeInfo info = {.class_size = sizeof(GeglFilterClass), .init_class = init_class,
                                  .instance_size = sizeof(Filter), .init_instance = init_instance};
    TypeQuery parent = {0};
    if (find_host_functions()) g_type_query(gegl_operation_filter_get_type(), &parent);
    if (parent.class_size == sizeof(GeglFilterClass) && parent.instance_size == sizeof(GeglOperation))
        g_type_module_register_type(module, parent.type, "LabeditLive", &info, 0);
    return 1;
}
