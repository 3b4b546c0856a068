/* The part of the host that moves to Rust first. Compare src/lib.rs. */
#include "fe.h"

int bind_tanks(fe_Context *ctx);

typedef struct {
  fe_Number level, capacity;
} Tank;

static const char TANK = 0;

static void free_tank(fe_Context *ctx, void *tank) {
  (void)ctx;
  free(tank);
}

/* (tank capacity) */
static fe_Object *make_tank(fe_Context *ctx, fe_Object *args) {
  fe_Number capacity = fe_tonumber(ctx, fe_nextarg(ctx, &args));
  /* The object comes first, or a full arena would leak the tank. */
  fe_Object *object = fe_ptr_typed(ctx, NULL, &TANK);
  Tank *tank = malloc(sizeof *tank);
  if (!tank) fe_error(ctx, "out of memory");
  tank->level = 0;
  tank->capacity = capacity;
  fe_set_ptr(ctx, object, tank);
  return object;
}

/* (fill tank litres) gives the new level. */
static fe_Object *fill(fe_Context *ctx, fe_Object *args) {
  fe_Object *object = fe_nextarg(ctx, &args);
  fe_Number litres;
  Tank *tank;
  if (!fe_ptr_is_type(ctx, object, &TANK)) fe_error(ctx, "expected tank");
  tank = fe_toptr(ctx, object);
  litres = fe_tonumber(ctx, fe_nextarg(ctx, &args));
  if (tank->level + litres > tank->capacity) {
    char message[64];
    sprintf(message, "tank overflows by %g", tank->level + litres - tank->capacity);
    fe_error(ctx, message);
  }
  tank->level += litres;
  return fe_number(ctx, tank->level);
}

int bind_tanks(fe_Context *ctx) {
  const int roots = fe_savegc(ctx);
  fe_Object *name;
  fe_register_ptr_type(ctx, &TANK, NULL, free_tank);
  name = fe_symbol(ctx, "tank");
  fe_set(ctx, name, fe_cfunc(ctx, make_tank));
  name = fe_symbol(ctx, "fill");
  fe_set(ctx, name, fe_cfunc(ctx, fill));
  fe_restoregc(ctx, roots);
  return 1;
}
