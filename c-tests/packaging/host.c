/* A C89 host that says which library it was given: its dialect, its root stack and a sum. */
#include <fe.h>
#include <fe_ext.h>

static void overflow_roots(fe_Context *ctx, void *count) {
  for (;; *(int *)count = fe_savegc(ctx)) fe_pushgc(ctx, fe_bool(ctx, 0));
}

int main(void) {
  static char arena[256 * 1024];
  fe_Context *ctx = fe_open(arena, sizeof arena);
  fe_Object *sum[3];
  int roots = 0;
  sum[0] = fe_symbol(ctx, "+");
  sum[1] = sum[2] = fe_number(ctx, 21);
  fe_protect(ctx, overflow_roots, &roots, NULL, 0);
  printf("%s %d ", fe_bound(ctx, fe_symbol(ctx, "set")) ? "kec" : "fe", roots / 256 * 256);
  fe_writefp(ctx, fe_eval(ctx, fe_list(ctx, sum, 3)), stdout);
  fe_close(ctx);
  return 0;
}
