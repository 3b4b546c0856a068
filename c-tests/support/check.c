/* The test runner:  PROGRAM fe|kec|2025 [WORD]  runs the tests whose file or name holds WORD.
 * With no WORD it runs all but those named slow_*, which would take minutes in an emulator. */
#include "check.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#if HAS_POSIX
#include <sys/wait.h>
#include <unistd.h>
#endif

/* The time limit only turns a hang into a failure. */
enum { MAX_TESTS = 512, SECONDS_PER_TEST = 240, EXIT_SKIPPED = 77 };

typedef struct {
  const char *file, *name;
  void (*body)(void);
} Test;

static Test tests[MAX_TESTS];
static int test_count;
static const char *running = "";
int kec;

typedef enum { PASSED, FAILED, SKIPPED } Result;

void add_test(const char *file, const char *name, void (*body)(void)) {
  CHECK(test_count < MAX_TESTS);
  tests[test_count++] = (Test){file, name, body};
}

void fail(const char *file, int line, const char *format, ...) {
  va_list args;
  va_start(args, format);
  fprintf(stderr, "%s:%d: %s: ", file, line, running);
  vfprintf(stderr, format, args);
  fputc('\n', stderr);
  va_end(args);
  exit(EXIT_FAILURE);
}

void skip(const char *reason) {
  fprintf(stderr, "cannot run: %s\n", reason);
  exit(getenv("CI") ? EXIT_FAILURE : EXIT_SKIPPED);
}

void check_int(const char *file, int line, const char *what, long long got, long long want) {
  if (got != want) fail(file, line, "%s is %.0f, not %.0f", what, (double)got, (double)want);
}

void check_str(const char *file, int line, const char *what, const char *got, const char *want) {
  if (strcmp(got, want)) fail(file, line, "%.300s\n   got: %s\n  want: %s", what, got, want);
}

#if HAS_POSIX
static Result perform(const Test *test) {
  int status;
  fflush(NULL);
  pid_t child = fork();
  if (child == 0) {
    alarm(SECONDS_PER_TEST);
    test->body();
    exit(EXIT_SUCCESS);
  }
  CHECK(child > 0 && waitpid(child, &status, 0) == child);
  if (WIFSIGNALED(status)) fprintf(stderr, "%s\n", strsignal(WTERMSIG(status)));
  return status == 0 ? PASSED : WIFEXITED(status) && WEXITSTATUS(status) == EXIT_SKIPPED ? SKIPPED : FAILED;
}
#else
static Result perform(const Test *test) {
  test->body();
  return PASSED;
}
#endif

int main(int argc, char **argv) {
  int counts[3] = {0};
  if (argc < 2 || argc > 3 || (strcmp(argv[1], "fe") && strcmp(argv[1], "kec") && strcmp(argv[1], "2025"))) {
    fprintf(stderr, "usage: %s fe|kec|2025 [WORD]\n", argv[0]);
    return 2;
  }
  kec = !strcmp(argv[1], "kec");

  for (const Test *test = tests; test < tests + test_count; test++) {
    if (argc == 2 && !strncmp(test->name, "slow_", 5)) continue;
    if (argc == 3 && !strstr(test->file, argv[2]) && !strstr(test->name, argv[2])) continue;
    running = test->name;
    const Result result = perform(test);
    counts[result]++;
    if (result != PASSED) printf("%s %s: %s\n", result == FAILED ? "FAILED" : "skipped", test->file, test->name);
  }
  printf("%s: %d passed, %d failed, %d skipped\n", argv[1], counts[PASSED], counts[FAILED], counts[SKIPPED]);
  /* A word may well match no test in one of the programs that it is given to. */
  return counts[FAILED] || (argc == 2 && !counts[PASSED]);
}
