/* A firmware's bridge to its cartridges, written against fe.h alone: a static
 * arena, handler slots called under a budget, typed handles, and longjmp. */
#include <setjmp.h>
#include <stdio.h>
#include <string.h>

#include "fe.h"
#include "support/check.h"

enum { ON_TICK, ON_KEY, SLOT_COUNT };
enum { SPRITE_COUNT = 8, BUDGET_PER_EVENT = 2000 };

typedef struct {
  int in_use;
  fe_Object *label;
} Sprite;

typedef struct {
  fe_Context *ctx;
  jmp_buf *guard;
  char fault[128], culprit[64], screen[128];
  fe_Object *slots[SLOT_COUNT];
  Sprite sprites[SPRITE_COUNT];
} Device;

static char arena[256 * 1024];
static const char device_tag = 0, sprite_tag = 0;

static Device *device_of(fe_Context *ctx) { return fe_userdata(ctx, &device_tag); }

static void on_error(fe_Context *ctx, const char *message, fe_Object *calls) {
  Device *device = device_of(ctx);
  snprintf(device->fault, sizeof device->fault, "%s", message);
  fe_tostring(ctx, fe_car(ctx, calls), device->culprit, sizeof device->culprit);
  longjmp(*device->guard, 1);
}

/* Runs `job` and returns its value, which is not rooted, or NULL after a fault. */
static fe_Object *guarded(Device *device, fe_Object *(*job)(fe_Context *, void *), void *udata) {
  jmp_buf here, *outer = device->guard;
  const int roots = fe_savegc(device->ctx);
  fe_Object *volatile value = NULL;
  device->guard = &here;
  if (!setjmp(here)) value = job(device->ctx, udata);
  device->guard = outer;
  fe_restoregc(device->ctx, roots);
  return value;
}

static fe_Object *mark_slots(fe_Context *ctx, fe_Object *pointer) {
  Device *device = fe_toptr(ctx, pointer);
  for (int i = 0; i < SLOT_COUNT; i++) {
    if (device->slots[i]) fe_mark(ctx, device->slots[i]);
  }
  return NULL;
}

static void mark_sprite(fe_Context *ctx, void *sprite) {
  if (sprite) fe_mark(ctx, ((Sprite *)sprite)->label);
}

static void release_sprite(fe_Context *ctx, void *pointer) {
  Sprite *sprite = pointer;
  (void)ctx;
  if (sprite) CHECK_INT(sprite->in_use--, 1);
}

/* (on slot handler) */
static fe_Object *api_on(fe_Context *ctx, fe_Object *args) {
  const int slot = (int)fe_tonumber(ctx, fe_nextarg(ctx, &args));
  if (slot < 0 || slot >= SLOT_COUNT) fe_error(ctx, "no such slot");
  return device_of(ctx)->slots[slot] = fe_nextarg(ctx, &args);
}

/* (sprite label) */
static fe_Object *api_sprite(fe_Context *ctx, fe_Object *args) {
  fe_Object *label = fe_nextarg(ctx, &args), *handle = fe_ptr_typed(ctx, NULL, &sprite_tag);
  Sprite *sprite = device_of(ctx)->sprites, *end = sprite + SPRITE_COUNT;
  while (sprite < end && sprite->in_use) sprite++;
  if (sprite == end) fe_error(ctx, "out of sprites");
  *sprite = (Sprite){1, label};
  fe_set_ptr(ctx, handle, sprite);
  return handle;
}

/* (label sprite) */
static fe_Object *api_label(fe_Context *ctx, fe_Object *args) {
  fe_Object *handle = fe_nextarg(ctx, &args);
  if (!fe_ptr_is_type(ctx, handle, &sprite_tag)) fe_error(ctx, "not a sprite");
  return ((Sprite *)fe_toptr(ctx, handle))->label;
}

/* (show . values) */
static fe_Object *api_show(fe_Context *ctx, fe_Object *args) {
  fe_tostring(ctx, args, device_of(ctx)->screen, sizeof device_of(ctx)->screen);
  return fe_bool(ctx, 0);
}

static fe_Object *eval_job(fe_Context *ctx, void *form) { return fe_eval(ctx, form); }

/* (attempt thunk): its value or its fault, recovering inside this C function. */
static fe_Object *api_attempt(fe_Context *ctx, fe_Object *args) {
  fe_Object *value = guarded(device_of(ctx), eval_job, args);
  return value ? value : fe_string(ctx, device_of(ctx)->fault);
}

static char read_rom(fe_Context *ctx, void *udata) {
  const char **rom = udata;
  (void)ctx;
  return **rom ? *(*rom)++ : '\0';
}

