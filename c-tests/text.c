/* Reading and writing through callbacks and buffers. */
#include <locale.h>

#include "support/host.h"

static const char *written(fe_Context *ctx, fe_Object *object, int quoted) {
  static Sink sink;
  sink = (Sink){0};
  fe_write(ctx, object, to_sink, &sink, quoted);
  return sink.text;
}

TEST(read_gives_each_form_and_then_null) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  const char *source = "one(2 . 3) ; comment\n'\"four\\t\"  ; the end";
  CHECK_STR(text(ctx, fe_read(ctx, next_char, &source)), "one");
  CHECK_STR(text(ctx, fe_read(ctx, next_char, &source)), "(2 . 3)");
  CHECK_STR(text(ctx, fe_read(ctx, next_char, &source)), "(quote \"four\t\")");
  CHECK(!fe_read(ctx, next_char, &source) && !fe_read(ctx, next_char, &source));
  close_host(ctx);
}

TEST(write_quotes_strings_on_request_and_inside_lists) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *string = fe_string(ctx, "a\"b\\c");
  CHECK_STR(written(ctx, string, 0), "a\"b\\c");
  CHECK_STR(written(ctx, string, 1), kec ? "\"a\\\"b\\\\c\"" : "\"a\\\"b\\c\"");
  CHECK_STR(written(ctx, parse(ctx, "(\"s\" . \"t\")"), 0), "(\"s\" . \"t\")");
  close_host(ctx);
}

TEST(opaque_objects_show_their_type_and_address) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *function = evaluate(ctx, "(fn ())");
  char want[64];
  sprintf(want, "[func 0x%llx]", (unsigned long long)(size_t)function);
  CHECK_STR(text(ctx, function), want);
  close_host(ctx);
}

/* `fe_tostring` gives the start of what `fe_write` does, and touches no byte after its terminator. */
static void check_every_size(fe_Context *ctx, fe_Object *object) {
  const char *whole = written(ctx, object, 0);
  for (int size = 1; size < 50; size++) {
    char buffer[51];
    const int length = size - 1 < (int)strlen(whole) ? size - 1 : (int)strlen(whole);
    memset(buffer, '#', sizeof buffer);
    CHECK_INT(fe_tostring(ctx, object, buffer, size), length);
    CHECK(!memcmp(buffer, whole, length) && buffer[length] == '\0' && buffer[size] == '#');
    CHECK(buffer[length + 1] == '#');
  }
}

TEST(tostring_cuts_at_every_size_and_stays_inside) {
  static const char *const sources[] = {
      "(12.5 \"a long string\" (symbol) . tail)",
      "(12.5 \"a long string\" (symbol nil) \"\")",
      "(\"a\\\"b\\\\c\")",
      "(((((((deep)))))) after)",
      "\"\"", "\"ab\"", "\"seven b\"", "\"more than two chunks\"", "a-symbol",
  };
  fe_Context *ctx = open_host(SMALL_ARENA);
  CHECK_STR(text(ctx, parse(ctx, sources[0])), sources[0]);
  for (size_t i = 0; i < sizeof sources / sizeof *sources; i++) check_every_size(ctx, parse(ctx, sources[i]));
  check_every_size(ctx, evaluate(ctx, "((fn (shared) (list shared shared)) '(1 2))"));
  close_host(ctx);
}

#if !defined FE_NO_STDIO && !defined BARE_METAL
TEST(forms_go_to_a_file_and_come_back) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  FILE *file = tmpfile();
  fe_writefp(ctx, parse(ctx, "(1 \"\xff\xe9\")"), file);
  fe_writefp(ctx, fe_string(ctx, "bare"), file);
  rewind(file);
  CHECK_STR(text(ctx, fe_readfp(ctx, file)), "(1 \"\xff\xe9\")");
  CHECK(fe_readfp(ctx, file) == fe_symbol(ctx, "bare"));
  CHECK(!fe_readfp(ctx, file));
  fclose(file);
  close_host(ctx);
}
#endif

#ifdef __GLIBC__
TEST(numbers_ignore_a_locale_with_a_decimal_comma) {
  char local[16];
  if (!setlocale(LC_ALL, "de_DE") && !setlocale(LC_ALL, "de_DE.UTF-8")) skip("no de_DE locale");
  sprintf(local, "%.1f", 1.5);
  CHECK_STR(local, "1,5");

  fe_Context *ctx = open_host(SMALL_ARENA);
  EXPECT("(list (+ 1.5 0.25) 1.5e-7 0x1.8p1 1234567)", "(1.75 1.5e-07 3 1234567)");
  CHECK(fe_tonumber(ctx, parse(ctx, "2.5")) == 2.5f);
  EXPECT("'(1,5)", kec ? "(1 (unquote 5))" : "(1,5)");
  close_host(ctx);
}
#endif
