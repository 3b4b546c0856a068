/* Hosts that leave, or catch, by a longjmp of their own, through each primitive that evaluates. */
#include <fcntl.h>
#include <unistd.h>

#include "common.h"

enum { ROUNDS = STRESS ? 3 : 1500, FEW_ROUNDS = 3 };

/* Each calls the global `target` with no arguments, and gives its value. Where the reference has a
   setjmp of its own on the way, it survives only a few jumps over that, and we keep a few cells. */
static const struct {
  const char *source;
  int catches, has_setjmp;
} routes[] = {
    {"(target)", 0, 0},
    {"(apply target nil)", 0, 0},
    {"(eval '(target))", 0, 0},
    {"(macroexpand-1 '(expands-by-target))", 0, 0},
    {"(try target)", 1, 1},
    {"(do (load file) loaded)", 0, 1},
    {"(host-eval \"(target)\")", 1, 1},
    {"(car (map (fn (f) (apply eval (list (list 'try f)))) (list (fn () (load file) loaded))))", 1, 1},
};

static int rounds_for(int route) { return routes[route].has_setjmp ? FEW_ROUNDS : ROUNDS; }

static void scribble(void);

static jmp_buf *recovery;
static char seen[256];
static char file[] = "jumps-XXXXXX";

static _Noreturn void leave(const char *message) {
  snprintf(seen, sizeof seen, "%s", message);
  CHECK(recovery);
  longjmp(*recovery, 1);
}

static void jump_on_error(fe_Context *ctx, const char *message, fe_Object *calls) {
  (void)ctx, (void)calls;
  leave(message);
}

static fe_Object *quit(fe_Context *ctx, fe_Object *args) { (void)ctx, (void)args, leave("quit"); }

/* (host-eval source) */
static fe_Object *host_eval(fe_Context *ctx, fe_Object *args) {
  char source[64];
  fe_Object *value;
  fe_tostring(ctx, fe_car(ctx, args), source, sizeof source);
  kec_eval_string(S, source, &value);
  return value;
}

/* (shield form): its value, or what a jump out of it had to say. The handler is not touched. */
static fe_Object *shield(fe_Context *ctx, fe_Object *args) {
  jmp_buf here, *outer = recovery;
  const int roots = fe_savegc(ctx);
  fe_Object *value;
  recovery = &here;
  if (setjmp(here)) {
    fe_restoregc(ctx, roots);
    value = fe_string(ctx, seen);
  } else {
    value = fe_eval(ctx, fe_car(ctx, args));
  }
  recovery = outer;
  return value;
}

/* (rethrow form): turns a jump out of the form into an error, and restores no roots first. */
static fe_Object *rethrow(fe_Context *ctx, fe_Object *args) {
  jmp_buf here, *outer = recovery;
  recovery = &here;
  if (!setjmp(here)) fe_eval(ctx, fe_car(ctx, args));
  recovery = outer;
  scribble();
  fe_error(ctx, seen);
  return args;
}

/* (shield-with-handler form): the same, with the host's handler only for the time. */
static fe_Object *shield_with_handler(fe_Context *ctx, fe_Object *args) {
  const fe_ErrorFn outer = fe_handlers(ctx)->error;
  fe_handlers(ctx)->error = jump_on_error;
  fe_Object *value = shield(ctx, args);
  fe_handlers(ctx)->error = outer;
  return value;
}

static void remove_file(void) { unlink(file); }

/* Opens an interpreter in which the routes lead to the function `target`. */
static fe_Context *start_with(const char *target) {
  static const char contents[] = "(set loaded (target))";
  char source[256];
  fe_Context *ctx = start(KEC_PROFILE_FULL);
  const int descriptor = mkstemp(file);
  CHECK(descriptor >= 0 && !atexit(remove_file));
  CHECK(write(descriptor, contents, strlen(contents)) > 0 && !close(descriptor));
  kec_bind_fe(ctx, "quit", quit);
  kec_bind_fe(ctx, "host-eval", host_eval);
  kec_bind_fe(ctx, "shield", shield);
  kec_bind_fe(ctx, "shield-with-handler", shield_with_handler);
  snprintf(source, sizeof source, "(set file \"%s\") (set expands-by-target (mac () (target))) (set target %s)",
           file, target);
  CHECK(!kec_eval_string(S, source, NULL));
  return ctx;
}

static char next_char(fe_Context *ctx, void *cursor) {
  const char **next = cursor;
  (void)ctx;
  return **next ? *(*next)++ : '\0';
}

/* Ways in. Each gives the value's text. */
typedef const char *Entry(const char *source);

static const char *by_fe_eval(const char *source) {
  static char text[256];
  fe_Context *ctx = kec_fe(S);
  fe_tostring(ctx, fe_eval(ctx, fe_read(ctx, next_char, &source)), text, sizeof text);
  return text;
}

static const char *by_kec_eval(const char *source) { return run(source); }

/* The value's text, or "left: " and what a jump had to say. */
static const char *outcome(Entry *entry, const char *source) {
  static char text[300];
  jmp_buf here;
  CHECK(!kec_eval_string(S, "", NULL));
  const int roots = fe_savegc(kec_fe(S));
  recovery = &here;
  if (setjmp(here)) {
    snprintf(text, sizeof text, "left: %s", seen);
  } else {
    snprintf(text, sizeof text, "%s", entry(source));
  }
  recovery = NULL;
  fe_restoregc(kec_fe(S), roots);
  return text;
}

