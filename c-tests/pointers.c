/* Foreign pointers: their types, their marking, and finalising each exactly once. */
#include "support/host.h"

typedef struct {
  fe_Object *held;
  int finalised;
} Box;

static const char box_tag = 0;

static void mark_box(fe_Context *ctx, void *box) {
  if (box && ((Box *)box)->held) fe_mark(ctx, ((Box *)box)->held);
}

static void finalise_box(fe_Context *ctx, void *box) {
  (void)ctx;
  if (box) ((Box *)box)->finalised++;
}

static fe_Object *mark_untyped(fe_Context *ctx, fe_Object *pointer) {
  mark_box(ctx, fe_toptr(ctx, pointer));
  return NULL;
}

static fe_Object *finalise_untyped(fe_Context *ctx, fe_Object *pointer) {
  finalise_box(ctx, fe_toptr(ctx, pointer));
  return NULL;
}

static fe_Context *open_boxes(void) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  CHECK_INT(fe_register_ptr_type(ctx, &box_tag, mark_box, finalise_box), 0);
  fe_handlers(ctx)->mark = mark_untyped;
  fe_handlers(ctx)->gc = finalise_untyped;
  return ctx;
}

static fe_Object *wrap(fe_Context *ctx, Box *box, int typed) {
  return typed ? fe_ptr_typed(ctx, box, &box_tag) : fe_ptr(ctx, box);
}

TEST(a_mark_callback_keeps_what_the_pointer_holds) {
  for (int typed = 0; typed <= 1; typed++) {
    fe_Context *ctx = open_boxes();
    const int roots = fe_savegc(ctx);
    Box box = {parse(ctx, "(1 \"held only by the box\")"), 0};
    define(ctx, "box", wrap(ctx, &box, typed));
    fe_restoregc(ctx, roots);
    churn(ctx);
    CHECK_STR(text(ctx, box.held), "(1 \"held only by the box\")");
    CHECK_INT(box.finalised, 0);
    EXPECT("(set box nil) (churn)", "nil");
    CHECK_INT(box.finalised, 1);
    close_host(ctx);
    CHECK_INT(box.finalised, 1);
  }
}

TEST(every_pointer_is_finalised_once_by_close) {
  static Box boxes[9000];
  fe_Context *ctx = open_boxes();
  const int count = scaled(COUNT(boxes));
  for (int i = 0; i < count; i++) {
    const int roots = fe_savegc(ctx);
    fe_Object *pointer = wrap(ctx, &boxes[i], i % 2);
    if (i % 7 == 0) boxes[i].held = pointer;
    if (i % 53 == 0) define(ctx, "kept", fe_cons(ctx, pointer, fe_eval(ctx, fe_symbol(ctx, "kept"))));
    if (i % 501 != 0) fe_restoregc(ctx, roots);
  }
  fe_collect(ctx);
  for (int i = 0; i < count; i++) CHECK_INT(boxes[i].finalised, i % 53 && i % 501);
  close_host(ctx);
  for (int i = 0; i < count; i++) CHECK_INT(boxes[i].finalised, 1);
}

TEST(a_macro_that_expands_to_a_pointer_does_not_double_it) {
  for (int typed = 0; typed <= 1; typed++) {
    fe_Context *ctx = open_boxes();
    const int roots = fe_savegc(ctx);
    Box box = {parse(ctx, "(kept)"), 0};
    define(ctx, "box", wrap(ctx, &box, typed));
    evaluate(ctx, "(set m (mac () box)) (set f (fn () (m))) (f) (m) (m) (set box nil)");
    fe_restoregc(ctx, roots);
    churn(ctx);

    /* The expansion inside f is now the only reference. */
    CHECK_INT(box.finalised, 0);
    CHECK_STR(text(ctx, box.held), "(kept)");
    CHECK(fe_toptr(ctx, evaluate(ctx, "(f)")) == &box);
    CHECK_INT(fe_ptr_is_type(ctx, evaluate(ctx, "(f)"), &box_tag), typed);
    close_host(ctx);
    CHECK_INT(box.finalised, 1);
  }
}

TEST(there_are_eight_pointer_types) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  char tags[9] = "";
  CHECK_INT(fe_register_ptr_type(ctx, NULL, NULL, NULL), 1);
  for (int i = 0; i < 9; i++) CHECK_INT(fe_register_ptr_type(ctx, &tags[i], NULL, NULL), i == 8);
  CHECK_INT(fe_register_ptr_type(ctx, &tags[0], NULL, NULL), 0);
  RAISES(fe_ptr_typed(ctx, NULL, &tags[8]), "unregistered foreign pointer type");

  fe_Object *last = fe_ptr_typed(ctx, tags, &tags[7]);
  CHECK(fe_ptr_is_type(ctx, last, &tags[7]) && !fe_ptr_is_type(ctx, last, &tags[0]));
  CHECK(!fe_ptr_is_type(ctx, fe_ptr(ctx, tags), NULL) && !fe_ptr_is_type(ctx, fe_number(ctx, 1), tags));
  close_host(ctx);
}

TEST(a_type_keeps_its_first_callbacks_and_ignores_the_handlers) {
  static const char silent_tag = 0;
  fe_Context *ctx = open_boxes();
  Box box = {0};
  CHECK_INT(fe_register_ptr_type(ctx, &silent_tag, NULL, NULL), 0);
  CHECK_INT(fe_register_ptr_type(ctx, &silent_tag, mark_box, finalise_box), 0);
  fe_ptr_typed(ctx, &box, &silent_tag);
  close_host(ctx);
  CHECK_INT(box.finalised, 0);
}

TEST(a_pointer_can_be_made_empty_and_filled_later) {
  fe_Context *ctx = open_boxes();
  Box box = {0};
  fe_Object *pointer = wrap(ctx, NULL, 1);
  churn(ctx);
  fe_set_ptr(ctx, pointer, &box);
  CHECK(fe_toptr(ctx, pointer) == &box && fe_ptr_is_type(ctx, pointer, &box_tag));
  close_host(ctx);
  CHECK_INT(box.finalised, 1);
}
