/* A small host: it binds one C function, runs a script, and survives the
 * script's errors. It would build unchanged against fe.c.
 *
 *   cc examples/demo.c -Iinclude build/libfe.a -o demo && ./demo examples/demo.fe
 */
#include <setjmp.h>

#include "fe.h"

static char arena[64 * 1024];
static jmp_buf top_level;

/* (bar n) is a string of n hash marks. */
static fe_Object *bar(fe_Context *ctx, fe_Object *args) {
  static const char marks[] = "########################################";
  const int most = sizeof marks - 1;
  fe_Number n = fe_tonumber(ctx, fe_nextarg(ctx, &args));
  if (!(n >= 0 && n <= most)) fe_error(ctx, "bar does not fit");
  return fe_string(ctx, marks + most - (int)n);
}

static void on_error(fe_Context *ctx, const char *message, fe_Object *calls) {
  printf("caught: %s\n", message);
  for (; !fe_isnil(ctx, calls); calls = fe_cdr(ctx, calls)) {
    char form[64];
    fe_tostring(ctx, fe_car(ctx, calls), form, sizeof form);
    printf("    in %s\n", form);
  }
  longjmp(top_level, 1);
}

/* Evaluates each form of a file, and goes on to the next after an error. */
static void run(fe_Context *ctx, FILE *script) {
  const int roots = fe_savegc(ctx);
  fe_Object *form;
  setjmp(top_level);
  for (;;) {
    fe_restoregc(ctx, roots);
    form = fe_readfp(ctx, script);
    if (!form) return;
    fe_eval(ctx, form);
  }
}

int main(int argc, char **argv) {
  fe_Context *ctx;
  fe_Object *name;
  FILE *script;

  if (argc != 2) {
    fprintf(stderr, "usage: %s SCRIPT\n", argv[0]);
    return 2;
  }
  script = fopen(argv[1], "rb");
  if (!script) {
    perror(argv[1]);
    return 1;
  }

  ctx = fe_open(arena, sizeof arena);
  fe_handlers(ctx)->error = on_error;
  name = fe_symbol(ctx, "bar");
  fe_set(ctx, name, fe_cfunc(ctx, bar));
  run(ctx, script);
  fe_close(ctx);
  fclose(script);
  return 0;
}
