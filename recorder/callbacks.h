/* The stand-ins that the kernel calls in place of the host's callbacks. Each records, and calls the real one. */

/* How many contexts may be open at once, and how many different C functions the host may have. */
#ifndef FE_RECORD_CONTEXTS
#define FE_RECORD_CONTEXTS (HAS_FILES ? 1024 : 4)
#endif
#if HAS_FILES || defined FE_RECORD_MANY_FUNCTIONS
#define EACH_FUNCTION(X) TIMES_256(X, 0x0) TIMES_256(X, 0x1) TIMES_256(X, 0x2) TIMES_256(X, 0x3)
#else
#define EACH_FUNCTION(X) TIMES_64(X, 0x, 0, 1, 2, 3) TIMES_64(X, 0x, 4, 5, 6, 7)
#endif
#define EACH_POINTER_CALLBACK(X) TIMES_16(X, 0x0) TIMES_16(X, 0x1)

#define TIMES_16(X, n)                                                            \
  X(n##0) X(n##1) X(n##2) X(n##3) X(n##4) X(n##5) X(n##6) X(n##7) X(n##8) X(n##9) \
  X(n##a) X(n##b) X(n##c) X(n##d) X(n##e) X(n##f)
#define TIMES_64(X, n, a, b, c, d) TIMES_16(X, n##a) TIMES_16(X, n##b) TIMES_16(X, n##c) TIMES_16(X, n##d)
#define TIMES_256(X, n) \
  TIMES_64(X, n, 0, 1, 2, 3) TIMES_64(X, n, 4, 5, 6, 7) TIMES_64(X, n, 8, 9, a, b) TIMES_64(X, n, c, d, e, f)
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* ---- Handlers. A host writes to them directly, so it is given a copy. ---- */

typedef struct {
  fe_Context *ctx;
  fe_Handlers handlers;
  fe_WriteFn print, report;
  void *output_data;
} Shadow;

static Shadow shadows[FE_RECORD_CONTEXTS];

/* Null if there were too many contexts. The kernel then calls the host directly. */
static Shadow *shadow_of(const fe_Context *ctx) {
  for (Shadow *shadow = shadows; shadow < shadows + COUNT(shadows); shadow++) {
    if (__atomic_load_n(&shadow->ctx, __ATOMIC_RELAXED) == ctx) return shadow;
  }
  return NULL;
}

static void on_error(fe_Context *ctx, const char *message, fe_Object *calls) {
  const Shadow *shadow = shadow_of(ctx);
  ENTER(ERROR_HANDLER, TEXT(message) OBJECT(calls));
  fe_trace_flush();
  if (shadow && shadow->handlers.error) shadow->handlers.error(ctx, message, calls);
  LEAVE(ERROR_HANDLER, NOTHING);
}

static fe_Object *call_handler(fe_Context *ctx, int kind, fe_Object *pointer) {
  const Shadow *shadow = shadow_of(ctx);
  const fe_CFunc handler = !shadow ? NULL : kind == MARK_HANDLER ? shadow->handlers.mark : shadow->handlers.gc;
  if (!handler) return NULL;
  ENTER(kind, OBJECT(pointer));
  fe_Object *const result = handler(ctx, pointer);
  LEAVE(kind, NOTHING);
  return result;
}

static fe_Object *on_mark(fe_Context *ctx, fe_Object *pointer) { return call_handler(ctx, MARK_HANDLER, pointer); }
static fe_Object *on_gc(fe_Context *ctx, fe_Object *pointer) { return call_handler(ctx, GC_HANDLER, pointer); }

/* A host may open a new context in the arena of one that it never closed. */
static void attach(fe_Context *ctx) {
  const fe_Object *const nil = __real_fe_list(ctx, NULL, 0);
  lock();
  writer.nil = nil;
  Shadow *shadow = shadow_of(ctx);
  if (shadow || (shadow = shadow_of(NULL))) {
    shadow->handlers = *__real_fe_handlers(ctx);
    *__real_fe_handlers(ctx) = (fe_Handlers){.error = on_error, .mark = on_mark, .gc = on_gc};
    __atomic_store_n(&shadow->ctx, ctx, __ATOMIC_RELAXED);
  } else {
    give_up(TOO_MANY_CONTEXTS);
  }
  unlock();
}

static void detach(const fe_Context *ctx) {
  lock();
  Shadow *const shadow = shadow_of(ctx);
  if (shadow) __atomic_store_n(&shadow->ctx, NULL, __ATOMIC_RELAXED);
  unlock();
}

static void call_output(fe_Context *ctx, fe_WriteFn write, void *udata, char chr) {
  ENTER(OUTPUT, BYTE(chr));
  write(ctx, udata, chr);
  LEAVE(OUTPUT, NOTHING);
}

static void on_print(fe_Context *ctx, void *udata, char chr) {
  const Shadow *shadow = udata;
  call_output(ctx, shadow->print, shadow->output_data, chr);
}

static void on_report(fe_Context *ctx, void *udata, char chr) {
  const Shadow *shadow = udata;
  call_output(ctx, shadow->report, shadow->output_data, chr);
}

/* ---- Callbacks that come with no data of their own. Each gets a stand-in to itself, by number. ---- */

typedef void (*AnyFunction)(void);

/* The number of `function` in a table, to which it is added if it is new, or -1 if that is full. */
static int number_of(AnyFunction function, AnyFunction *table, int size) {
  int number = 0;
  lock();
  while (number < size && table[number] && table[number] != function) number++;
  if (number < size && !table[number]) table[number] = function;
  unlock();
  if (number == size) give_up(TOO_MANY_FUNCTIONS);
  return number < size ? number : -1;
}

#define ONE(number) +1
static AnyFunction functions[EACH_FUNCTION(ONE)];
static AnyFunction markers[EACH_POINTER_CALLBACK(ONE)], finalisers[EACH_POINTER_CALLBACK(ONE)];

__attribute__((noinline)) static fe_Object *call_function(fe_Context *ctx, fe_Object *args, int number) {
  ENTER(C_FUNCTION, INTEGER(number) OBJECT(args));
  fe_Object *const result = ((fe_CFunc)functions[number])(ctx, args);
  LEAVE(C_FUNCTION, OBJECT(result));
  return result;
}

__attribute__((noinline)) static void call_for_pointer(fe_Context *ctx, void *pointer, int kind, int number) {
  ENTER(kind, POINTER(pointer));
  ((fe_PtrGcFn)(kind == POINTER_MARK ? markers : finalisers)[number])(ctx, pointer);
  LEAVE(kind, NOTHING);
}

#define DEFINE_FUNCTION(n) \
  static fe_Object *function_##n(fe_Context *ctx, fe_Object *args) { return call_function(ctx, args, n); }
#define DEFINE_POINTER_CALLBACKS(n)                                                                           \
  static void marker_##n(fe_Context *ctx, void *pointer) { call_for_pointer(ctx, pointer, POINTER_MARK, n); } \
  static void finaliser_##n(fe_Context *ctx, void *pointer) { call_for_pointer(ctx, pointer, POINTER_GC, n); }
EACH_FUNCTION(DEFINE_FUNCTION)
EACH_POINTER_CALLBACK(DEFINE_POINTER_CALLBACKS)

#define FUNCTION(n) function_##n,
#define MARKER(n) marker_##n,
#define FINALISER(n) finaliser_##n,
static const fe_CFunc function_stand_ins[] = {EACH_FUNCTION(FUNCTION)};
static const fe_PtrGcFn marker_stand_ins[] = {EACH_POINTER_CALLBACK(MARKER)};
static const fe_PtrGcFn finaliser_stand_ins[] = {EACH_POINTER_CALLBACK(FINALISER)};

static fe_PtrGcFn pointer_stand_in(fe_PtrGcFn callback, AnyFunction *table, const fe_PtrGcFn *stand_ins) {
  const int number = callback ? number_of((AnyFunction)callback, table, COUNT(markers)) : -1;
  return number < 0 ? callback : stand_ins[number];
}

/* ---- Callbacks that last for one call. ---- */

typedef struct {
  AnyFunction function;
  void *udata;
} Closure;

static char on_read(fe_Context *ctx, void *udata) {
  const Closure *closure = udata;
  ENTER(READER, NOTHING);
  const char chr = ((fe_ReadFn)closure->function)(ctx, closure->udata);
  LEAVE(READER, BYTE(chr));
  return chr;
}

static void on_write(fe_Context *ctx, void *udata, char chr) {
  const Closure *closure = udata;
  ENTER(WRITER, BYTE(chr));
  ((fe_WriteFn)closure->function)(ctx, closure->udata, chr);
  LEAVE(WRITER, NOTHING);
}

/* fe_protect has set the stand-in aside, but errors must still be recorded. */
static void on_protected(fe_Context *ctx, void *udata) {
  const Closure *closure = udata;
  if (shadow_of(ctx)) __real_fe_handlers(ctx)->error = on_error;
  ENTER(PROTECTED, NOTHING);
  ((fe_ProtectedFn)closure->function)(ctx, closure->udata);
  LEAVE(PROTECTED, NOTHING);
}
