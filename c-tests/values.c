/* Making objects, taking them apart and calling C functions. */
#include "support/host.h"

static fe_Object *sum(fe_Context *ctx, fe_Object *args) {
  fe_Number total = fe_tonumber(ctx, fe_nextarg(ctx, &args));
  while (!fe_isnil(ctx, args)) total += fe_tonumber(ctx, fe_nextarg(ctx, &args));
  return fe_number(ctx, total);
}

TEST(each_constructor_gives_its_type) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *nil = fe_bool(ctx, 0);
  CHECK_INT(fe_type(ctx, fe_cons(ctx, nil, nil)), FE_TPAIR);
  CHECK_INT(fe_type(ctx, nil), FE_TNIL);
  CHECK_INT(fe_type(ctx, fe_number(ctx, 1)), FE_TNUMBER);
  CHECK_INT(fe_type(ctx, fe_symbol(ctx, "name")), FE_TSYMBOL);
  CHECK_INT(fe_type(ctx, fe_string(ctx, "")), FE_TSTRING);
  CHECK_INT(fe_type(ctx, evaluate(ctx, "(fn ())")), FE_TFUNC);
  CHECK_INT(fe_type(ctx, evaluate(ctx, "(mac ())")), FE_TMACRO);
  CHECK_INT(fe_type(ctx, evaluate(ctx, "car")), FE_TPRIM);
  CHECK_INT(fe_type(ctx, fe_cfunc(ctx, sum)), FE_TCFUNC);
  CHECK_INT(fe_type(ctx, fe_ptr(ctx, NULL)), FE_TPTR);
  close_host(ctx);
}

TEST(the_library_speaks_its_own_dialect) {
  static char arena[SMALL_ARENA];
  fe_Context *ctx = fe_open(arena, sizeof arena);
  CHECK_INT(fe_bound(ctx, fe_symbol(ctx, "set")), kec);
  CHECK_INT(fe_bound(ctx, fe_symbol(ctx, "=")), !kec);
  fe_close(ctx);
}

TEST(truth_is_t_and_falsehood_is_nil) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  CHECK(fe_bool(ctx, -7) == fe_symbol(ctx, "t"));
  CHECK(fe_bool(ctx, 0) == parse(ctx, "nil"));
  CHECK_INT(fe_isnil(ctx, fe_bool(ctx, 0)), 1);
  CHECK_INT(fe_isnil(ctx, fe_number(ctx, 0)), 0);
  close_host(ctx);
}

TEST(lists_are_built_and_walked) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *items[] = {fe_number(ctx, 1.5f), fe_string(ctx, "two"), fe_symbol(ctx, "three")};
  fe_Object *list = fe_list(ctx, items, COUNT(items)), *nil = fe_bool(ctx, 0);
  CHECK_STR(text(ctx, list), "(1.5 \"two\" three)");
  CHECK(fe_car(ctx, fe_cdr(ctx, list)) == items[1]);
  for (int i = 0; i < COUNT(items); i++) CHECK(fe_nextarg(ctx, &list) == items[i]);
  CHECK(list == nil && fe_car(ctx, nil) == nil && fe_cdr(ctx, nil) == nil);
  CHECK(fe_list(ctx, NULL, 0) == nil);
  close_host(ctx);
}

TEST(accessors_name_the_type_that_they_wanted) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *one = fe_number(ctx, 1), *nil = fe_bool(ctx, 0);
  RAISES(fe_car(ctx, one), "expected pair, got number");
  RAISES(fe_cdr(ctx, fe_string(ctx, "s")), "expected pair, got string");
  RAISES(fe_tonumber(ctx, nil), "expected number, got nil");
  RAISES(fe_toptr(ctx, fe_cfunc(ctx, sum)), "expected ptr, got cfunc");
  RAISES(fe_set_ptr(ctx, one, NULL), "expected ptr, got number");
  RAISES(fe_nextarg(ctx, &nil), "too few arguments");
  RAISES(fe_nextarg(ctx, &one), "dotted pair in argument list");
  close_host(ctx);
}

TEST(strings_of_every_length_and_byte_survive) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  char bytes[256] = "";
  const int roots = fe_savegc(ctx);
  for (int length = 0; length < 255; length++) {
    CHECK_STR(text(ctx, fe_string(ctx, bytes)), bytes);
    bytes[length] = (char)(255 - length);
    fe_restoregc(ctx, roots);
  }
  close_host(ctx);
}

TEST(scripts_call_c_and_c_calls_scripts) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  define(ctx, "sum", fe_cfunc(ctx, sum));
  EXPECT("(sum 1 (sum 2 3) 4)", "10");
  EXPECT_ERROR("(sum)", "too few arguments");
  EXPECT_ERROR("(sum 1 'a)", "expected number, got symbol");
  fe_Object *call[] = {evaluate(ctx, "(fn (n) (sum n n))"), fe_number(ctx, 21)};
  CHECK(fe_tonumber(ctx, fe_eval(ctx, fe_list(ctx, call, 2))) == 42);
  close_host(ctx);
}

TEST(macroexpand1_expands_once_and_leaves_the_form) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  evaluate(ctx, "(set twice (mac (x) (list 'do x x)))");
  fe_Object *form = parse(ctx, "(twice (twice 1))"), *call = parse(ctx, "(car x)");
  CHECK_STR(text(ctx, fe_car(ctx, fe_cdr(ctx, fe_macroexpand1(ctx, form)))), "(twice 1)");
  CHECK_STR(text(ctx, form), "(twice (twice 1))");
  CHECK(fe_macroexpand1(ctx, call) == call);
  CHECK(fe_macroexpand1(ctx, fe_car(ctx, form)) == fe_car(ctx, form));
  close_host(ctx);
}

TEST(fn_params_shows_closures_and_macros_only) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  CHECK_STR(text(ctx, fe_fn_params(ctx, evaluate(ctx, "(fn (a b . rest) a)"))), "(a b . rest)");
  CHECK_STR(text(ctx, fe_fn_params(ctx, evaluate(ctx, "(mac all)"))), "all");
  CHECK(fe_isnil(ctx, fe_fn_params(ctx, evaluate(ctx, "car"))));
  CHECK(fe_isnil(ctx, fe_fn_params(ctx, fe_number(ctx, 1))));
  close_host(ctx);
}

TEST(userdata_has_four_tagged_slots) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  char tags[5] = "", values[5] = "";
  for (int i = 0; i < 4; i++) fe_set_userdata(ctx, &tags[i], &values[i]);
  fe_set_userdata(ctx, &tags[0], &values[4]);
  RAISES(fe_set_userdata(ctx, &tags[4], values), "too many userdata tags");
  RAISES(fe_set_userdata(ctx, NULL, values), "userdata tag is null");
  CHECK(fe_userdata(ctx, &tags[0]) == &values[4] && fe_userdata(ctx, &tags[3]) == &values[3]);
  CHECK(!fe_userdata(ctx, &tags[4]) && !fe_userdata(ctx, NULL));
  close_host(ctx);
}