static fe_Object *load_job(fe_Context *ctx, void *rom) {
  const int roots = fe_savegc(ctx);
  for (fe_Object *form; (form = fe_read(ctx, read_rom, rom)); fe_restoregc(ctx, roots)) fe_eval(ctx, form);
  return fe_bool(ctx, 1);
}

static int insert(Device *device, const char *rom) {
  static const struct {
    const char *name;
    fe_CFunc function;
  } api[] = {{"on", api_on},     {"sprite", api_sprite},  {"label", api_label},
             {"show", api_show}, {"attempt", api_attempt}};
  fe_Context *ctx = device->ctx = fe_open(arena, sizeof arena);
  memset(device->slots, 0, sizeof device->slots);
  fe_set_userdata(ctx, &device_tag, device);
  fe_handlers(ctx)->error = on_error;
  fe_handlers(ctx)->mark = mark_slots;
  fe_register_ptr_type(ctx, &sprite_tag, mark_sprite, release_sprite);
  fe_ptr(ctx, device); /* Stays on the root stack, so that mark_slots runs. */

  const int roots = fe_savegc(ctx);
  for (int i = 0; i < COUNT(api); i++) {
    fe_Object *name = fe_symbol(ctx, api[i].name);
    fe_set(ctx, name, fe_cfunc(ctx, api[i].function));
    fe_protect_symbol(ctx, name);
    fe_restoregc(ctx, roots);
  }
  fe_set_symbol_protection_enabled(ctx, 1);
  fe_set_instr_budget(ctx, BUDGET_PER_EVENT);
  return guarded(device, load_job, &rom) != NULL;
}

static void eject(Device *device) {
  fe_close(device->ctx);
  for (int i = 0; i < SPRITE_COUNT; i++) CHECK_INT(device->sprites[i].in_use, 0);
}

/* Sends an event, and returns the screen or the fault. */
static const char *send(Device *device, int slot, int value) {
  fe_Context *ctx = device->ctx;
  const int roots = fe_savegc(ctx);
  fe_Object *call[] = {device->slots[slot], fe_number(ctx, value)};
  fe_reset_instr_count(ctx);
  fe_Object *result = guarded(device, eval_job, fe_list(ctx, call, 2));
  fe_restoregc(ctx, roots);
  return result ? device->screen : device->fault;
}

static const char game[] =
    "(do (let hero (sprite (list \"hero\" 3)))"
    "    (let ticks (list 0))"
    "    (on 0 (fn (n) (setcar ticks (+ (car ticks) n))"
    "                  (show (car ticks) (label hero))))"
    "    (on 1 (fn (key)"
    "      (if (is key 1) (while t)"
    "          (is key 2) (label key)"
    "          (is key 3) (show 'outer (attempt (fn ()"
    "                       (list (attempt (fn () (car key))) (on 9 nil)))) key)"
    "          (is key 4) (do (let all (list nil)) (while t (setcdr all (cons (sprite key) (cdr all)))))))))";

TEST(a_cartridge_runs_through_faults_and_collections) {
  static Device device;
  CHECK(insert(&device, game));
  for (int tick = 1; tick <= (STRESS ? 100 : 20000); tick++) {
    char want[64];
    sprintf(want, "(%d (\"hero\" 3))", 2 * tick);
    CHECK_STR(send(&device, ON_TICK, 2), want);
    if (tick % 50) continue;
    CHECK_STR(send(&device, ON_KEY, 1), "instruction budget exceeded");
    CHECK_INT(fe_get_instr_count(device.ctx), BUDGET_PER_EVENT + 1);
    CHECK_STR(send(&device, ON_KEY, 2), "not a sprite");
    CHECK_STR(device.culprit, "(label key)");
    CHECK_STR(send(&device, ON_KEY, 3), "(outer \"no such slot\" 3)");
  }
  eject(&device);
}

TEST(cartridges_follow_one_another_in_one_arena) {
  static Device device;
  for (int round = 0; round < 3; round++) {
    CHECK(insert(&device, game));
    CHECK_STR(send(&device, ON_TICK, 5), "(5 (\"hero\" 3))");
    CHECK_STR(send(&device, ON_KEY, 4), "out of sprites");
    eject(&device);

    CHECK(!insert(&device, kec ? "(sprite 1) (set show nil)" : "(sprite 1) (= show nil)"));
    CHECK_STR(device.fault, "cannot rebind load-bearing primitive: show");
    CHECK(!fe_bound(device.ctx, fe_symbol(device.ctx, "hero")));
    eject(&device);

    CHECK(!insert(&device, "(sprite 1) (show \"torn"));
    CHECK_STR(device.fault, "unclosed string");
    eject(&device);
  }
}
