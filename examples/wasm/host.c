/* A WebAssembly host with no C library. run.mjs gives it scripts; `make test-wasm` runs the two. */
#include "fe_ext.h"

#define EXPORT(name) __attribute__((export_name(name)))

__attribute__((import_name("put"))) void put(int byte);

static char arena[64 * 1024], source[4096];
static fe_Context *ctx;

static void to_page(fe_Context *c, void *udata, char chr) { (void)c, (void)udata, put((unsigned char)chr); }

static char next_char(fe_Context *c, void *udata) {
  const char **next = udata;
  (void)c;
  return **next ? *(*next)++ : '\0';
}

static void evaluate(fe_Context *c, void *cursor) {
  const int roots = fe_savegc(c);
  for (fe_Object *form; (form = fe_read(c, next_char, cursor)); fe_restoregc(c, roots)) fe_eval(c, form);
}

/* Opens the context, and says where the embedder is to write each script. */
EXPORT("start") char *start(void) {
  ctx = fe_open(arena, sizeof arena);
  fe_set_output(ctx, to_page, to_page, NULL);
  return source;
}

/* Runs the script. If that fails, it returns 1 and the message has taken the script's place. */
EXPORT("run") int run(void) {
  const char *cursor = source;
  return fe_protect(ctx, evaluate, &cursor, source, sizeof source);
}
