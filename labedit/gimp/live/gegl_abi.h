/* The little that the operation needs of GLib's, babl's and GEGL 0.4's binary interfaces, so that it can be built
 * without their development files. Their functions are looked up in the process that loads it. */

#pragma once

#include "live.h"

#define MODULE_ABI_VERSION 10
#define READ_WRITE 3
#define LOG_MESSAGE 32

typedef size_t TypeId;
typedef struct Node Node;
typedef struct Buffer Buffer;
typedef struct Babl Babl;
typedef struct { void *owner; unsigned spare[2]; } RecursiveMutex;
typedef struct { void *its_class; unsigned references; void *data; Node *node; } GeglOperation;
typedef struct { TypeId type; const char *name; unsigned class_size, instance_size; } TypeQuery;

typedef struct {
    void *object_head[3];
    void (*set_property)(GeglOperation *, unsigned id, const void *value, void *spec);
    void (*get_property)(GeglOperation *, unsigned id, void *value, void *spec);
    void (*dispose)(GeglOperation *), (*finalize)(GeglOperation *);
    void *object_tail[10], *names_and_keys[3];
    unsigned flags : 6;
    uint64_t spare_flags : 58;
    void (*attach)(GeglOperation *), (*prepare)(GeglOperation *);
    Rect (*get_bounding_box)(GeglOperation *);
    Rect (*get_invalidated_by_change)(GeglOperation *, const char *pad, const Rect *);
    Rect (*get_required_for_output)(GeglOperation *, const char *pad, const Rect *);
    Rect (*get_cached_region)(GeglOperation *, const Rect *);
    int (*process)(GeglOperation *, void *context, const char *pad, const Rect *, int level);
    void *operation_tail[11], *filter_tail[5];
} GeglFilterClass;

typedef struct {
    uint16_t class_size;
    void *base_hooks[2];
    void (*init_class)(GeglFilterClass *, void *);
    void *finalize_class, *class_data;
    uint16_t instance_size, preallocated;
    void (*init_instance)(GeglOperation *, void *);
    void *value_table;
} TypeInfo;

#define HOST_FUNCTIONS(F)                                                                                        \
    F(char *, g_strdup, (const char *))                                                                          \
    F(void, g_free, (void *))                                                                                    \
    F(void, g_log, (const char *domain, int level, const char *format, ...))                                     \
    F(void, g_rec_mutex_init, (RecursiveMutex *))                                                                \
    F(void, g_rec_mutex_clear, (RecursiveMutex *))                                                               \
    F(void, g_rec_mutex_lock, (RecursiveMutex *))                                                                \
    F(void, g_rec_mutex_unlock, (RecursiveMutex *))                                                              \
    F(void, g_type_query, (TypeId, TypeQuery *))                                                                 \
    F(void *, g_type_class_peek_parent, (void *))                                                                \
    F(TypeId, g_type_module_register_type, (void *module, TypeId parent, const char *, const TypeInfo *, int))   \
    F(void *, g_param_spec_string, (const char *, const char *, const char *, const char *, int flags))          \
    F(void, g_object_class_install_property, (void *, unsigned id, void *spec))                                  \
    F(void *, g_object_ref, (void *))                                                                            \
    F(void, g_object_unref, (void *))                                                                            \
    F(void *, g_object_get_data, (void *, const char *key))                                                      \
    F(void, g_object_set_data, (void *, const char *key, void *))                                                \
    F(unsigned long, g_signal_connect_object, (void *, const char *, void (*)(void), void *, int flags))         \
    F(const char *, g_value_get_string, (const void *))                                                          \
    F(void, g_value_set_string, (void *, const char *))                                                          \
    F(const Babl *, babl_format, (const char *))                                                                 \
    F(const Babl *, babl_format_with_space, (const char *, const Babl *))                                        \
    F(const Babl *, babl_fish, (const void *, const void *))                                                     \
    F(long, babl_process, (const Babl *, const void *, void *, long count))                                      \
    F(const Babl *, babl_trc, (const char *))                                                                    \
    F(const Babl *, babl_space_from_rgbxyz_matrix,                                                               \
      (const char *, double, double, double, double, double, double, double, double, double, double, double,     \
       double, const Babl *, const Babl *, const Babl *))                                                        \
    F(TypeId, gegl_operation_filter_get_type, (void))                                                            \
    F(void, gegl_operation_class_set_key, (void *, const char *, const char *))                                  \
    F(void, gegl_param_spec_set_property_key, (void *, const char *, const char *))                              \
    F(void, gegl_operation_set_format, (GeglOperation *, const char *pad, const Babl *))                         \
    F(const Babl *, gegl_operation_get_source_format, (GeglOperation *, const char *pad))                        \
    F(const Babl *, gegl_operation_get_source_space, (GeglOperation *, const char *pad))                         \
    F(Node *, gegl_operation_get_source_node, (GeglOperation *, const char *pad))                                \
    F(void, gegl_operation_invalidate, (GeglOperation *, const Rect *, int clears_cache))                        \
    F(void *, gegl_operation_context_get_object, (void *, const char *pad))                                      \
    F(void, gegl_operation_context_set_object, (void *, const char *pad, void *))                                \
    F(Buffer *, gegl_operation_context_get_target, (void *, const char *pad))                                    \
    F(const char *, gegl_node_get_operation, (Node *))                                                           \
    F(Node *, gegl_node_get_producer, (Node *, const char *pad, char **))                                        \
    F(Rect, gegl_node_get_bounding_box, (Node *))                                                                \
    F(void, gegl_node_blit_buffer, (Node *, Buffer *, const Rect *, int level, int abyss))                       \
    F(Buffer *, gegl_buffer_new, (const Rect *, const Babl *))                                                   \
    F(void, gegl_buffer_get, (Buffer *, const Rect *, double scale, const Babl *, void *, int stride, int abyss)) \
    F(void, gegl_buffer_set, (Buffer *, const Rect *, int level, const Babl *, const void *, int stride))        \
    F(void, gegl_parallel_distribute, (int most, void (*)(int, int, void *), void *))

#define DECLARE(result, name, parameters) static result(*name) parameters;
HOST_FUNCTIONS(DECLARE)

#ifdef _WIN32
#include <windows.h>

static void *find_symbol(const char *name) {
    const char *libraries[] = {"libglib-2.0-0.dll", "libgobject-2.0-0.dll", "libbabl-0.1-0.dll", "libgegl-0.4-0.dll"};
    void *symbol = NULL;
    for (int n = 0; n < 4 && !symbol; n++) symbol = (void *)GetProcAddress(GetModuleHandleA(libraries[n]), name);
    return symbol;
}
#else
#include <dlfcn.h>

static void *find_symbol(const char *name) {
    void *process = dlopen(NULL, RTLD_LAZY), *symbol = process ? dlsym(process, name) : NULL;
    if (process) dlclose(process);
    return symbol;
}
#endif

/* Return whether the process has all the functions. */
static int find_host_functions(void) {
#define FIND(result, name, parameters) &&(name = (result(*) parameters)find_symbol(#name))
    return 1 HOST_FUNCTIONS(FIND);
}
