/* What forks of fe.c add: doubles, and the extras. tests/forks.rs has the details of both. */
#include <stddef.h>

#include "support/host.h"

TEST(numbers_cross_with_all_the_digits_of_their_type) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  const volatile fe_Number third = (fe_Number)1 / 3, sum = third + (fe_Number)0.1;
  define(ctx, "third", fe_number(ctx, third));
  CHECK(fe_tonumber(ctx, evaluate(ctx, "(+ third 0.1)")) == sum);
  EXPECT("(list third (is third (/ 1 3)))", "(0.3333333 t)");
  EXPECT("(- 16777217 16777216)", sizeof(fe_Number) == sizeof(double) ? "1" : "0");
  close_host(ctx);
}

TEST(the_extras_come_with_their_option) {
  fe_Options options = {.size = sizeof options, .extras = 1};
  fe_Context *ctx;
  if (!HAS_EXTRAS) {
    CHECK_INT(fe_min_arena_bytes_with(&options), 0);
    return;
  }
  ctx = open_host_with(SMALL_ARENA, options);
  EXPECT("(set sum (fn (n) (if (> n 0) (+ (% n 7) (// n 7) (sum (- n 1))) 0))) (sum 10)", "31");
  EXPECT_ERROR("(% 1 0)", "division by zero");
  CHECK_INT(fe_type(ctx, evaluate(ctx, "(gensym)")), FE_TSYMBOL);
  close_host(ctx);
}

TEST(options_from_before_the_extras_do_not_turn_them_on) {
  static char arena[SMALL_ARENA];
  fe_Options options;
  fe_Context *ctx;
  /* Such a host may have left anything in the padding after its last field. */
  memset(&options, 0xff, sizeof options);
  memset(&options, 0, offsetof(fe_Options, tier) + sizeof options.tier);
  options.size = offsetof(fe_Options, extras);
  ctx = fe_open_with(arena, sizeof arena, &options);
  CHECK_INT(fe_bound(ctx, fe_symbol(ctx, "%")), EXTRAS);
  fe_close(ctx);
}
