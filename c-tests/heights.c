/* The root height that a host sees, and hosts that skip fe_restoregc. Heights are the references'. */
#include "support/host.h"

/* Far more than there are roots, or cells in a small arena. */
#define MANY (stressed() ? 2 * GCSTACKSIZE : 20000)

#define LEAVES(expression, want)                                              \
  do {                                                                        \
    const int before_ = fe_savegc(ctx);                                       \
    (void)(expression);                                                       \
    check_int(__FILE__, __LINE__, #expression, fe_savegc(ctx) - before_, want); \
    fe_restoregc(ctx, before_);                                               \
  } while (0)

TEST(a_new_context_is_at_the_start_of_its_arena) {
  static _Alignas(16) char arena[SMALL_ARENA];
  /* The KEC kernel rounds the address up further. */
  for (size_t offset = 0; offset <= 32; offset += kec ? 16 : sizeof(void *)) {
    fe_Context *ctx = fe_open(arena + offset, (int)(sizeof arena - offset));
    CHECK((char *)ctx == arena + offset);
    CHECK((void *)fe_handlers(ctx) == (void *)ctx);
    CHECK_INT(fe_savegc(ctx), kec ? 0 : 4);
    fe_close(ctx);
  }
}

TEST(the_roots_of_a_new_context_may_be_dropped) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_restoregc(ctx, 0);
  churn(ctx);
  CHECK_INT(fe_savegc(ctx), 0);
  EXPECT("(list t (not nil))", "(t t)");
  close_host(ctx);
}

static fe_Object *first(fe_Context *ctx, fe_Object *args) { return fe_car(ctx, args); }

TEST(each_call_leaves_the_roots_that_it_does_in_the_reference) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *t = fe_bool(ctx, 1), *items[] = {t, t, t}, *pair = fe_cons(ctx, t, t);
  Sink sink = {0};
  LEAVES(fe_symbol(ctx, "a name of several chunks"), 4);
  LEAVES(fe_symbol(ctx, "a name of several chunks"), 0);
  LEAVES(fe_string(ctx, "a string of several chunks"), 1);
  LEAVES(fe_string(ctx, ""), 1);
  LEAVES(fe_number(ctx, 0), 1);
  LEAVES(fe_cons(ctx, t, t), 1);
  LEAVES(fe_cfunc(ctx, first), 1);
  LEAVES(fe_ptr(ctx, NULL), 1);
  LEAVES(fe_list(ctx, items, 3), 3);
  LEAVES(fe_list(ctx, items, 0), 0);
  LEAVES(fe_bool(ctx, 1), 0);
  LEAVES(fe_car(ctx, pair), 0);
  LEAVES(fe_pushgc(ctx, fe_bool(ctx, 0)), 1);
  LEAVES(fe_write(ctx, pair, to_sink, &sink, 1), 0);
  LEAVES(text(ctx, pair), 0);
  close_host(ctx);
}

TEST(reading_and_evaluating_leave_the_roots_that_they_do_in_the_reference) {
  static const struct {
    const char *source;
    int read, evaluated;
  } forms[] = {
      {"1", 1, 0},      {"\"text\"", 1, 0},  {"nil", 0, 0},          {"t", 0, 0},
      {"fresh", 4, 0},  {"fresh", 0, 0},     {"()", 1, 0},           {"(list new newer)", 1, 1},
      {"'t", 2, 1},     {"'newest", 6, 1},   {"''(1 2)", 5, 1},      {"(not t)", 1, 1},
      {"(do)", 1, 1},   {"(same 1)", 1, 0},  {"(same (list))", 1, 1}, {"(eval 1)", 1, 1},
  };
  fe_Context *ctx = open_host(SMALL_ARENA);
  evaluate(ctx, "(set same (mac (x) x))");
  for (int i = 0; i < COUNT(forms); i++) {
    const int before = fe_savegc(ctx);
    fe_Object *form = parse(ctx, forms[i].source);
    check_int(__FILE__, __LINE__, forms[i].source, fe_savegc(ctx) - before, forms[i].read);
    fe_eval(ctx, form);
    check_int(__FILE__, __LINE__, forms[i].source, fe_savegc(ctx) - before, forms[i].read + forms[i].evaluated);
    fe_restoregc(ctx, before);
  }
  close_host(ctx);
}

static void restore_down_and_up(fe_Context *ctx, void *udata) {
  const int below = fe_savegc(ctx);
  fe_Object *string = fe_string(ctx, "still here");
  (void)udata;
  fe_restoregc(ctx, below);
  fe_restoregc(ctx, below + 1);
  churn(ctx);
  CHECK_INT(fe_savegc(ctx), below + 1);
  CHECK_STR(text(ctx, string), "still here");
}

static fe_Object *script_restore_down_and_up(fe_Context *ctx, fe_Object *args) {
  restore_down_and_up(ctx, NULL);
  return args;
}

