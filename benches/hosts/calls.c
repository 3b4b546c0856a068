/* Measures each function of fe.h on ordinary arguments.
 *
 * A case runs many times in a fresh context, often enough that what allocates pays its share of
 * collection. Before it comes the same loop with no call in it, named "overhead", to be subtracted. */
#define _POSIX_C_SOURCE 200809L
#include <setjmp.h>
#include <stdio.h>

#include "fe.h"
#include "meter.h"

/* The functions that rxi/fe lacks. Their cases are left out where the kernel has none. */
#pragma weak fe_arena_stats
#pragma weak fe_bound
#pragma weak fe_fn_params
#pragma weak fe_get_instr_count
#pragma weak fe_macroexpand1
#pragma weak fe_min_arena_bytes
#pragma weak fe_object_size
#pragma weak fe_protect_symbol
#pragma weak fe_ptr_is_type
#pragma weak fe_ptr_typed
#pragma weak fe_register_ptr_type
#pragma weak fe_reset_instr_count
#pragma weak fe_set_instr_budget
#pragma weak fe_set_ptr
#pragma weak fe_set_symbol_protection_enabled
#pragma weak fe_set_userdata
#pragma weak fe_symbol_protected
#pragma weak fe_symbols
#pragma weak fe_userdata

enum { ARENA_BYTES = 32768, OFTEN = 4000, SOMETIMES = 400, SELDOM = 20, EXTRA_SYMBOLS = 40 };

static long long arena[ARENA_BYTES / 8], spare_arena[ARENA_BYTES / 8];
static fe_Context *ctx;
static fe_Object *integer, *fraction, *string, *symbol, *list, *pointer, *typed, *closure, *items[3];
static fe_Object *sum_form, *closure_form, *cfunc_form, *macro_form;
static const char tag, form_text[] = "(move player 12 \"north\")";
static char buffer[64], file_text[] = "(move player 12 \"north\")", file_buffer[64];
static FILE *source_file, *sink_file;
static jmp_buf recovery;
static int roots, live, total;

static fe_Object *first_argument(fe_Context *c, fe_Object *args) { return fe_nextarg(c, &args); }

static char next_byte(fe_Context *c, void *udata) {
  const char **rest = udata;
  (void)c;
  return **rest ? *(*rest)++ : '\0';
}

static void take_byte(fe_Context *c, void *udata, char byte) { (void)c, *(char *)udata = byte; }

static void recover(fe_Context *c, const char *message, fe_Object *calls) {
  (void)c, (void)message, (void)calls;
  longjmp(recovery, 1);
}

static fe_Object *parse(const char *text) { return fe_read(ctx, next_byte, &text); }

static void next_argument(fe_Object *args) { fe_nextarg(ctx, &args); }

static void raise_and_recover(void) {
  fe_handlers(ctx)->error = recover;
  if (!setjmp(recovery)) fe_error(ctx, "no such pin");
}

static void nothing(void) {}
static void drop_roots(void) { fe_restoregc(ctx, roots); }
static void rewind_files(void) { drop_roots(), rewind(source_file), rewind(sink_file); }

