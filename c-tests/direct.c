/* The forms that hosts mostly evaluate take short cuts, which must not show. Inside `do` they take
 * none, at the price of two steps. */
#include "support/host.h"

static fe_Object *script_arguments(fe_Context *ctx, fe_Object *args) { return (void)ctx, args; }

static const char *const forms[] = {
    "(+ n 1)",
    "(+ n nil)",
    "(car (cdr data))",
    "(cons n data)",
    "(arguments)",
    "(arguments n (+ n 1) \"text\" 'name)",
    "(arguments n (car n))",
    "(arguments 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17)",
    "(arguments 1 . 2)",
    "(fail n)",
    "(twice n)",
    "(twice (* n 2) data)",
    "(twice)",
    "(twice data)",
    "(relay n)",
    "(rest n n n)",
};

/* The value or error of `source` under a budget, followed by the count less `extra`. */
static void outcome(fe_Context *ctx, const char *source, int budget, int extra, char *text, size_t size) {
  fe_reset_instr_count(ctx);
  fe_set_instr_budget(ctx, budget + extra);
  const char *value = run(ctx, source);
  snprintf(text, size, "%s in %d", value, fe_get_instr_count(ctx) - extra);
}

TEST(a_short_cut_gives_the_same_value_error_and_count) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  define(ctx, "arguments", fe_cfunc(ctx, script_arguments));
  define(ctx, "fail", fe_cfunc(ctx, script_fail));
  EXPECT("(set n 3) (set data '(1 2)) (set twice (fn (x) (+ x x))) (set rest (fn (x . xs) xs))"
         "(set relay (fn (x) (eval (list 'twice (car (arguments x))))))"
         "(set i 0) (while (< i 100) (twice i) (rest i) (relay i) (set i (+ i 1))) i",
         "100");
  for (size_t i = 0; i < sizeof forms / sizeof *forms; i++) {
    for (int budget = 1; budget < 24; budget++) {
      char wrapped[128], direct[256], walked[256];
      snprintf(wrapped, sizeof wrapped, "(do %s)", forms[i]);
      outcome(ctx, forms[i], budget, 0, direct, sizeof direct);
      outcome(ctx, wrapped, budget, 2, walked, sizeof walked);
      CHECK_STR(direct, walked);
    }
  }
  fe_set_instr_budget(ctx, 0);
  close_host(ctx);
}
