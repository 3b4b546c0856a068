/* Hosts that are legal under fe.c, at the places where this kernel has limits of its own. */
#include "support/host.h"

TEST(a_hot_function_gets_each_of_many_parameters) {
  for (int count = 30; count <= 36; count++) {
    fe_Context *ctx = open_host(SMALL_ARENA + MB);
    char params[256] = "", args[256] = "", source[1024], want[16];
    for (int i = 1; i <= count; i++) {
      sprintf(params + strlen(params), " p%d", i);
      sprintf(args + strlen(args), " %d", i);
    }
    sprintf(source, "(set f (fn (%s) p%d)) (set i 0) (while (< i 30) (set last (f%s)) (set i (+ i 1))) last",
            params, count, args);
    sprintf(want, "%d", count);
    EXPECT(source, want);
    close_host(ctx);
  }
}
