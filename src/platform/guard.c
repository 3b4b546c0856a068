/* setjmp and longjmp, which Rust cannot call itself. See guard.rs. */
#include <setjmp.h>

void felisp_guard(void **slot, void (*body)(void *), void *data);
void felisp_jump(void *target);

void felisp_guard(void **slot, void (*body)(void *), void *data) {
  jmp_buf target;
  *slot = &target;
  if (!setjmp(target)) body(data);
}

void felisp_jump(void *target) { longjmp(*(jmp_buf *)target, 1); }
