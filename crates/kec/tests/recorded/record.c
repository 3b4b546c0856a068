/* Records a transcript again:  record < OLD.lsp > NEW.lsp
 * Link it with the implementation whose results are wanted. Each "; => " or "; error: " is given
 * the outcome of the forms since the one before, so write a bare "; => " after a new form. */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "kec.h"

static void put_byte(fe_Context *ctx, void *file, char byte) {
  (void)ctx;
  fputc(byte, file);
}

static void write_outcome(kec_State *state, const char *forms, FILE *transcript) {
  fe_Object *value;
  if (kec_eval_string(state, forms, &value)) {
    fprintf(transcript, "; error: %s", kec_error(state));
  } else {
    fputs("; => ", transcript);
    fe_write(kec_fe(state), value, put_byte, transcript, 1);
  }
  fputc('\n', transcript);
}

int main(void) {
  static char line[4096], forms[16 * sizeof line];
  kec_State *state = kec_open(1 << 20, KEC_PROFILE_FULL);
  /* What the forms print goes to the standard error, and stays out of the transcript. */
  FILE *transcript = fdopen(dup(STDOUT_FILENO), "w");
  if (!state || !transcript || dup2(STDERR_FILENO, STDOUT_FILENO) < 0) return 1;

  while (fgets(line, sizeof line, stdin)) {
    char *result = strstr(line, "; =>");
    if (!result) result = strstr(line, "; error: ");
    if (!strncmp(line, ";;", 2)) result = NULL;
    if (result) *result = 0;
    if (strlen(forms) + strlen(line) >= sizeof forms) {
      fputs("record: too many forms before a result\n", stderr);
      return 1;
    }
    fputs(line, transcript);
    strcat(forms, line);
    if (result) {
      write_outcome(state, forms, transcript);
      forms[0] = 0;
    }
  }
  kec_close(state);
  return fclose(transcript) != 0;
}
