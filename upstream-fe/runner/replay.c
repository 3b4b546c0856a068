/* The runner as a program of its own, linked against one kernel.
 *
 *   replay fe|kec < CASES
 *
 * Prints the transcript of each case. With `fe` it calls only what rxi/fe has;
 * -DREPLAY_BASE_ONLY also lets it link against such a kernel. For libfe-2025,
 * compile with -include fe_2025.h and say `kec`. */
#define _XOPEN_SOURCE 700
#include <string.h>

#include "runner.h"

enum { ARENA_CELLS = 1 << 20 };

static AnyFunction find(void *extended, const char *name) {
#define X(function) if (!strcmp(name, "fe_" #function)) return (AnyFunction)fe_##function;
  KERNEL_BASE(X)
  if (!*(int *)extended) return NULL;
#ifndef REPLAY_BASE_ONLY
  KERNEL_OPTIONAL(X)
#endif
#ifdef FE_EDITION_2025
  X(number_2025) X(tonumber_2025) X(set_loader)
#endif
#undef X
  return NULL;
}

static void write_stdout(fe_Context *ctx, void *udata, char chr) {
  (void)ctx, (void)udata;
  putchar(chr);
}

int main(int argc, char **argv) {
  static void *arena[ARENA_CELLS][2];
  char *text = NULL, *next;
  size_t capacity = 0;
  int extended = argc == 2 && !strcmp(argv[1], "kec");

  if (argc != 2 || (!extended && strcmp(argv[1], "fe")) || getdelim(&text, &capacity, 0, stdin) < 0) {
    fputs("usage: replay fe|kec < CASES\n", stderr);
    return 2;
  }
  kernel_link(find, &extended);
#ifdef FE_NUMBER_DOUBLE
  kernel_use_doubles();
#endif
  transcript_begin(write_stdout, NULL);
  for (char *source = text; source; source = next) {
    fe_Context *ctx = fe_open(arena, sizeof arena);
    if ((next = strstr(source, "\n;;; "))) *next++ = '\0';
    printf("%.*s\n", (int)strcspn(source, "\n"), source);
    script_run(ctx, source, 1, 0);
    fe_close(ctx);
  }
  free(text);
  return 0;
}
