/* Cycles in data, in code and in parameter lists. */
#include "support/host.h"

/* (ring a b) is the endless list (a b a b ...). */
static fe_Context *open_rings(void) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  evaluate(ctx,
           "(set ring (fn items (let last items)"
           "  (while (cdr last) (set last (cdr last)))"
           "  (setcdr last items) items))");
  return ctx;
}

TEST(a_cycle_prints_as_dots) {
  fe_Context *ctx = open_rings();
  EXPECT("(ring 1 2)", "(1 2 ...)");
  EXPECT("(cons 0 (ring 1))", "(0 1 ...)");
  EXPECT("(set x (list 1 2)) (setcar x x) x", "(... 2)");
  EXPECT("(set x (list 1 (list 2))) (setcdr (car (cdr x)) x) x", "(1 (2 ...))");
  EXPECT("(set x (list 1)) (setcar x x) (setcdr x x) x", "(... ...)");
  EXPECT("(set x (ring 1 2)) (churn) (car (cdr (cdr x)))", "1");
  close_host(ctx);
}

TEST(sharing_is_not_a_cycle_in_the_fe_dialect) {
  fe_Context *ctx = open_rings();
  EXPECT("(set x (list 1)) (list x x)", kec ? "((1) ...)" : "((1) (1))");
  EXPECT("(cons x x)", kec ? "((1) ...)" : "((1) 1)");
  EXPECT("(set r (ring 1)) (list r r)", kec ? "((1 ...) ...)" : "((1 ...) (1 ...))");
  close_host(ctx);
}

TEST(a_cut_off_cycle_leaves_no_marks) {
  fe_Context *ctx = open_rings();
  fe_Object *x = evaluate(ctx, "(set x (ring 1 (ring 2 3) (list 4))) (setcar x x) x");
  for (int size = 0; size < 32; size++) {
    char buffer[32];
    fe_tostring(ctx, x, buffer, size);
    check_heap(ctx);
  }
  close_host(ctx);
}

/* Evaluates `form` under a budget: it must end, in one of the resource errors. */
static void check_exhausts(fe_Context *ctx, const char *form) {
  fe_set_instr_budget(ctx, 5000);
  fe_reset_instr_count(ctx);
  const char *result = run(ctx, form);
  if (strcmp(result, "! " NO_BUDGET) && strcmp(result, "! " NO_MEMORY)) {
    check_str(__FILE__, __LINE__, form, result, "! " OVERFLOW);
  }
}

TEST(endless_operand_lists_end_in_an_error) {
  static const char *const heads[] = {"do", "and", "+", "*", "list", "print", "eval", "(fn ())", "(fn all)"};
  fe_Context *ctx = open_rings();
  Sink sink = {0};
  fe_set_output(ctx, to_sink, NULL, &sink);
  for (int i = 0; i < COUNT(heads); i++) {
    char form[64];
    sprintf(form, "(eval (cons %s (ring 1)))", heads[i]);
    check_exhausts(ctx, form);
  }
  check_exhausts(ctx, "(eval (cons or (ring nil)))");
  check_exhausts(ctx, "(eval (cons if (ring nil)))");
  check_exhausts(ctx, "(eval (cons while (ring 1)))");
  check_exhausts(ctx, "((eval (cons fn (cons nil (ring 1)))))");
  check_exhausts(ctx, "(set m (mac () '(m))) (m)");
  close_host(ctx);
}

TEST(endless_parameter_lists_end_in_an_error) {
  fe_Context *ctx = open_rings();
  check_exhausts(ctx, "((eval (list fn (ring 'a 'b) 'a)) 1)");
  check_exhausts(ctx, "((eval (list mac (ring 'a) 'a)) 1)");
  check_exhausts(ctx, "(eval (cons (eval (list mac (ring 'a) 'a)) (ring 1)))");
  close_host(ctx);
}

TEST(a_macro_may_take_an_endless_argument_list) {
  fe_Context *ctx = open_rings();
  EXPECT("(eval (cons (mac (a b c . rest) (list + a b c)) (ring 1 2)))", "4");
  close_host(ctx);
}
