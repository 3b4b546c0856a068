/* The instruction budget: what it counts, and that it bounds the work. */
#include <limits.h>

#include "support/host.h"

static const char loop[] = "(do (let i 0) (while (< i 200) (set i (+ i 1))) i)";
/* `do`, `let`, `while`, the tests, the bodies and the result. */
enum { LOOP_STEPS = 2 + 3 + 2 + 201 * 4 + 200 * 6 + 1 };

static fe_Context *open_budgeted(fe_Options options, int budget) {
  fe_Context *ctx = open_host_with(SMALL_ARENA, options);
  fe_set_instr_budget(ctx, budget);
  return ctx;
}

TEST(nothing_is_counted_without_a_budget) {
  for (int budget = -1; budget <= 0; budget++) {
    fe_Context *ctx = open_budgeted((fe_Options){0}, budget);
    EXPECT(loop, "200");
    CHECK_INT(fe_get_instr_count(ctx), 0);
    close_host(ctx);
  }
}

TEST(each_evaluation_counts_one_until_a_reset) {
  fe_Context *ctx = open_budgeted((fe_Options){0}, 100);
  EXPECT("(+ 1 2)", "3");
  CHECK_INT(fe_get_instr_count(ctx), 4);
  fe_set_instr_budget(ctx, 200);
  EXPECT("t", "t");
  CHECK_INT(fe_get_instr_count(ctx), 5);
  fe_reset_instr_count(ctx);
  CHECK_INT(fe_get_instr_count(ctx), 0);
  close_host(ctx);
}

TEST(the_budget_runs_out_at_the_same_step_in_every_tier) {
  for (int tier = FE_TIER_DEFAULT; tier <= FE_TIER_EAGER; tier++) {
    fe_Context *ctx = open_budgeted((fe_Options){.tier = tier}, LOOP_STEPS);
    EXPECT(loop, "200");
    CHECK_INT(fe_get_instr_count(ctx), LOOP_STEPS);
    for (int budget = LOOP_STEPS - 15; budget < LOOP_STEPS; budget++) {
      fe_set_instr_budget(ctx, budget);
      fe_reset_instr_count(ctx);
      EXPECT_ERROR(loop, NO_BUDGET);
      CHECK_INT(fe_get_instr_count(ctx), budget + 1);
    }
    close_host(ctx);
  }
}

TEST(catching_the_error_does_not_refill_the_budget) {
  fe_Context *ctx = open_budgeted((fe_Options){0}, 3000);
  EXPECT_ERROR("(while t (try (fn () (while t))))", NO_BUDGET);
  EXPECT_ERROR("1", NO_BUDGET);
  close_host(ctx);
}

TEST(the_largest_budget_is_a_budget) {
  fe_Context *ctx = open_budgeted((fe_Options){0}, INT_MAX);
  EXPECT(loop, "200");
  CHECK_INT(fe_get_instr_count(ctx), LOOP_STEPS);
  close_host(ctx);
}

TEST(slow_the_count_stops_at_its_maximum) {
  fe_Context *ctx = open_budgeted((fe_Options){0}, INT_MAX);
  EXPECT_ERROR("(while t t t t t t t t t t t t t t t t t t t t t t t t t t t t t t t t)", NO_BUDGET);
  CHECK_INT(fe_get_instr_count(ctx), INT_MAX);
  EXPECT_ERROR("1", NO_BUDGET);
  CHECK_INT(fe_get_instr_count(ctx), INT_MAX);
  close_host(ctx);
}

/* 60 pairs that print as 2^60 leaves. */
static const char doubling[] = "(set x 1) (set i 0) (while (< i 60) (set x (cons x x)) (set i (+ i 1)))";

TEST(the_budget_bounds_printing_a_huge_shared_structure) {
  for (int corrected = 0; corrected <= 1; corrected++) {
    fe_Context *ctx = open_budgeted((fe_Options){.corrected = corrected}, 2000);
    Sink sink = {0};
    fe_set_output(ctx, to_sink, NULL, &sink);
    evaluate(ctx, doubling);
    /* The kec dialect prints each shared pair once. */
    EXPECT("(print x)", kec && !corrected ? "nil" : "! " NO_BUDGET);
    CHECK(sink.length > 60 && sink.length < 10 * MB);
    close_host(ctx);
  }
}

TEST(ordinary_printing_costs_only_its_evaluations) {
  fe_Context *ctx = open_budgeted((fe_Options){0}, 4);
  Sink sink = {0};
  fe_set_output(ctx, to_sink, NULL, &sink);
  EXPECT("(print '(1 2 3 (4 5 6) \"seven\" 8 9 10))", "nil");
  CHECK_INT(fe_get_instr_count(ctx), 4);
  CHECK_STR(sink.text, "(1 2 3 (4 5 6) \"seven\" 8 9 10)\n");
  close_host(ctx);
}

TEST(tostring_of_a_huge_shared_structure_stops_when_full) {
  fe_Context *ctx = open_host_with(SMALL_ARENA, (fe_Options){.corrected = 1});
  char buffer[100];
  evaluate(ctx, doubling);
  CHECK_INT(fe_tostring(ctx, evaluate(ctx, "x"), buffer, sizeof buffer), 99);
  close_host(ctx);
}

static void count_byte(fe_Context *ctx, void *count, char byte) {
  (void)ctx, (void)byte;
  ++*(long *)count;
}

TEST(the_budget_bounds_printing_one_long_string_many_times) {
  static char text[10001];
  fe_Context *ctx = open_budgeted((fe_Options){0}, 5000);
  fe_Object *name = fe_symbol(ctx, "text");
  long bytes = 0;
  for (size_t i = 0; i + 1 < sizeof text; i++) text[i] = 'x';
  fe_set(ctx, name, fe_string(ctx, text));
  fe_set_output(ctx, count_byte, NULL, &bytes);
  EXPECT_ERROR("(do (let all nil) (let n 0) (while (< n 250) (set all (cons text all)) (set n (+ n 1))) (print all))",
               NO_BUDGET);
  CHECK(bytes > 10000 && bytes < 250 * 10000L);
  close_host(ctx);
}