/* Spoils whatever a dead frame held. */
static void scribble(void) {
  volatile unsigned long frame[4096];
  for (int i = 0; i < COUNT(frame); i++) frame[i] = (unsigned long)-1;
}

static size_t cells_in_use(fe_Context *ctx) {
  fe_Stats stats = {.size = sizeof stats};
  fe_collect(ctx);
  fe_stats(ctx, &stats);
  return stats.live_objects - stats.cache_objects;
}

static int lowest_free_descriptor(void) {
  const int descriptor = open(file, O_RDONLY);
  CHECK(descriptor >= 0 && !close(descriptor));
  return descriptor;
}

/* Checks that `source` gives `want` each time, by either way in, and that nothing builds up. */
static void repeat(int rounds, const char *source, const char *want) {
  enum { SLACK = 100 };
  fe_Context *ctx = kec_fe(S);
  const int descriptor = lowest_free_descriptor();
  const size_t cells = cells_in_use(ctx);
  for (int round = 0; round < rounds; round++) {
    check_str(__FILE__, __LINE__, source, outcome(round == 1 ? by_kec_eval : by_fe_eval, source), want);
    if (round < 4) scribble();
  }
  CHECK(cells_in_use(ctx) <= cells + SLACK);
  CHECK_INT(lowest_free_descriptor(), descriptor);
}

/* Errors are caught, and reported, as in a new interpreter. */
static void check_errors_work(void) {
  scribble();
  CHECK_STR(run("(try (fn () (apply car '(1))))"), "(:error . \"expected pair, got number\")");
  CHECK_STR(run("(raise 'later)"), "error: later");
  CHECK_STR(run("(+ 1 2)"), "3");
}

/* `source` inside a C function that catches, between two values that must survive. */
static const char *shielded(const char *shield_name, const char *source) {
  static char text[256];
  snprintf(text, sizeof text, "(list (cons 1 2) (%s '%s) (cons 3 4))", shield_name, source);
  return text;
}

TEST(a_primitive_jumps_out_of_the_interpreter) {
  start_with("quit");
  for (int i = 0; i < COUNT(routes); i++) {
    repeat(rounds_for(i), routes[i].source, "left: quit");
    check_errors_work();
  }
}

TEST(a_primitive_jumps_to_another_further_out) {
  start_with("quit");
  for (int i = 0; i < COUNT(routes); i++) {
    repeat(rounds_for(i), shielded("shield", routes[i].source), "((1 . 2) \"quit\" (3 . 4))");
    check_errors_work();
  }
}

TEST(a_hosts_handler_gets_every_error_first) {
  fe_Context *ctx = start_with("(fn () (car 1))");
  const fe_ErrorFn standard = fe_handlers(ctx)->error;
  for (int i = 0; i < COUNT(routes); i++) {
    fe_handlers(ctx)->error = jump_on_error;
    repeat(rounds_for(i), routes[i].source, "left: expected pair, got number");
    repeat(rounds_for(i), shielded("shield", routes[i].source),
           "((1 . 2) \"expected pair, got number\" (3 . 4))");
    fe_handlers(ctx)->error = standard;
    check_errors_work();
  }
}

TEST(a_primitive_catches_with_the_hosts_handler_under_each_route) {
  fe_Context *ctx = start_with("(fn () (list (shield '(car 1)) (shield '(quit))))");
  const fe_ErrorFn standard = fe_handlers(ctx)->error;
  for (int i = 0; i < COUNT(routes); i++) {
    fe_handlers(ctx)->error = jump_on_error;
    repeat(ROUNDS, routes[i].source, "(\"expected pair, got number\" \"quit\")");
    fe_handlers(ctx)->error = standard;
    check_errors_work();
  }
}

TEST(a_primitive_catches_with_a_handler_of_its_own_under_each_route) {
  start_with("(fn () (list (shield-with-handler '(apply car '(1)))))");
  for (int i = 0; i < COUNT(routes); i++) {
    repeat(ROUNDS, routes[i].source, "(\"expected pair, got number\")");
    check_errors_work();
  }
}

TEST(an_error_after_a_caught_jump_goes_to_the_right_place) {
  start_with("(fn () (shield '(apply quit nil)) (shield '(try quit)) (raise 'then))");
  for (int i = 0; i < COUNT(routes); i++) {
    if (!routes[i].catches) CHECK_STR(run(routes[i].source), "error: then");
  }
  repeat(ROUNDS, "(try target)", "(:error . \"then\")");
}

TEST(an_error_straight_after_a_caught_jump_goes_to_the_right_place) {
  fe_Context *ctx = start_with("quit");
  fe_set(ctx, fe_symbol(ctx, "rethrow"), fe_cfunc(ctx, rethrow));
  for (int i = 0; i < COUNT(routes) && !routes[i].has_setjmp; i++) {
    CHECK_STR(run(shielded("rethrow", routes[i].source)), "error: quit");
    check_errors_work();
  }
}
