/* Measures the worst use of the C stack by painting it, on a host or on bare metal.
 *
 * Each script recurses until it overflows, and at every level does something
 * that needs stack of its own. The depth is counted from the host's call, and
 * takes in this host's callbacks. Fails if a script passes a limit that was given
 * by more than MARGIN, or with no limit given passes fe.c by more than ALLOWANCE.
 */
#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#ifdef __linux__
#include <ucontext.h>
#endif

#include "fe_ext.h"

enum { KB = 1024, PAINT = 0xC5, WORD = sizeof(void *), MARGIN = 1024 * WORD, ALLOWANCE = 2 * KB };

/* What a script is held to: runaway recursion in fe.c, or if it recurses through
 * a C function, the same script in fe.c. */
typedef enum { RUNAWAY, THROUGH_C, THROUGH_C_AND_LISP, THROUGH_C_AND_MACRO, YARDSTICKS } Yardstick;

/* What this program measures for rxi/fe with 256 roots, built by GCC 12.2 at -O2,
 * and for Cortex-M4 at -Os. RUNAWAY is the first script. */
static const long fe_c_bytes[YARDSTICKS] = {
#if defined(__x86_64__)
    22256, 44768, 38720, 27888
#elif defined(__aarch64__)
    24008, 48936, 41928, 30104
#elif defined(__ARM_ARCH_7A__)
    16884, 36556, 30004, 21116
#elif defined(__ARM_ARCH_7EM__)
    8276, 16340, 14324, 10396
#else
    0
#endif
};

static const struct {
  const char *name;
  Yardstick yardstick;
  const char *source;
} scripts[] = {
    {"sums", RUNAWAY, "(= f (fn (n) (+ 1 (f n)))) (f 1)"},
    {"calls", RUNAWAY, "(= f (fn () (f))) (f)"},
    {"loops", RUNAWAY, "(= f (fn () (while t (let a (if t (list (f))))))) (f)"},
    {"operands", RUNAWAY, "(= x (list 'car nil)) (setcar (cdr x) x) (eval x)"},
    {"macros", RUNAWAY, "(= m (mac () (list 'car (list 'm)))) (m)"},
    {"macro bodies", RUNAWAY, "(= m (mac () (m))) (m)"},
    {"deep text", RUNAWAY, "(deep)"},
    {"deep data", RUNAWAY,
     "(= x 1.5e-40) (= n 1)"
     "(while t (= i 0) (while (< i n) (= x (list x)) (= i (+ i 1))) (print x) (= n (* n 1.25)))"},
    {"number text", RUNAWAY, "(= f (fn () (print (read \"1.17549421069244107548702944e-38\")) (f))) (f)"},
    {"collections", RUNAWAY, "(= f (fn () (collect) (f))) (f)"},
    {"compiling", RUNAWAY,
     "(= f (fn () (eval (read \"(while (if (< (+ 1 (* 2 (car (list 3)))) 0) t))\")) (f))) (f)"},
    {"nested code", RUNAWAY,
     "(= x 1) (= n 0) (while t (= i -1) (while (< i (/ n 16)) (= x (list '+ 1 x)) (= i (+ i 1)))"
     "  (= n (+ n i 1)) (eval (list (list 'fn nil x))))"},
    {"C functions", THROUGH_C, "(= x '(eval x)) (eval x)"},
    {"C and Lisp", THROUGH_C_AND_LISP, "(= f (fn () (+ 1 (eval '(f))))) (f)"},
    {"C and macros", THROUGH_C_AND_MACRO, "(= m (mac () (eval (list 'm)))) (m)"},
};
enum { SCRIPTS = sizeof scripts / sizeof *scripts };

static char arena[(12 * KB + GCSTACKSIZE * 4) * WORD * 2];
static uintptr_t painted_from;
static jmp_buf recovery;
static int exit_status;

static char next_char(fe_Context *ctx, void *cursor) {
  const char **next = cursor;
  (void)ctx;
  return **next ? *(*next)++ : '\0';
}

static char open_paren(fe_Context *ctx, void *udata) { return (void)ctx, (void)udata, '('; }

static void discard(fe_Context *ctx, void *udata, char chr) { (void)ctx, (void)udata, (void)chr; }

enum { OVERFLOWED = 1, FAILED };

/* Depth takes cells too, so the arena may be what stops it. */
static void on_error(fe_Context *ctx, const char *message, fe_Object *calls) {
  (void)ctx, (void)calls;
  longjmp(recovery, !strcmp(message, "gc stack overflow") || !strcmp(message, "out of memory") ? OVERFLOWED : FAILED);
}

static fe_Object *script_eval(fe_Context *ctx, fe_Object *args) { return fe_eval(ctx, fe_car(ctx, args)); }

static fe_Object *script_deep(fe_Context *ctx, fe_Object *args) { return fe_read(ctx, open_paren, args); }

static fe_Object *script_collect(fe_Context *ctx, fe_Object *args) { return fe_collect(ctx), args; }

static fe_Object *script_read(fe_Context *ctx, fe_Object *args) {
  static char source[64];
  const char *cursor = source;
  fe_tostring(ctx, fe_car(ctx, args), source, sizeof source);
  return fe_read(ctx, next_char, &cursor);
}

