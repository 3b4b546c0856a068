/* A kernel with one planted fault, chosen by -D. It overrides one function and takes the rest
 * from the library that it is linked against. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>

#include "fe.h"

#define REAL(function) (__extension__(__typeof__(function) *) dlsym(RTLD_NEXT, #function))

#ifdef EXTRA_ROOT
fe_Object *fe_cdr(fe_Context *ctx, fe_Object *obj) {
  fe_pushgc(ctx, obj);
  return REAL(fe_cdr)(ctx, obj);
}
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