/* X(function, variant, repeats, the call, what follows each call and is not counted) */
#define CASES(X)                                                                                          \
  X(fe_open, , SELDOM, fe_open(spare_arena, ARENA_BYTES), nothing)                                        \
  X(fe_close, with_open, SELDOM, fe_close(fe_open(spare_arena, ARENA_BYTES)), nothing)                    \
  X(fe_handlers, , OFTEN, fe_handlers(ctx), nothing)                                                      \
  X(fe_error, with_longjmp, SOMETIMES, raise_and_recover(), drop_roots)                                   \
  X(fe_pushgc, , OFTEN, fe_pushgc(ctx, list), drop_roots)                                                 \
  X(fe_restoregc, , OFTEN, fe_restoregc(ctx, roots), nothing)                                             \
  X(fe_savegc, , OFTEN, fe_savegc(ctx), nothing)                                                          \
  X(fe_type, , OFTEN, fe_type(ctx, string), nothing)                                                      \
  X(fe_isnil, , OFTEN, fe_isnil(ctx, list), nothing)                                                      \
  X(fe_nextarg, , OFTEN, next_argument(list), nothing)                                                    \
  X(fe_cons, , OFTEN, fe_cons(ctx, integer, list), drop_roots)                                            \
  X(fe_bool, , OFTEN, fe_bool(ctx, 1), nothing)                                                           \
  X(fe_number, , OFTEN, fe_number(ctx, 2.5f), drop_roots)                                                 \
  X(fe_string, , OFTEN, fe_string(ctx, "temperature"), drop_roots)                                        \
  X(fe_symbol, first_made, OFTEN, fe_symbol(ctx, "update"), drop_roots)                                   \
  X(fe_symbol, last_made, OFTEN, fe_symbol(ctx, "score"), drop_roots)                                     \
  X(fe_cfunc, , OFTEN, fe_cfunc(ctx, first_argument), drop_roots)                                         \
  X(fe_ptr, , OFTEN, fe_ptr(ctx, buffer), drop_roots)                                                     \
  X(fe_list, , OFTEN, fe_list(ctx, items, 3), drop_roots)                                                 \
  X(fe_car, , OFTEN, fe_car(ctx, list), nothing)                                                          \
  X(fe_cdr, , OFTEN, fe_cdr(ctx, list), nothing)                                                          \
  X(fe_tonumber, , OFTEN, fe_tonumber(ctx, fraction), nothing)                                            \
  X(fe_toptr, , OFTEN, fe_toptr(ctx, pointer), nothing)                                                   \
  X(fe_set, , OFTEN, fe_set(ctx, symbol, integer), nothing)                                               \
  X(fe_tostring, string, SOMETIMES, fe_tostring(ctx, string, buffer, sizeof buffer), nothing)             \
  X(fe_tostring, symbol, SOMETIMES, fe_tostring(ctx, symbol, buffer, sizeof buffer), nothing)             \
  X(fe_tostring, integer, SOMETIMES, fe_tostring(ctx, integer, buffer, sizeof buffer), nothing)           \
  X(fe_tostring, fraction, SOMETIMES, fe_tostring(ctx, fraction, buffer, sizeof buffer), nothing)         \
  X(fe_tostring, list, SOMETIMES, fe_tostring(ctx, list, buffer, sizeof buffer), nothing)                 \
  X(fe_write, , SOMETIMES, fe_write(ctx, string, take_byte, buffer, 0), nothing)                          \
  X(fe_writefp, , SOMETIMES, fe_writefp(ctx, string, sink_file), rewind_files)                            \
  X(fe_read, , SOMETIMES, parse(form_text), drop_roots)                                                   \
  X(fe_readfp, , SOMETIMES, fe_readfp(ctx, source_file), rewind_files)                                    \
  X(fe_eval, symbol, OFTEN, fe_eval(ctx, symbol), drop_roots)                                             \
  X(fe_eval, sum, OFTEN, fe_eval(ctx, sum_form), drop_roots)                                              \
  X(fe_eval, lisp_call, OFTEN, fe_eval(ctx, closure_form), drop_roots)                                    \
  X(fe_eval, c_call, OFTEN, fe_eval(ctx, cfunc_form), drop_roots)                                         \
  X(fe_macroexpand1, , OFTEN, fe_macroexpand1(ctx, macro_form), drop_roots)                               \
  X(fe_fn_params, , OFTEN, fe_fn_params(ctx, closure), drop_roots)                                        \
  X(fe_set_instr_budget, , OFTEN, fe_set_instr_budget(ctx, 100000), nothing)                              \
  X(fe_get_instr_count, , OFTEN, fe_get_instr_count(ctx), nothing)                                        \
  X(fe_reset_instr_count, , OFTEN, fe_reset_instr_count(ctx), nothing)                                    \
  X(fe_set_userdata, , OFTEN, fe_set_userdata(ctx, &tag, buffer), nothing)                                \
  X(fe_userdata, , OFTEN, fe_userdata(ctx, &tag), nothing)                                                \
  X(fe_arena_stats, , SELDOM, fe_arena_stats(ctx, &live, &total), nothing)                                \
  X(fe_object_size, , OFTEN, fe_object_size(), nothing)                                                   \
  X(fe_min_arena_bytes, , OFTEN, fe_min_arena_bytes(), nothing)                                           \
  X(fe_register_ptr_type, again, OFTEN, fe_register_ptr_type(ctx, &tag, NULL, NULL), nothing)             \
  X(fe_ptr_typed, , OFTEN, fe_ptr_typed(ctx, buffer, &tag), drop_roots)                                   \
  X(fe_ptr_is_type, , OFTEN, fe_ptr_is_type(ctx, typed, &tag), nothing)                                   \
  X(fe_set_ptr, , OFTEN, fe_set_ptr(ctx, pointer, buffer), nothing)                                       \
  X(fe_bound, , OFTEN, fe_bound(ctx, symbol), nothing)                                                    \
  X(fe_protect_symbol, , OFTEN, fe_protect_symbol(ctx, symbol), nothing)                                  \
  X(fe_symbol_protected, , OFTEN, fe_symbol_protected(ctx, symbol), nothing)                              \
  X(fe_set_symbol_protection_enabled, , OFTEN, fe_set_symbol_protection_enabled(ctx, live ^= 1), nothing) \
  X(fe_symbols, , OFTEN, fe_symbols(ctx), drop_roots)