TEST(restoring_upward_roots_the_same_objects_again) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  restore_down_and_up(ctx, NULL);
  CHECK_INT(fe_protect(ctx, restore_down_and_up, NULL, NULL, 0), 0);
  define(ctx, "down-and-up", fe_cfunc(ctx, script_restore_down_and_up));
  EXPECT("(down-and-up)", "nil");
  close_host(ctx);
}

TEST(restoring_upward_works_after_deep_recursion_has_moved_the_roots) {
  enum { COUNT = GCSTACKSIZE / 2 };
  /* A much larger arena would have a window that the recursion does not fill. */
  fe_Context *ctx = open_host(SMALL_ARENA + 64 * KB);
  const int below = fe_savegc(ctx);
  fe_Object *first = fe_string(ctx, "still here");
  while (fe_savegc(ctx) < below + COUNT) fe_pushgc(ctx, fe_bool(ctx, 0));
  EXPECT("(set down (fn (n) (if (is n 0) 0 (+ 1 (down (- n 1)))))) (down 200)", "200");
  fe_restoregc(ctx, below);
  fe_restoregc(ctx, below + COUNT);
  churn(ctx);
  CHECK_STR(text(ctx, first), "still here");
  close_host(ctx);
}

/* ---- Hosts that do not call fe_restoregc after an error ---- */

static _Noreturn void jump(void) {
  strcpy(last_error, "jumped");
  longjmp(*recovery, 1);
}

static fe_Object *script_jump(fe_Context *ctx, fe_Object *args) { (void)ctx, (void)args, jump(); }

static char jumping_source(fe_Context *ctx, void *udata) { (void)ctx, (void)udata, jump(); }

static void jumping_sink(fe_Context *ctx, void *udata, char chr) {
  (void)ctx, (void)udata;
  if (chr == ')') jump();
}

typedef void Action(fe_Context *ctx, void *udata);

static void eval_form(fe_Context *ctx, void *form) { fe_eval(ctx, form); }
static void read_text(fe_Context *ctx, void *source) { parse(ctx, source); }
static void read_and_jump(fe_Context *ctx, void *udata) { fe_read(ctx, jumping_source, udata); }
static void write_and_jump(fe_Context *ctx, void *object) { fe_write(ctx, object, jumping_sink, NULL, 0); }

/* Runs an action that must end with `message`, and returns how many roots it left. */
static int strand(fe_Context *ctx, Action *action, void *udata, const char *message) {
  jmp_buf here, *outer = recovery;
  const int before = fe_savegc(ctx);
  recovery = &here;
  last_error[0] = '\0';
  if (!setjmp(here)) action(ctx, udata);
  recovery = outer;
  CHECK_STR(last_error, message);
  return fe_savegc(ctx) - before;
}

/* Repeats a failure for as long as the reference, which leaves `allowed` roots each time, has room.
 * A jump that is no error may leave one root where the reference leaves none, but only once. */
static void fail_often(fe_Context *ctx, Action *action, void *udata, const char *message, int allowed) {
  const int before = fe_savegc(ctx), times = allowed ? (GCSTACKSIZE - before - 32) / allowed : MANY;
  for (int i = 0; i < times && (!allowed || i < 200); i++) {
    const int left = strand(ctx, action, udata, message);
    if (left < 0 || left > allowed + (!allowed && !i && !strcmp(message, "jumped"))) fail(__FILE__, __LINE__, "%s: %d roots, not 0 to %d", message, left, allowed);
  }
  EXPECT("(list (+ 1 2) (car '(a)))", "(3 a)");
  fe_restoregc(ctx, before);
}

static fe_Context *open_careless(void) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  const int roots = fe_savegc(ctx);
  define(ctx, "fail", fe_cfunc(ctx, script_fail));
  define(ctx, "jump", fe_cfunc(ctx, script_jump));
  /* Once a name has been a parameter, it may stand for anything. */
  evaluate(ctx, "((fn (/) /) 1)");
  fe_restoregc(ctx, roots);
  return ctx;
}

static const struct {
  const char *source, *message;
  int allowed;
} failures[] = {
    {"(missing)", "tried to call non-callable value", 0},
    {"(+ 1 (- 2 (* 3 (if t (and t (car t))))))", "expected pair, got symbol", 0},
    {"(/ 1 2 (missing))", "tried to call non-callable value", 0},
    {"(fail)", "failed", 0},
    {"(jump)", "jumped", 0},
    {"(+ 1 (if t (fail)))", "failed", 0},
    {"(+ 1 (if t (jump)))", "jumped", 0},
    {"(fail 1 2)", "failed", 2},
    {"(jump 1 2)", "jumped", 2},
    {"(eval '(fail))", "failed", 2},
    {"(eval '(jump))", "jumped", 2},
    {"(do (let a 1) (fail))", "failed", 2},
    {"((fn (a) (jump)) 1)", "jumped", 6},
    {"(do (let i 0) (while t (set i (+ i 1)) (if (is i 200) (fail))))", "failed", 5},
};

