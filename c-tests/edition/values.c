/* Numbers, booleans, `return` and tail calls, as a C host of the 2025 edition meets them. */
#include <math.h>

#include "../support/host.h"

static const int TIERS[] = {FE_TIER_OFF, FE_TIER_DEFAULT, FE_TIER_EAGER};

static fe_Object *halve(fe_Context *ctx, fe_Object *args) {
  return fe_number(ctx, fe_tonumber(ctx, fe_nextarg(ctx, &args)) / 2);
}

TEST(the_embedding_checklist) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  const char *source = "(fn (x) (+ (halve x) 0.1))";
  define(ctx, "halve", fe_cfunc(ctx, halve));
  fe_Object *call[2] = {fe_eval(ctx, fe_read(ctx, next_char, &source))};
  fe_pushgc(ctx, call[0]);
  call[1] = fe_number(ctx, 1e300);
  CHECK(fe_tonumber(ctx, fe_eval(ctx, fe_list(ctx, call, 2))) == (double)5e299);
  call[1] = fe_number(ctx, 0);
  CHECK(fe_tonumber(ctx, fe_eval(ctx, fe_list(ctx, call, 2))) == (double)0.1);
  CHECK_INT(sizeof(fe_Number), sizeof(double));
  close_host(ctx);
}

TEST(false_is_a_boolean_and_not_nil) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *no = fe_bool(ctx, 0), *yes = fe_bool(ctx, 2), *nil = fe_nil(ctx);
  CHECK_INT(fe_type(ctx, no), FE_TBOOLEAN);
  CHECK_INT(fe_type(ctx, yes), FE_TBOOLEAN);
  CHECK(fe_isnil(ctx, nil) && !fe_isnil(ctx, no));
  CHECK(!fe_tobool(ctx, no) && !fe_tobool(ctx, nil));
  CHECK(fe_tobool(ctx, yes) && fe_tobool(ctx, fe_number(ctx, 0)));
  CHECK(evaluate(ctx, "(< 1 2)") == yes && evaluate(ctx, "(atom '(1))") == no);
  define(ctx, "both", fe_cons(ctx, yes, no));
  churn(ctx);
  EXPECT("both", "(true . false)");
  RAISES(fe_tonumber(ctx, yes), "expected number, got boolean");
  RAISES(fe_car(ctx, no), "expected pair, got boolean");
  close_host(ctx);
}

/* On a 32-bit target each of these takes two cells, and every byte must survive a collection. */
TEST(integers_and_doubles_keep_all_64_bits) {
  const int64_t integers[] = {0, -1, INT32_MAX + 1LL, 1LL << 47, -(1LL << 47) - 1, (1LL << 53) + 1,
                              0x0123456789abcdef, -0x0302030203020302, INT64_MAX, INT64_MIN};
  const double doubles[] = {0.1, -1.0 / 3, 6.022e23, 5e-324, 1.7976931348623157e308, -INFINITY};
  fe_Context *ctx = open_host(SMALL_ARENA);
  for (int i = 0; i < COUNT(integers); i++) {
    define(ctx, "n", fe_integer(ctx, integers[i]));
    fe_restoregc(ctx, 0);
    evaluate(ctx, "(let copy (mac () n)) (let f (fn () (copy))) (f) (= n (+ n 0))");
    churn(ctx);
    CHECK_INT(fe_tointeger(ctx, evaluate(ctx, "n")), integers[i]);
    CHECK_INT(fe_tointeger(ctx, evaluate(ctx, "(f)")), integers[i]);
  }
  for (int i = 0; i < COUNT(doubles); i++) {
    fe_Object *number = fe_number(ctx, doubles[i]);
    churn(ctx);
    CHECK(fe_tonumber(ctx, number) == doubles[i] && !fe_isinteger(ctx, number));
  }
  CHECK(isnan(fe_tonumber(ctx, fe_number(ctx, NAN))));
  close_host(ctx);
}

