/* What an evaluation still needs stays alive, whatever later operands do. */
#include "support/host.h"

static const struct {
  const char *source, *want;
} cases[] = {
    /* An operand whose only variable is cleared by the next operand. */
    {"(set x (list 1 2)) (cons x (drop 3))", "((1 2) . 3)"},
    {"(set x (list 1 2)) (list x (drop 3))", "((1 2) 3)"},
    {"(set x (+ 1 1)) (< x (drop 1))", "nil"},
    {"(set x (+ 1 1)) (<= x (drop 1))", "nil"},
    {"(set x (+ 1 1)) (+ x (drop 1))", "3"},
    {"(set x (+ 1 1)) (is x (drop 2))", "t"},
    {"(set x \"a string of chunks\") (is x (drop \"a string of chunks\"))", "t"},
    {"(set x (list 1)) (setcar x (drop 3))", "nil"},
    {"(set x (list 1)) (setcdr x (drop 3))", "nil"},
    {"(set x (list 1 2)) ((fn (a b) (list a b)) x (drop 3))", "((1 2) 3)"},
    {"(set x (list 'quote 7)) (eval x (drop 3))", "7"},
    {"((fn (a) (cons a (do (set a nil) (drop 3)))) (list 1 2))", "((1 2) . 3)"},
    /* The callee. */
    {"(set x (fn (a) (list a a))) (x (drop 7))", "(7 7)"},
    {"(set x (fn (a) (drop 0) (list a a))) (x 7)", "(7 7)"},
    {"(set x (mac (a) (drop 0) (list 'list a a))) (x 7)", "(7 7)"},
    {"(set x ((fn (kept) (fn () (drop 0) kept)) (list 1))) (x)", "(1)"},
    /* The code, cut loose by (cut) as it runs. */
    {"(run '(list (cut) (+ 1 2) \"s\"))", "(1 3 \"s\")"},
    {"(run '(+ (cut) 2 (* 3 4)))", "15"},
    {"(run '(cons (cut) (list 2)))", "(1 2)"},
    {"(run '(if (cut) (list 'yes) 'no))", "(yes)"},
    {"(run '(if (not (cut)) 'no (list 'else)))", "(else)"},
    {"(run '(and (cut) (list 2)))", "(2)"},
    {"(run '(or (not (cut)) (list 2)))", "(2)"},
    {"(run '(do (cut) (let a (list 2)) (churn) a))", "(2)"},
    {"(run '((fn (a b) (list a b)) (cut) (list 2)))", "(1 (2))"},
    {"(set n 0) (run '(while (< n 3) (cut) (set n (+ n 1)))) n", "3"},
    {"(set n 0) (run '(while (< (cut) (- 4 n)) (set n (+ n 1)))) n", "3"},
    {"(run '(set y (list (cut) 2))) y", "(1 2)"},
    /* Environments and results. */
    {"(do (let a (list 1)) (let b (drop 2)) (churn) (list a b))", "((1) 2)"},
    {"((fn (a) (try (fn () (car 1))) (churn) a) (list 1))", "(1)"},
    {"(list (list 1) (try (fn () (list (list 0) (car 1)))) (drop 2))", "((1) \"expected pair, got number\" 2)"},
};

TEST(nothing_in_use_is_collected) {
  for (int tier = FE_TIER_OFF; tier <= FE_TIER_EAGER; tier++) {
    for (int i = 0; i < COUNT(cases); i++) {
      fe_Context *ctx = open_host_with(SMALL_ARENA, (fe_Options){.tier = tier});
      const int roots = fe_savegc(ctx);
      evaluate(ctx,
               "(set drop (fn (value) (set x nil) (churn) value))"
               "(set run (fn (form) (set code form) (eval form)))"
               "(set cut (fn () (setcar code nil) (setcdr code nil) (churn) 1))");
      fe_restoregc(ctx, roots);
      EXPECT(cases[i].source, cases[i].want);
      close_host(ctx);
    }
  }
}

static fe_Object *churn_then_list(fe_Context *ctx, fe_Object *args) {
  churn(ctx);
  return args;
}

static fe_Object *restore_then_churn(fe_Context *ctx, fe_Object *args) {
  const int roots = fe_savegc(ctx);
  fe_Object *first = fe_nextarg(ctx, &args);
  fe_restoregc(ctx, roots);
  churn(ctx);
  return first;
}

TEST(a_c_function_keeps_its_arguments) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  define(ctx, "all", fe_cfunc(ctx, churn_then_list));
  define(ctx, "first", fe_cfunc(ctx, restore_then_churn));
  EXPECT("(all (+ 1 2) (list \"s\"))", "(3 (\"s\"))");
  EXPECT("(cons (first (list 1) 2) (churn))", "((1))");
  close_host(ctx);
}

TEST(every_new_object_and_result_is_rooted) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  evaluate(ctx, "(set m (mac (a) (list 'made a)))");
  fe_Object *one = fe_number(ctx, 1);
  fe_Object *made[] = {
      fe_string(ctx, "several chunks of text"),
      fe_cons(ctx, one, one),
      fe_list(ctx, &one, 1),
      parse(ctx, "(a (\"b\") . 3)"),
      parse(ctx, "'(quoted)"),
      fe_eval(ctx, parse(ctx, "(list (+ 1 1))")),
      fe_macroexpand1(ctx, parse(ctx, "(m 4)")),
  };
  churn(ctx);
  CHECK_STR(text(ctx, fe_list(ctx, made, COUNT(made))),
            "(\"several chunks of text\" (1 . 1) (1) (a (\"b\") . 3) (quote (quoted)) (2) (made 4))");
  close_host(ctx);
}

TEST(pushgc_keeps_an_object_and_restoregc_lets_it_go) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  const int roots = fe_savegc(ctx);
  fe_Object *list = parse(ctx, "(1 2 3)");
  fe_restoregc(ctx, roots);
  fe_pushgc(ctx, list);
  CHECK_INT(fe_savegc(ctx), roots + 1);
  churn(ctx);
  CHECK_STR(text(ctx, list), "(1 2 3)");
  fe_collect(ctx);
  const size_t live = stats(ctx).live_objects;
  fe_restoregc(ctx, roots);
  fe_collect(ctx);
  CHECK_INT(stats(ctx).live_objects, live - 3 - 3 * NUMBER_CELLS);
  close_host(ctx);
}
