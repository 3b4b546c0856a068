/* Declaring tests and checking results. Each test runs in a process of its own, where there are
 * processes. Elsewhere they all share one, which ends at the first failure. */
#ifndef CHECK_H
#define CHECK_H

/* Whether the target has fork and POSIX threads. */
#if (defined __unix__ || defined __APPLE__) && !defined __wasm__
#define HAS_POSIX 1
#else
#define HAS_POSIX 0
#endif

#define TEST(name)                                               \
  static void name(void);                                        \
  __attribute__((constructor)) static void name##_add(void) {    \
    add_test(__FILE__, #name, name);                             \
  }                                                              \
  static void name(void)

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, "%s", #condition))
#define CHECK_INT(got, want) check_int(__FILE__, __LINE__, #got, got, want)
#define CHECK_STR(got, want) check_str(__FILE__, __LINE__, #got, got, want)

/* Whether the library under test should default to the kec dialect. */
extern int kec;

void add_test(const char *file, const char *name, void (*body)(void));
void check_int(const char *file, int line, const char *what, long long got, long long want);
void check_str(const char *file, int line, const char *what, const char *got, const char *want);
__attribute__((format(printf, 3, 4))) _Noreturn void fail(const char *file, int line, const char *format, ...);
/* Ends a test that this machine cannot run. That is a failure when CI is set. */
_Noreturn void skip(const char *reason);

#endif
