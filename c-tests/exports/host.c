/* Calls both Fe and the library in neighbour.rs. */
#include "fe.h"

int neighbour_answer(void);

int main(void) {
  static char arena[1 << 20];
  char text[32];
  fe_Context *ctx = fe_open(arena, sizeof arena);
  fe_Object *items[2];
  items[0] = fe_number(ctx, 6);
  items[1] = fe_number(ctx, neighbour_answer());
  fe_tostring(ctx, fe_list(ctx, items, 2), text, sizeof text);
  fe_close(ctx);
  puts(text);
  return 0;
}
