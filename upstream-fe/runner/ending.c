/* Lets an unhandled error take its course, and records the report and the exit status.
 *
 * Where there are processes, that happens in a child. Elsewhere the program must be linked with
 * --wrap=exit, and the report is taken through fe_set_output. */
#define _XOPEN_SOURCE 700
#include "runner.h"

static char report[1 << 14];
static size_t length;

static void take(fe_Context *ctx, void *udata, char chr) {
  (void)ctx, (void)udata;
  if (length < sizeof report) report[length++] = chr;
}

static void show_report(void) {
  for (size_t i = 0; i < length; i++) {
    if (i == 0 || report[i - 1] == '\n') transcript_text("stderr ");
    transcript_char(report[i]);
  }
  length = 0;
}

#if (defined __unix__ || defined __APPLE__) && !defined __wasm__
#include <signal.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

static void fail(const char *call) {
  perror(call);
  abort();
}

void ending_record(fe_Context *ctx, void (*body)(fe_Context *ctx, void *udata), void *udata) {
  struct itimerval time_left;
  int ends[2], status, chr;
  FILE *errors;
  pid_t child;

  fflush(stdout);
  getitimer(ITIMER_PROF, &time_left);
  if (pipe(ends) || (child = fork()) < 0) fail("fork");
  if (child == 0) {
    setitimer(ITIMER_PROF, &time_left, NULL);
    dup2(ends[1], STDERR_FILENO);
    body(ctx, udata);
    exit(EXIT_SUCCESS);
  }
  close(ends[1]);
  if (!(errors = fdopen(ends[0], "rb"))) fail("fdopen");
  while ((chr = fgetc(errors)) != EOF) take(ctx, NULL, (char)chr);
  fclose(errors);
  if (waitpid(child, &status, 0) < 0) fail("waitpid");
  show_report();
  if (WIFSIGNALED(status)) raise(WTERMSIG(status));
  transcript_format("exit %d\n", WEXITSTATUS(status));
}

#else
#include <setjmp.h>

#include "fe_ext.h"

static jmp_buf *way_out;
static int exit_status;

void __real_exit(int status);
void __wrap_exit(int status);

void __wrap_exit(int status) {
  exit_status = status;
  if (way_out) longjmp(*way_out, 1);
  __real_exit(status);
}

static void print(fe_Context *ctx, void *udata, char chr) { (void)ctx, (void)udata, transcript_char(chr); }

#ifdef FREESTANDING_KERNEL
/* Such a kernel has no exit, and traps. This calls `body`, and says whether that happened. */
int ends_in_trap(void (*body)(fe_Context *ctx, void *udata), fe_Context *ctx, void *udata);
#else
#define ends_in_trap(body, ctx, udata) (body(ctx, udata), 0)
#endif

void ending_record(fe_Context *ctx, void (*body)(fe_Context *ctx, void *udata), void *udata) {
  jmp_buf here;
  way_out = &here;
  fe_set_output(ctx, print, take, NULL);
  if (!setjmp(here)) exit_status = ends_in_trap(body, ctx, udata);
  way_out = NULL;
  show_report();
  transcript_format("exit %d\n", exit_status);
}
#endif