TEST(only_whole_numbers_are_integers) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  CHECK(fe_isinteger(ctx, evaluate(ctx, "(* 0.5 4)")) && !fe_isinteger(ctx, fe_nil(ctx)));
  CHECK_INT(fe_tointeger(ctx, evaluate(ctx, "(* 0.5 4)")), 2);
  RAISES(fe_tointeger(ctx, fe_number(ctx, 0.5)), "expected integer, got double");
  RAISES(fe_tointeger(ctx, fe_number(ctx, 0x1p63)), "expected integer, got double");
  RAISES(fe_tointeger(ctx, fe_nil(ctx)), "expected number, got nil");
  close_host(ctx);
}

TEST(arithmetic_is_exact_until_it_overflows) {
  for (int i = 0; i < COUNT(TIERS); i++) {
    fe_Context *ctx = open_host_with(SMALL_ARENA, (fe_Options){.tier = TIERS[i]});
    evaluate(ctx, "(let fact (fn (n) (if (< n 2) 1 (* n (fact (- n 1))))))"
                  "(let powers (fn (n) (let x 1) (let all nil)"
                  "  (while (> n 0) (= x (+ x x 1)) (= all (cons x all)) (= n (- n 1))) all))");
    EXPECT("(list (fact 13) (fact 20) (fact 21))", "(6227020800 2432902008176640000 5.109094e+19)");
    EXPECT("(car (powers 62))", "9223372036854775807");
    EXPECT("(car (powers 63))", "1.844674e+19");
    EXPECT("(list (/ (fact 20) (fact 19)) (/ 1 3) (- 9007199254740993))", "(20 0.3333333 -9007199254740993)");
    EXPECT_ERROR("(/ (fact 3) 0)", "division by zero");
    close_host(ctx);
  }
}

TEST(tail_calls_need_no_stack_and_no_arena) {
  for (int i = 0; i < COUNT(TIERS); i++) {
    fe_Context *ctx = open_host_with(SMALL_ARENA, (fe_Options){.tier = TIERS[i], .stack_limit = 24 * KB});
    define(ctx, "rounds", fe_integer(ctx, scaled(100000)));
    EXPECT("(let even (fn (n) (if (is n 0) true (do (odd (- n 1))))))"
           "(let odd (fn (n) (while (< 0 n) (return (even (- n 1)))) false))"
           "(even rounds)",
           "true");
    close_host(ctx);
  }
}

TEST(return_stops_at_a_call_from_c) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  EXPECT("((fn () (list (eval '(return 1)) (try (fn () (return 2) 3)))))", "(1 2)");
  EXPECT("((fn () (try (fn () (return (car 1)))) 'after))", "after");
  close_host(ctx);
}

TEST(the_library_opens_the_other_dialects_too) {
  fe_Context *ctx = open_host_with(SMALL_ARENA, (fe_Options){.dialect = FE_DIALECT_KEC});
  EXPECT("(list (< 2 1) 16777217 '`a)", "(nil 1.677722e+07 (quasiquote a))");
  CHECK(fe_tonumber(ctx, fe_number(ctx, 0.1)) == (double)(float)0.1);
  RAISES(fe_integer(ctx, 16777217), "integer does not fit a float");
  close_host(ctx);
  ctx = open_host_with(SMALL_ARENA, (fe_Options){.dialect = FE_DIALECT_2025});
  EXPECT("(list (< 2 1) 16777217)", "(false 16777217)");
  close_host(ctx);
}

TEST(the_least_arena_opens_at_any_alignment) {
  const int size = fe_min_arena_bytes();
  char *arena = malloc((size_t)size + CELL);
  for (int offset = 0; offset < CELL; offset++) {
    fe_Context *ctx = fe_open(arena + offset, size);
    CHECK(ctx);
    fe_close(ctx);
  }
  CHECK(!fe_open(arena, size / 2) && !fe_open(arena, -1) && !fe_open(NULL, size));
  free(arena);
}
