/* The GObject side of the benchmark: `gobject WORK COUNT` prints the nanoseconds that one operation took.
 * As on our side, there are 16 classes under one base, each implementing one interface. */
#include <glib-object.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { CLASSES = 16 };
enum { PROP_PORT = 1, PROP_IRQ };

typedef struct { GObject parent; guint port, irq; } Part;
typedef struct { GObjectClass parent; } PartClass;
typedef struct { GTypeInterface parent; } PluggableInterface;

G_DEFINE_ABSTRACT_TYPE(Part, part, G_TYPE_OBJECT)
G_DEFINE_INTERFACE(Pluggable, pluggable, G_TYPE_OBJECT)

static void pluggable_default_init(PluggableInterface *iface) {}
static void part_init(Part *part) {}

static void part_set(GObject *object, guint id, const GValue *value, GParamSpec *spec) {
  *(id == PROP_PORT ? &((Part *)object)->port : &((Part *)object)->irq) = g_value_get_uint(value);
}

static void part_get(GObject *object, guint id, GValue *value, GParamSpec *spec) {
  g_value_set_uint(value, id == PROP_PORT ? ((Part *)object)->port : ((Part *)object)->irq);
}

static void part_class_init(PartClass *class) {
  GParamFlags flags = G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS;
  class->parent.set_property = part_set;
  class->parent.get_property = part_get;
  g_object_class_install_property(&class->parent, PROP_PORT, g_param_spec_uint("port", NULL, NULL, 0, 65535, 0, flags));
  g_object_class_install_property(&class->parent, PROP_IRQ, g_param_spec_uint("irq", NULL, NULL, 0, 255, 0, flags));
}

static GType types[CLASSES], base, pluggable;
static Part *parts[CLASSES];
static volatile guint sink;

static void create(guint count) {
  for (guint i = 0; i < count; i++) {
    Part *part = g_object_new(types[i % CLASSES], "port", i & 0xffff, "irq", i & 15, NULL);
    sink += part->port;
    g_object_unref(part);
  }
}

static void set(guint count) {
  for (guint i = 0; i < count; i++) g_object_set(parts[i % CLASSES], "port", i & 0xffff, NULL);
  sink += parts[0]->port;
}

static void get(guint count) {
  guint sum = 0, port;
  for (guint i = 0; i < count; i++) {
    g_object_get(parts[i % CLASSES], "port", &port, NULL);
    sum += port;
  }
  sink += sum;
}

static void cast_to(GType type, guint count) {
  guint sum = 0;
  for (guint i = 0; i < count; i++) {
    /* What the cast macros call. They leave the check out when optimising, so it is called by name. */
    sum += g_type_check_instance_cast((GTypeInstance *)parts[i % CLASSES], type) == (GTypeInstance *)parts[0];
  }
  sink += sum;
}

static void cast_class(guint count) { cast_to(base, count); }
static void cast_interface(guint count) { cast_to(pluggable, count); }

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e9 + time.tv_nsec;
}

int main(int argc, char **argv) {
  static const struct { const char *name; void (*run)(guint); } works[] = {
    {"create", create}, {"set", set}, {"get", get}, {"cast-class", cast_class}, {"cast-interface", cast_interface},
  };
  base = part_get_type();
  pluggable = pluggable_get_type();
  for (int i = 0; i < CLASSES; i++) {
    types[i] = g_type_register_static_simple(base, g_strdup_printf("Part%d", i), sizeof(PartClass), NULL, sizeof(Part), NULL, 0);
    g_type_add_interface_static(types[i], pluggable, &(GInterfaceInfo){0});
    parts[i] = g_object_new(types[i], NULL);
  }
  for (size_t i = 0; argc == 3 && i < G_N_ELEMENTS(works); i++) {
    if (strcmp(argv[1], works[i].name) != 0) continue;
    guint count = atoi(argv[2]);
    works[i].run(count / 4);
    double start = now();
    works[i].run(count);
    printf("%f\n", (now() - start) / count);
    return 0;
  }
  return 2;
}
