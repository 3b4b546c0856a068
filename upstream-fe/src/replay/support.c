/* What a replay needs from C: setjmp, and a stdout that it can read. */
#define _GNU_SOURCE
/* A fortified longjmp refuses to work on a stack that it does not know. */
#undef _FORTIFY_SOURCE
#include <setjmp.h>
#include <stdio.h>

#include "runner.h"

/* Calls `body`, and says whether replay_jump(*target) cut it short. */
int replay_guard(void **target, void (*body)(void *), void *data) {
  jmp_buf here;
  *target = &here;
  if (_setjmp(here)) return 1;
  body(data);
  return 0;
}

void replay_jump(void *target) { _longjmp(*(jmp_buf *)target, 1); }

static ssize_t to_transcript(void *cookie, const char *bytes, size_t count) {
  (void)cookie;
  for (size_t i = 0; i < count; i++) transcript_char(bytes[i]);
  return (ssize_t)count;
}

/* From now on, what a kernel prints goes into the transcript. */
void replay_capture_stdout(void) {
  stdout = fopencookie(NULL, "w", (cookie_io_functions_t){.write = to_transcript});
  setvbuf(stdout, NULL, _IONBF, 0);
}
