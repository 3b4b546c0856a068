/* A kernel with one planted fault, chosen by -D. It overrides one function and takes the rest
 * from the library that it is linked against. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>

#include "fe.h"

#define REAL(function) (__extension__(__typeof__(function) *) dlsym(RTLD_NEXT, #function))

#ifdef EXTRA_ROOT
void fe_writefp(fe_Context *ctx, fe_Object *obj, FILE *file) {
  fe_pushgc(ctx, obj);
  REAL(fe_writefp)(ctx, obj, file);
}
#elif defined(LOST_ROOT)
fe_Object *fe_list(fe_Context *ctx, fe_Object **objs, int n) {
  const int roots = fe_savegc(ctx);
  fe_Object *list = REAL(fe_list)(ctx, objs, n);
  if (n > 1) fe_restoregc(ctx, roots), fe_pushgc(ctx, list);
  return list;
}
#elif defined(STRANDED_ROOT)
void fe_error(fe_Context *ctx, const char *message) {
  fe_pushgc(ctx, fe_bool(ctx, 0));
  REAL(fe_error)(ctx, message);
}
#elif defined(GREEDY)
fe_Context *fe_open(void *arena, int size) { return REAL(fe_open)(arena, size - 2048); }
#else
fe_Number fe_tonumber(fe_Context *ctx, fe_Object *obj) {
  volatile fe_Number number = REAL(fe_tonumber)(ctx, obj);
#if defined(WRONG_NUMBER)
  if (number == 7) number = 8;
#elif defined(CRASH)
  if (number == 7) raise(SIGSEGV);
#elif defined(HANG)
  while (number == 7) continue;
#endif
  return number;
}
#endif