TEST(a_failed_evaluation_strands_no_more_roots_than_in_the_reference) {
  fe_Context *ctx = open_careless();
  for (int i = 0; i < COUNT(failures); i++) {
    const int roots = fe_savegc(ctx);
    fail_often(ctx, eval_form, parse(ctx, failures[i].source), failures[i].message, failures[i].allowed);
    fe_restoregc(ctx, roots);
  }
  close_host(ctx);
}

TEST(a_failed_read_or_write_strands_no_more_roots_than_in_the_reference) {
  fe_Context *ctx = open_careless();
  fail_often(ctx, read_text, ")", "stray ')'", 0);
  fail_often(ctx, read_text, "''", "stray '''", 0);
  fail_often(ctx, read_text, "(t (t", "unclosed list", 2);
  fail_often(ctx, read_text, "\"open", "unclosed string", 1);
  fail_often(ctx, read_and_jump, NULL, "jumped", 0);
  /* The KEC kernel leaves its marks in what it was writing. */
  if (!kec) fail_often(ctx, write_and_jump, parse(ctx, "(1 (2 (3)))"), "jumped", 0);
  close_host(ctx);
}

/* Fails from a frame that lies `levels` calls further down the C stack. */
static int strand_from(int levels, fe_Context *ctx, fe_Object *form, const char *message) {
  volatile char padding[700] = {0};
  return (levels ? strand_from(levels - 1, ctx, form, message) : strand(ctx, eval_form, form, message)) + padding[0];
}

TEST(failures_at_several_call_sites_do_not_add_up) {
  static const int sites[] = {0, 1, 2, 9, 3, 3, 20, 0, 7};
  fe_Context *ctx = open_careless();
  fe_Object *raising = parse(ctx, "(+ 1 (fail))"), *jumping = parse(ctx, "(+ 1 (jump))");
  const int roots = fe_savegc(ctx);
  /* Errors only, jumps only, and both. A jump may leave a root until its site is used again. */
  for (int mix = 0; mix < 3; mix++) {
    for (int i = 0; i < MANY / 4; i++) {
      const int jumps = mix < 2 ? mix : i % 2;
      strand_from(sites[i % COUNT(sites)], ctx, jumps ? jumping : raising, jumps ? "jumped" : "failed");
      CHECK(fe_savegc(ctx) - roots <= (mix ? COUNT(sites) : 0));
    }
    EXPECT("(set down (fn (n) (if (is n 0) 0 (+ 1 (down (- n 1)))))) (down 20)", "20");
  }
  close_host(ctx);
}

TEST(roots_on_either_side_of_a_failure_are_kept) {
  fe_Context *ctx = open_careless();
  for (int i = 0; i < COUNT(failures); i++) {
    const int roots = fe_savegc(ctx);
    fe_Object *before = fe_string(ctx, "made before");
    strand(ctx, eval_form, parse(ctx, failures[i].source), failures[i].message);
    fe_Object *after = fe_string(ctx, "made after");
    EXPECT("(churn) (+ 1 2)", "3");
    CHECK_STR(text(ctx, before), "made before");
    CHECK_STR(text(ctx, after), "made after");
    fe_restoregc(ctx, roots);
  }
  close_host(ctx);
}

/* (persist form message): fails at the form many times, tidies nothing, and returns the message. */
static fe_Object *script_persist(fe_Context *ctx, fe_Object *args) {
  char message[32];
  fe_Object *form = fe_nextarg(ctx, &args);
  fe_tostring(ctx, fe_car(ctx, args), message, sizeof message);
  for (int i = 0; i < MANY / 4; i++) strand(ctx, eval_form, form, message);
  return fe_car(ctx, args);
}

TEST(a_c_function_may_catch_without_restoring) {
  fe_Context *ctx = open_careless();
  define(ctx, "persist", fe_cfunc(ctx, script_persist));
  EXPECT("(list (cons 1 2) (persist '(+ 1 (fail)) 'failed) (churn) (cons 3 4))", "((1 . 2) failed nil (3 . 4))");
  EXPECT("(list (cons 1 2) (persist '(+ 1 (jump)) 'jumped) (churn) (cons 3 4))", "((1 . 2) jumped nil (3 . 4))");
  close_host(ctx);
}

TEST(rebinding_a_primitive_does_not_take_back_the_root_that_an_error_left) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *form = parse(ctx, "(list 1 (car 1))"), *name = fe_symbol(ctx, "list"), *list = fe_eval(ctx, name);
  const int roots = fe_savegc(ctx);
  jmp_buf here, *outer = recovery;
  int after_first;
  recovery = &here;
  fe_pushgc(ctx, list);
  if (!setjmp(here)) fe_eval(ctx, form);
  after_first = fe_savegc(ctx);
  CHECK_INT(after_first, roots + 2);
  fe_set(ctx, name, fe_bool(ctx, 0));
  if (!setjmp(here)) fe_error(ctx, "again");
  CHECK_INT(fe_savegc(ctx), after_first);
  recovery = outer;
  fe_set(ctx, name, list);
  fe_restoregc(ctx, roots);
  close_host(ctx);
}