__attribute__((noinline)) static int overflows(fe_Context *ctx, const char **cursor) {
  const int roots = fe_savegc(ctx);
  switch (setjmp(recovery)) {
  case OVERFLOWED: return 1;
  case FAILED: return 0;
  }
  for (fe_Object *form; (form = fe_read(ctx, next_char, cursor)); fe_restoregc(ctx, roots)) fe_eval(ctx, form);
  return 0;
}

static void bind(fe_Context *ctx, const char *name, fe_Object *value) { fe_set(ctx, fe_symbol(ctx, name), value); }

__attribute__((noinline)) static void paint(size_t bytes) {
  volatile unsigned char below[bytes];
  for (size_t i = 0; i < bytes; i++) below[i] = PAINT;
  painted_from = (uintptr_t)below;
}

/* The bytes of stack that a script uses before it overflows, or 0 if it ends otherwise.
 * Nothing is seen much past `bound`. */
__attribute__((noinline)) static long measure(const char *source, fe_Options options, long bound) {
  options.size = sizeof options;
  options.dialect = FE_DIALECT_FE;
  fe_Context *ctx = fe_open_with(arena, sizeof arena, &options);
  const int roots = fe_savegc(ctx);
  fe_handlers(ctx)->error = on_error;
  bind(ctx, "eval", fe_cfunc(ctx, script_eval));
  bind(ctx, "deep", fe_cfunc(ctx, script_deep));
  bind(ctx, "read", fe_cfunc(ctx, script_read));
  bind(ctx, "collect", fe_cfunc(ctx, script_collect));
  fe_restoregc(ctx, roots);
  fe_set_output(ctx, discard, discard, NULL);

  paint((size_t)bound + 2 * MARGIN);
  const int overflowed = overflows(ctx, &source);
  const volatile unsigned char *lowest = (const volatile unsigned char *)painted_from;
  while (*lowest == PAINT) lowest++;
  fe_close(ctx);
  return overflowed ? (long)((uintptr_t)&source - (uintptr_t)lowest) : 0;
}

/* The most that a script uses in any tier. */
static long worst_use(int script, fe_Options options, long bound) {
  long worst = 0;
  for (options.tier = FE_TIER_DEFAULT; options.tier <= FE_TIER_EAGER; options.tier++) {
    const long used = measure(scripts[script].source, options, bound);
    if (!used) printf("%s did not overflow\n", scripts[script].name), exit_status = 1;
    if (used > worst) worst = used;
  }
  return worst;
}

/* Prints one row. A limit given at run time is nudged through one level's worth,
 * to meet every phase of the recursion. */
static void check_limit(long limit, int is_built_in) {
  const char *worst_name = "";
  long worst = -limit;
  for (int i = 0; i < SCRIPTS; i++) {
    for (long nudge = 0; nudge < (is_built_in ? 1 : 64 * WORD); nudge += 8 * WORD) {
      /* Recursion through C gets roots enough to reach the limit. Any other only takes time. */
      const size_t roots = scripts[i].yardstick == RUNAWAY ? 32 : 2 * KB;
      const fe_Options given = {.roots = roots, .stack_limit = (size_t)(limit + nudge)};
      const long beyond = worst_use(i, is_built_in ? (fe_Options){0} : given, limit + nudge) - (limit + nudge);
      if (beyond > worst) worst = beyond, worst_name = scripts[i].name;
    }
  }
  printf("%-8s %8ld %8ld %8ld   %s\n", is_built_in ? "built in" : "given", limit, limit + worst, worst, worst_name);
  exit_status |= worst > MARGIN;
}

/* Prints a row for each script. */
__attribute__((unused)) static void check_against_fe_c(void) {
  if (!fe_c_bytes[RUNAWAY]) {
    puts("fe.c has not been measured on this target");
    return;
  }
  printf("\n%-12s %8s %8s %8s\n", "no limit", "fe.c", "used", "beyond");
  for (int i = 0; i < SCRIPTS; i++) {
    const long fe_c = fe_c_bytes[scripts[i].yardstick] * GCSTACKSIZE / 256;
    const long used = worst_use(i, (fe_Options){0}, fe_c);
    const int is_over = used > fe_c + ALLOWANCE;
    printf("%-12s %8ld %8ld %8ld%s\n", scripts[i].name, fe_c, used, used - fe_c, is_over ? "   too much" : "");
    exit_status |= is_over;
  }
}

static void check_all(void) {
  printf("%17s %8s %8s   %s\n", "stack_limit", "used", "beyond", "worst case");
  check_limit(2 * KB, 0);
  check_limit(8 * KB, 0);
  check_limit(16 * KB, 0);
#ifdef STACKLIMIT
  check_limit(STACKLIMIT, 1);
#else
  check_against_fe_c();
#endif
}

int main(void) {
#ifdef __linux__
  /* The library may use more of a stack whose bounds it knows, and it cannot know a fiber's. */
  static char stack[64 * KB * KB];
  static ucontext_t outside, fiber;
  if (getcontext(&fiber)) return 1;
  fiber.uc_stack.ss_sp = stack;
  fiber.uc_stack.ss_size = sizeof stack;
  fiber.uc_link = &outside;
  makecontext(&fiber, check_all, 0);
  if (swapcontext(&outside, &fiber)) return 1;
#else
  check_all();
#endif
  return exit_status;
}
