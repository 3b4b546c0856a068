/* Measures the worst use of the C stack by painting it, on a host or on bare metal.
 *
 * Each script recurses until it overflows, and at every level does something
 * that needs stack of its own. The depth is counted from the host's call, and
 * takes in this host's callbacks. Fails if it passes a limit by more than MARGIN.
 */
#include <stdint.h>
#include <string.h>

#include "fe_ext.h"

enum { KB = 1024, PAINT = 0xC5, WORD = sizeof(void *) };
/* What docs/platforms.md promises. */
#ifndef STACKLIMIT
#define STACKLIMIT ((20 * KB + 48 * GCSTACKSIZE) * WORD)
#endif
enum { DEFAULT_LIMIT = STACKLIMIT, MARGIN = 1024 * WORD };

static const struct {
  const char *name, *source;
} scripts[] = {
    {"calls", "(= f (fn () (f))) (f)"},
    {"operands", "(= x (list 'car nil)) (setcar (cdr x) x) (eval x)"},
    {"macros", "(= m (mac () (list 'car (list 'm)))) (m)"},
    {"C functions", "(= x '(eval x)) (eval x)"},
    {"deep text", "(deep)"},
    {"deep data", "(= x (list 1.5e-40)) (while t (= x (list x)) (print x))"},
    {"number text", "(= f (fn () (print (read \"1.17549421069244107548702944e-38\")) (f))) (f)"},
    {"collections", "(= f (fn () (collect) (f))) (f)"},
    {"compiling", "(= f (fn () (eval (read \"(while (if (< (+ 1 (* 2 (car (list 3)))) 0) t))\")) (f))) (f)"},
    {"nested code", "(= x 1) (while t (= x (list '+ 1 x)) (eval (list (list 'fn nil x))))"},
};

static char arena[(12 * KB + GCSTACKSIZE * 4) * WORD * 2];
static uintptr_t painted_from;

static char next_char(fe_Context *ctx, void *cursor) {
  const char **next = cursor;
  (void)ctx;
  return **next ? *(*next)++ : '\0';
}

static char open_paren(fe_Context *ctx, void *udata) { return (void)ctx, (void)udata, '('; }

static void discard(fe_Context *ctx, void *udata, char chr) { (void)ctx, (void)udata, (void)chr; }

static fe_Object *script_eval(fe_Context *ctx, fe_Object *args) { return fe_eval(ctx, fe_car(ctx, args)); }

static fe_Object *script_deep(fe_Context *ctx, fe_Object *args) { return fe_read(ctx, open_paren, args); }

static fe_Object *script_collect(fe_Context *ctx, fe_Object *args) { return fe_collect(ctx), args; }

static fe_Object *script_read(fe_Context *ctx, fe_Object *args) {
  static char source[64];
  const char *cursor = source;
  fe_tostring(ctx, fe_car(ctx, args), source, sizeof source);
  return fe_read(ctx, next_char, &cursor);
}

static void run(fe_Context *ctx, void *cursor) {
  const int roots = fe_savegc(ctx);
  for (fe_Object *form; (form = fe_read(ctx, next_char, cursor)); fe_restoregc(ctx, roots)) fe_eval(ctx, form);
}

static void bind(fe_Context *ctx, const char *name, fe_CFunc function) {
  fe_Object *symbol = fe_symbol(ctx, name);
  fe_set(ctx, symbol, fe_cfunc(ctx, function));
}

__attribute__((noinline)) static void paint(size_t bytes) {
  volatile unsigned char below[bytes];
  for (size_t i = 0; i < bytes; i++) below[i] = PAINT;
  painted_from = (uintptr_t)below;
}

/* The bytes of stack that a script uses before it overflows, or 0 if it ends otherwise. */
static size_t measure(const char *source, fe_Options options, size_t limit) {
  static char message[64];
  fe_Context *ctx = fe_open_with(arena, sizeof arena, &options);
  bind(ctx, "eval", script_eval);
  bind(ctx, "deep", script_deep);
  bind(ctx, "read", script_read);
  bind(ctx, "collect", script_collect);
  fe_set_output(ctx, discard, discard, NULL);

  paint(limit + 2 * MARGIN);
  const int failed = fe_protect(ctx, run, &source, message, sizeof message);
  const volatile unsigned char *lowest = (const volatile unsigned char *)painted_from;
  while (*lowest == PAINT) lowest++;
  fe_close(ctx);
  return failed && !strcmp(message, "gc stack overflow") ? (uintptr_t)&source - (uintptr_t)lowest : 0;
}

/* Prints one row. The limit is nudged through one level's worth, to meet every phase of the recursion. */
static int report(size_t stack_limit) {
  const char *worst_name = "";
  const size_t limit = stack_limit ? stack_limit : DEFAULT_LIMIT;
  long worst = -(long)limit;
  for (size_t i = 0; i < sizeof scripts / sizeof *scripts; i++) {
    for (size_t nudge = 0; nudge < (stack_limit ? 64 * WORD : 1); nudge += 8 * WORD) {
      for (int tier = FE_TIER_OFF; tier <= FE_TIER_EAGER; tier++) {
        const fe_Options options = {.size = sizeof options, .dialect = FE_DIALECT_FE, .tier = tier,
                                    .roots = stack_limit ? 2 * KB : 0, .stack_limit = stack_limit + nudge};
        const size_t used = measure(scripts[i].source, options, limit + nudge);
        const long beyond = (long)used - (long)(limit + nudge);
        if (!used) return printf("%s did not overflow\n", scripts[i].name), 1;
        if (beyond > worst) worst = beyond, worst_name = scripts[i].name;
      }
    }
  }
  printf("%-8s %8ld %8ld %8ld   %s\n", stack_limit ? "given" : "default", (long)limit, (long)limit + worst, worst,
         worst_name);
  return worst > MARGIN;
}

int main(void) {
  printf("%17s %8s %8s   %s\n", "stack_limit", "used", "beyond", "worst case");
  int failed = report(2 * KB) | report(8 * KB) | report(16 * KB);
#ifdef __linux__
  failed |= report(0);
#endif
  return failed;
}
