/* A KEC Lisp host: a sandboxed script that calls one primitive of the host's own.
 *
 *   cc -Iinclude -Iinclude/kec examples/kec-host.c build/libkec.a -lm */
#include "kec.h"

/* (brighten level) */
static fe_Object *brighten(fe_Context *ctx, fe_Object *args) {
  int level = kec_checked_byte(ctx, &args, "brighten");
  return fe_number(ctx, level < 155 ? level + 100 : 255);
}

int main(void) {
  static char arena[256 * 1024];
  kec_State *S = kec_open_with_arena(arena, sizeof arena, KEC_PROFILE_SANDBOX);
  if (!S) return 1;
  kec_bind_fe(kec_fe(S), "brighten", brighten);
  kec_set_container_limit(kec_fe(S), 64 * 1024);
  fe_set_instr_budget(kec_fe(S), 100000);

  fe_Object *value;
  int failed = kec_eval_string(S, "(map brighten (sort '(140 100 120) <))", &value);
  if (failed) {
    fprintf(stderr, "error: %s\n", kec_error(S));
  } else {
    fe_writefp(kec_fe(S), value, stdout);
    putchar('\n');
  }
  kec_close(S);
  return failed;
}
