/* The runner as a program of its own, linked against one kernel.
 *
 *   replay fe|kec [CASES]
 *
 * Prints the transcript of each case in that file, or in the standard input.
 * With `fe` it calls only what rxi/fe has;
 * -DREPLAY_BASE_ONLY also lets it link against such a kernel. For libfe-2025,
 * compile with -include fe_2025.h and say `kec`. */
#include <string.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "runner.h"
#ifdef FE_NO_STDIO
#include "fe_ext.h"
#endif

enum { ARENA_BYTES = 2 * sizeof(void *) << 20 };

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

/* All of a file, as a string. */
static char *slurp(FILE *file) {
  char *text = NULL;
  for (size_t length = 0, capacity = 1 << 16; (text = realloc(text, capacity)); capacity *= 2) {
    length += fread(text + length, 1, capacity - 1 - length, file);
    text[length] = '\0';
    if (length < capacity - 1) break;
  }
  return text;
}

int main(int argc, char **argv) {
  void *arena = malloc(ARENA_BYTES);
  FILE *file = argc == 3 ? fopen(argv[2], "rb") : argc == 2 ? stdin : NULL;
  char *text, *next;
  int extended = file && !strcmp(argv[1], "kec");

#ifdef _WIN32
  _setmode(0, _O_BINARY), _setmode(1, _O_BINARY);
#endif
  if (!file || (!extended && strcmp(argv[1], "fe")) || !arena || !(text = slurp(file))) {
    fputs("usage: replay fe|kec [CASES]\n", stderr);
    return 2;
  }
  kernel_link(find, &extended);
#ifdef FE_NUMBER_DOUBLE
  kernel_use_doubles();
#endif
  transcript_begin(write_stdout, NULL);
  for (char *source = text; source; source = next) {
    fe_Context *ctx = fe_open(arena, ARENA_BYTES);
#ifdef FE_NO_STDIO
    fe_set_output(ctx, write_stdout, NULL, NULL);
#endif
    if ((next = strstr(source, "\n;;; "))) *next++ = '\0';
    printf("%.*s\n", (int)strcspn(source, "\n"), source);
    script_run(ctx, source, 1, 0);
    fe_close(ctx);
  }
  free(text);
  free(arena);
  return 0;
}
