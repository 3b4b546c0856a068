// A C++ host that leaves the error handler by throwing. Exceptions must cross the
// library's frames, run the destructors in between, and leave the context usable.
#include <fe.h>
#include <fe_ext.h>

#include <iostream>
#include <stdexcept>
#include <string>

namespace {

struct Counted {
  static int alive;
  Counted() { alive++; }
  ~Counted() { alive--; }
};
int Counted::alive = 0;

void throw_error(fe_Context *, const char *message, fe_Object *) { throw std::runtime_error(message); }

void throw_on_write(fe_Context *, void *, char) { throw std::runtime_error("closed"); }

char next_char(fe_Context *, void *cursor) {
  const char *&next = *static_cast<const char **>(cursor);
  return *next ? *next++ : '\0';
}

fe_Object *nested_eval(fe_Context *ctx, fe_Object *args) {
  Counted counted;
  return fe_eval(ctx, fe_nextarg(ctx, &args));
}

// The value's text, or the message of the exception.
std::string run(fe_Context *ctx, const char *source) {
  const int roots = fe_savegc(ctx);
  char text[64];
  std::string result;
  try {
    fe_tostring(ctx, fe_eval(ctx, fe_read(ctx, next_char, &source)), text, sizeof text);
    result = text;
  } catch (const std::runtime_error &error) {
    result = error.what();
  }
  fe_restoregc(ctx, roots);
  return result;
}

}  // namespace

int main() {
  static const char *const cases[][2] = {
      {"(list (eval '(list (eval '(car 1)))))", "expected pair, got number"},
      {"(unfinished", "unclosed list"},
      {"((fn (f) (f f)) (fn (f) (eval (list f f))))", "gc stack overflow"},
      {"((fn (p) (while t (setcdr p (cons 1 (cdr p))))) (list 0))", "out of memory"},
      {"((fn (p) (while t (setcar p (+ (car p) 1)) (if (< 999 (car p)) (cdr 1)))) (list 0))",
       "expected pair, got number"},
      {"(print '(1 2))", "closed"},
      {"(car 1)", "expected pair, got number"},
      {"(+ 40 2)", "42"},
  };
  static char arena[256 * 1024];
  fe_Context *ctx = fe_open(arena, sizeof arena);
  fe_handlers(ctx)->error = throw_error;
  fe_set_output(ctx, throw_on_write, NULL, NULL);
  fe_set(ctx, fe_symbol(ctx, "eval"), fe_cfunc(ctx, nested_eval));
  for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
    const std::string got = run(ctx, cases[i][0]);
    if (got != cases[i][1] || Counted::alive != 0) {
      std::cerr << cases[i][0] << " gave '" << got << "' and skipped " << Counted::alive << " destructors\n";
      return 1;
    }
  }
  fe_close(ctx);
  std::cout << "exceptions pass\n";
}