typedef void (*Action)(void);

#define DEFINE(function, variant, repeats, call, after) \
  static void call_##function##variant(void) { call; }
CASES(DEFINE)

#define DESCRIBE(function, variant, repeats, call, after) \
  {#function, #variant, repeats, (Action)function, call_##function##variant, after},
static const struct {
  const char *name, *variant;
  int repeats;
  Action function, call, after;
} cases[] = {CASES(DESCRIBE)};

/* The pointers are volatile so that the loop is the same code whatever it calls. */
static void loop(const char *name, int repeats, volatile Action call, volatile Action after) {
  meter_start();
  for (int i = 0; i < repeats; i++) call(), after();
  meter_stop(name, 0, repeats);
}

static void measure(const char *name, int repeats, Action call, Action after) {
  /* What a first call sets up, such as a file's buffer, is not the cost of a call. */
  call(), after();
  loop("overhead", repeats, nothing, after);
  loop(name, repeats, call, after);
}

static void define(const char *name, fe_Object *value) { fe_set(ctx, fe_symbol(ctx, name), value); }

/* Opens a context with a small host's symbols, and roots the arguments of every case. */
static void open_context(void) {
  ctx = fe_open(arena, sizeof arena);
  roots = fe_savegc(ctx);
  closure = fe_eval(ctx, parse("(fn (a b) (+ a b))"));
  define("update", closure);
  define("first", fe_cfunc(ctx, first_argument));
  define("twice", fe_eval(ctx, parse("(mac (x) (list '+ x x))")));
  for (int i = 0; i < EXTRA_SYMBOLS; i++) {
    sprintf(buffer, "%c%c-setting", 'a' + i % 26, 'a' + i / 2);
    fe_symbol(ctx, buffer);
    fe_restoregc(ctx, roots);
  }
  list = parse(form_text);
  items[0] = symbol = fe_symbol(ctx, "score");
  items[1] = integer = fe_number(ctx, 1250);
  items[2] = string = fe_string(ctx, "voltage");
  fraction = fe_number(ctx, 12.7f);
  pointer = fe_ptr(ctx, buffer);
  sum_form = parse("(+ score 1)");
  closure_form = parse("(update score 1)");
  cfunc_form = parse("(first score 1)");
  macro_form = parse("(twice score)");
  fe_set(ctx, symbol, integer);
  if (fe_ptr_typed) {
    fe_register_ptr_type(ctx, &tag, NULL, NULL);
    typed = fe_ptr_typed(ctx, buffer, &tag);
    fe_set_userdata(ctx, &tag, buffer);
  }
  roots = fe_savegc(ctx);
}

static void mark_again(void) { fe_mark(ctx, integer); }

static fe_Object *measure_while_marking(fe_Context *c, fe_Object *object) {
  (void)object;
  fe_handlers(c)->mark = NULL;
  measure("fe_mark:again", OFTEN, mark_again, nothing);
  return NULL;
}

/* fe_mark works only in a collection, so this makes garbage until there is one. */
static void measure_mark(void) {
  open_context();
  fe_handlers(ctx)->mark = measure_while_marking;
  while (fe_handlers(ctx)->mark) fe_cons(ctx, list, list), drop_roots();
  fe_close(ctx);
}

int bench_main(int argc, char **argv) {
  (void)argc, (void)argv;
  source_file = fmemopen(file_text, sizeof file_text, "r");
  sink_file = fmemopen(file_buffer, sizeof file_buffer, "w");
  if (!source_file || !sink_file) return perror("fmemopen"), 1;
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    char name[64];
    if (!cases[i].function) continue;
    sprintf(name, "%s%s%s", cases[i].name, *cases[i].variant ? ":" : "", cases[i].variant);
    open_context();
    measure(name, cases[i].repeats, cases[i].call, cases[i].after);
    fe_close(ctx);
  }
  measure_mark();
  return 0;
}
