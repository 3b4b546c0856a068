/* The bytes of each kind of object, read through the host's own struct. */
#include "support/cells.h"
#include "support/host.h"

static fe_Object *car(const fe_Object *object) { return cell(object)->car.object; }
static fe_Object *cdr(const fe_Object *object) { return cell(object)->cdr.object; }
static int tag(int type) { return type << TYPE_SHIFT | ATOM_BIT; }

TEST(an_object_is_two_words_and_a_pair_is_two_pointers) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *nil = fe_bool(ctx, 0), *one = fe_number(ctx, 1), *pair = fe_cons(ctx, one, nil);
  CHECK_INT(fe_object_size(), sizeof(Cell));
  CHECK_INT(first_byte(pair) & (ATOM_BIT | MARK_BIT), 0);
  CHECK(car(pair) == one && cdr(pair) == nil);
  CHECK_INT(first_byte(nil), tag(FE_TNIL));
  close_host(ctx);
}

static fe_Object *identity(fe_Context *ctx, fe_Object *args) { return fe_car(ctx, args); }

TEST(atoms_keep_their_value_in_the_second_word) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *number = evaluate(ctx, "(+ 2 0.5)"), *function = fe_cfunc(ctx, identity);
  fe_Object *let = evaluate(ctx, "let"), *divide = evaluate(ctx, "/");
  const fe_Number expected = 2.5;
  CHECK(first_byte(number) == tag(FE_TNUMBER));
  /* A double that is wider than a word goes on in a second cell. */
  CHECK(sizeof expected > sizeof(Word) || !memcmp(&cell(number)->cdr, &expected, sizeof expected));
  CHECK(first_byte(function) == tag(FE_TCFUNC) && cell(function)->cdr.function == identity);
  CHECK(first_byte(let) == tag(FE_TPRIM) && cell(let)->cdr.bytes[0] == 0);
  CHECK(first_byte(divide) == tag(FE_TPRIM) && cell(divide)->cdr.bytes[0] == 25);
  close_host(ctx);
}

TEST(a_string_is_a_chain_of_zero_padded_chunks) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  static const char padded[24] = "sixteen letters.";
  fe_Object *chunk = fe_string(ctx, padded);
  for (int at = 0; at < 16; at += CHUNK_BYTES, chunk = cdr(chunk)) {
    CHECK_INT(first_byte(chunk), tag(FE_TSTRING));
    CHECK(!memcmp(cell(chunk)->car.bytes + 1, padded + at, CHUNK_BYTES));
  }
  CHECK(fe_isnil(ctx, chunk));
  close_host(ctx);
}

TEST(a_symbol_has_a_binding_a_bound_byte_and_a_flag_byte) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *symbol = fe_symbol(ctx, "score"), *value = fe_number(ctx, 7);
  const unsigned char *bytes = cell(symbol)->car.bytes;
  CHECK(bytes[0] == tag(FE_TSYMBOL) && bytes[1] == 0 && bytes[2] == 0);
  fe_set(ctx, symbol, value);
  CHECK(bytes[1] == 1 && bytes[2] == 0);
  fe_protect_symbol(ctx, symbol);
  CHECK(bytes[1] == 1 && bytes[2] == 1);
  CHECK_INT(first_byte(car(cdr(symbol))), tag(FE_TSTRING));
  CHECK_STR(text(ctx, car(cdr(symbol))), "score");
  CHECK(cdr(cdr(symbol)) == value);
  close_host(ctx);
}

TEST(a_pointer_has_its_type_number_in_the_second_byte) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  char tags[2] = "";
  fe_register_ptr_type(ctx, &tags[0], NULL, NULL);
  fe_register_ptr_type(ctx, &tags[1], NULL, NULL);
  fe_Object *plain = fe_ptr(ctx, &ctx), *typed = fe_ptr_typed(ctx, &ctx, &tags[1]);
  CHECK(first_byte(plain) == tag(FE_TPTR) && first_byte(typed) == tag(FE_TPTR));
  CHECK(cell(plain)->car.bytes[1] == 0 && cell(typed)->car.bytes[1] == 2);
  CHECK(cell(plain)->cdr.pointer == &ctx && cell(typed)->cdr.pointer == &ctx);
  close_host(ctx);
}

TEST(a_closure_is_env_params_and_body_even_when_hot) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_Object *closure = evaluate(ctx,
                                "(set make (fn (a b) (let c 3) (fn (x) (+ x a) c)))"
                                "(set i 0)"
                                "(while (< i 300) (set f (make 1 2)) (f i) (set i (+ i 1)))"
                                "f");
  CHECK_INT(first_byte(closure), tag(FE_TFUNC));
  CHECK_STR(text(ctx, cdr(closure)), "(((c . 3) (b . 2) (a . 1)) (x) (+ x a) c)");
  close_host(ctx);
}
