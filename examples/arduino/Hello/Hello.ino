// Gives a script one C function, runs it, and carries on after its error.
#include <fe.h>
#include <fe_ext.h>

static char arena[12 * 1024];
static fe_Context *lisp;

static fe_Object *say(fe_Context *ctx, fe_Object *args) {
  char text[40];
  fe_tostring(ctx, fe_nextarg(ctx, &args), text, sizeof text);
  Serial.println(text);
  return fe_bool(ctx, 0);
}

static char next_byte(fe_Context *, void *cursor) {
  const char *&text = *static_cast<const char **>(cursor);
  return *text ? *text++ : '\0';
}

static void evaluate(fe_Context *ctx, void *cursor) { fe_eval(ctx, fe_read(ctx, next_byte, cursor)); }

static void run(const char *text) {
  char message[64];
  const int roots = fe_savegc(lisp);
  if (fe_protect(lisp, evaluate, &text, message, sizeof message)) Serial.println(message);
  fe_restoregc(lisp, roots);
}

void setup() {
  Serial.begin(115200);
  lisp = fe_open(arena, sizeof arena);
  fe_set(lisp, fe_symbol(lisp, "say"), fe_cfunc(lisp, say));
  run("(say (car 1))");
}

void loop() {
  run("(say (list \"six sevens\" (* 6 7) (/ 1 4)))");
  delay(1000);
}
