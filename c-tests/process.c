/* What goes through the host's own standard streams, and how an unhandled error ends the process. */
#include <sys/wait.h>
#include <unistd.h>

#include "support/host.h"

typedef struct {
  char out[256], err[256];
  int status;
} Outcome;

static void slurp(FILE *file, char *buffer, size_t size) {
  rewind(file);
  buffer[fread(buffer, 1, size - 1, file)] = '\0';
  fclose(file);
}

/* Runs `host` as a process whose output goes to files, and so is fully buffered. */
static Outcome observe(void (*host)(fe_Context *)) {
  FILE *out = tmpfile(), *err = tmpfile();
  Outcome outcome;
  CHECK(out && err);
  if (fork() == 0) {
    dup2(fileno(out), STDOUT_FILENO);
    dup2(fileno(err), STDERR_FILENO);
    host(open_host(SMALL_ARENA));
    exit(0);
  }
  CHECK(wait(&outcome.status) > 0);
  slurp(out, outcome.out, sizeof outcome.out);
  slurp(err, outcome.err, sizeof outcome.err);
  return outcome;
}

static void print_in_turn(fe_Context *ctx) {
  printf("<");
  evaluate(ctx, "(print 1 \"two\" '(\"three\"))");
  printf(">");
}

#ifdef FE_NO_STDIO

TEST(print_goes_nowhere_without_stdio) {
  Outcome outcome = observe(print_in_turn);
  CHECK_STR(outcome.out, "<>");
  CHECK_INT(outcome.status, 0);
}

#else

TEST(print_takes_turns_with_printf) {
  Outcome outcome = observe(print_in_turn);
  CHECK_STR(outcome.out, "<1 two (\"three\")\n>");
  CHECK_INT(outcome.status, 0);
}

static void print_after_a_detour(fe_Context *ctx) {
  Sink sink = {0};
  fe_set_output(ctx, to_sink, to_sink, &sink);
  evaluate(ctx, "(print 'elsewhere)");
  fe_set_output(ctx, NULL, NULL, NULL);
  evaluate(ctx, "(print 'here)");
}

TEST(null_output_callbacks_mean_stdout) { CHECK_STR(observe(print_after_a_detour).out, "here\n"); }

static void ignore_error(fe_Context *ctx, const char *message, fe_Object *calls) {
  (void)ctx, (void)calls;
  printf("[%s]", message);
}

static void fail_without_handler(fe_Context *ctx) {
  fe_handlers(ctx)->error = NULL;
  evaluate(ctx, "(print 'before) (list (car 1) \"a string so long that the report must cut this form short\")");
}

static void fail_with_handler_that_returns(fe_Context *ctx) {
  fe_handlers(ctx)->error = ignore_error;
  fe_error(ctx, "100% broken");
}

TEST(an_unhandled_error_is_reported_and_ends_the_process) {
  Outcome outcome = observe(fail_without_handler);
  CHECK_STR(outcome.out, "before\n");
  CHECK_STR(outcome.err,
            "error: expected pair, got number\n"
            "=> (car 1)\n"
            "=> (list (car 1) \"a string so long that the report must cut this f\n");
  CHECK(WIFEXITED(outcome.status) && WEXITSTATUS(outcome.status) == EXIT_FAILURE);
}

TEST(a_handler_that_returns_has_not_handled_the_error) {
  Outcome outcome = observe(fail_with_handler_that_returns);
  CHECK_STR(outcome.out, "[100% broken]");
  CHECK_STR(outcome.err, "error: 100% broken\n");
  CHECK(WIFEXITED(outcome.status) && WEXITSTATUS(outcome.status) == EXIT_FAILURE);
}

#endif
