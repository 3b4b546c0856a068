/* Forms and text that are broken in every position. */
#include "support/host.h"

static const char *const operators[] = {
    "let", "set", "if",   "fn",  "mac", "while", "quote", "and", "or", "do", "cons", "car", "cdr", "setcar",
    "setcdr", "list", "not", "is", "atom", "print", "<", "<=", "+", "-", "*", "/", "eval", "(fn (a b) b)",
    "(mac (a b) b)"};

/* The errors that a broken form may give. */
static int is_ordinary(const char *result) {
  static const char *const starts[] = {"! expected ", "! too few arguments", "! dotted pair in argument list",
                                       "! tried to call non-callable value", ("! " NO_BUDGET)};
  for (int i = 0; i < COUNT(starts); i++) {
    if (!strncmp(result, starts[i], strlen(starts[i]))) return 1;
  }
  return result[0] != '!';
}

TEST(a_dotted_tail_anywhere_gives_the_same_result_in_every_tier) {
  static const char *const operands[] = {"", "nil", "1", "x", "nil nil", "x 1", "1 1", "nil 1 nil", "x x x"};
  static const char *const tails[] = {"nil", "5", "x", "\"text\""};
  static char walked[COUNT(operators) * COUNT(operands) * COUNT(tails)][48];
  for (int tier = FE_TIER_OFF; tier <= FE_TIER_EAGER; tier++) {
    fe_Context *ctx = open_host_with(SMALL_ARENA, (fe_Options){.tier = tier});
    Sink sink = {0};
    fe_set_output(ctx, to_sink, NULL, &sink);
    fe_set_instr_budget(ctx, 100);
    for (int i = 0; i < COUNT(walked); i++) {
      char source[128], result[48];
      sprintf(source, "((fn (x) (%s %s . %s)) (list 1))", operators[i % COUNT(operators)],
              operands[i / COUNT(operators) % COUNT(operands)], tails[i / COUNT(operators) / COUNT(operands)]);
      fe_reset_instr_count(ctx);
      snprintf(result, sizeof result, "%.47s", run(ctx, source));
      result[strcspn(result, "[")] = '\0'; /* Addresses differ. */
      if (!is_ordinary(result)) fail(__FILE__, __LINE__, "%s gave %s", source, result);
      if (tier == FE_TIER_OFF) strcpy(walked[i], result);
      check_str(__FILE__, __LINE__, source, result, walked[i]);
    }
    close_host(ctx);
  }
}

TEST(a_dotted_tail_is_named_when_it_is_reached) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  EXPECT_ERROR("(+ 1 . 2)", "dotted pair in argument list");
  EXPECT_ERROR("(do 1 . 2)", "dotted pair in argument list");
  EXPECT_ERROR("(if nil . 5)", "dotted pair in argument list");
  EXPECT_ERROR("((fn () . 5))", "dotted pair in argument list");
  EXPECT("(if 1 2 . 3)", "2");
  close_host(ctx);
}

TEST(a_definition_may_be_mutated_after_it_has_run_hot) {
  static const struct {
    const char *change, *want;
  } cases[] = {
      {"(setcar tail '(b a))", "-1"},
      {"(setcar tail 'a)", "! expected number, got pair"},
      {"(setcar tail 5)", "! expected number, got nil"},
      {"(setcar tail '(a \"b\"))", "! expected number, got nil"},
      {"(setcdr (car tail) 7)", "! expected number, got nil"},
      {"(setcdr tail nil)", "nil"},
      {"(setcdr tail 5)", "! dotted pair in argument list"},
      {"(setcdr (car (cdr tail)) nil)", "! too few arguments"},
      {"(setcar (car (cdr tail)) 5)", "! tried to call non-callable value"},
  };
  for (int i = 0; i < COUNT(cases); i++) {
    fe_Context *ctx = open_host(SMALL_ARENA);
    EXPECT("(set tail '((a b) (- a b))) (set f (eval (cons fn tail)))"
           "(set i 0) (while (< i 200) (set i (+ i (f 3 2)))) i",
           "200");
    evaluate(ctx, cases[i].change);
    EXPECT("(f 3 2)", cases[i].want);
    close_host(ctx);
  }
}

TEST(a_definition_may_be_overwritten_by_a_macro_expansion) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  /* The closure's (params . body) cell is also a macro call, and becomes a number. */
  evaluate(ctx, "(set m (mac all 5)) (set tail (list 'm 1)) (set f (eval (cons fn tail))) (eval tail)");
  CHECK(is_ordinary(run(ctx, "(f)")));
  fe_Object *params = fe_fn_params(ctx, evaluate(ctx, "f"));
  CHECK(fe_type(ctx, params) != FE_TFREE);
  close_host(ctx);
}

TEST(input_may_end_at_any_byte) {
  static const char whole[] = "(a \"s\\n\\\"\\\\\" ; note\n '(1.5 . b) ('c) `(,d ,@e) . \"z\")";
  fe_Context *ctx = open_host(SMALL_ARENA);
  for (size_t length = 1; length < sizeof whole - 1; length++) {
    /* Sized exactly, so that valgrind sees a read past the end. */
    char *source = memcpy(calloc(length + 1, 1), whole, length);
    ATTEMPT(parse(ctx, source));
    if (strncmp(last_error, "unclosed ", 9) && strncmp(last_error, "stray '", 7)) {
      fail(__FILE__, __LINE__, "%s gave '%s'", source, last_error);
    }
    EXPECT("(+ 1 2)", "3");
    free(source);
  }
  RAISES(parse(ctx, whole), "");
  close_host(ctx);
}

TEST(broken_text_is_named) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  char token[65] = "";
  EXPECT_ERROR(")", "stray ')'");
  EXPECT_ERROR("'", "stray '''");
  EXPECT_ERROR("(a . )", "stray ')'");
  EXPECT_ERROR("(a .", "unclosed list");
  EXPECT_ERROR("\"a\\", "unclosed string");
  memset(token, 'a', 63);
  CHECK_STR(text(ctx, parse(ctx, token)), token);
  token[63] = 'a';
  EXPECT_ERROR(token, "symbol too long");
  close_host(ctx);
}
