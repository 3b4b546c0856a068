/* Callbacks that raise, jump away or call back in leave a usable context with no mark bit set. */
#include "support/host.h"

typedef void (*Mischief)(fe_Context *ctx);

static Mischief mischief;
static int countdown;

/* Every callback below calls this, which misbehaves once, on call number `countdown`. */
static void tick(fe_Context *ctx) {
  if (countdown > 0 && --countdown == 0) mischief(ctx);
}

static void raise_error(fe_Context *ctx) { fe_error(ctx, "raised"); }

static void jump_away(fe_Context *ctx) {
  (void)ctx;
  strcpy(last_error, "jumped");
  longjmp(*recovery, 1);
}

static void print_the_same_data(fe_Context *ctx) {
  char buffer[64];
  CHECK(fe_tostring(ctx, fe_eval(ctx, fe_symbol(ctx, "data")), buffer, sizeof buffer) > 0);
}

static void evaluate_and_collect(fe_Context *ctx) {
  const int roots = fe_savegc(ctx);
  evaluate(ctx, "(list (churn) 'inner \"garbage\" (car data))");
  fe_restoregc(ctx, roots);
}

static void catch_an_error(fe_Context *ctx) { RAISES(fe_error(ctx, "inner"), "inner"); }

static const struct {
  Mischief act;
  const char *escapes_with;
} mischiefs[] = {
    {raise_error, "raised"},    {jump_away, "jumped"}, {print_the_same_data, ""},
    {evaluate_and_collect, ""}, {catch_an_error, ""},
};

static const char data[] = "(1 (\"two chunks\" (three)) 4.5 . six)";

static fe_Context *open_with_data(void) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  define(ctx, "data", parse(ctx, data));
  return ctx;
}

static char read_and_tick(fe_Context *ctx, void *cursor) {
  tick(ctx);
  return next_char(ctx, cursor);
}

TEST(a_read_callback_misbehaves_at_every_byte) {
  fe_Context *ctx = open_with_data();
  for (int m = 0; m < COUNT(mischiefs); m++) {
    for (int at = 1; at <= (int)strlen(data); at++) {
      const char *cursor = data;
      mischief = mischiefs[m].act, countdown = at;
      RAISES(CHECK_STR(text(ctx, fe_read(ctx, read_and_tick, &cursor)), data), mischiefs[m].escapes_with);
      CHECK_INT(countdown, 0);
      check_heap(ctx);
      EXPECT("(list 1 2)", "(1 2)");
    }
  }
  close_host(ctx);
}

static void write_and_tick(fe_Context *ctx, void *sink, char chr) {
  tick(ctx);
  to_sink(ctx, sink, chr);
}

TEST(a_write_callback_misbehaves_at_every_byte) {
  fe_Context *ctx = open_with_data();
  for (int m = 0; m < COUNT(mischiefs); m++) {
    for (int at = 1; at <= (int)strlen(data); at++) {
      Sink sink = {0};
      mischief = mischiefs[m].act, countdown = at;
      if (at % 2) {
        RAISES(fe_write(ctx, evaluate(ctx, "data"), write_and_tick, &sink, 1), mischiefs[m].escapes_with);
      } else {
        fe_set_output(ctx, write_and_tick, NULL, &sink);
        RAISES(evaluate(ctx, "(print data)"), mischiefs[m].escapes_with);
      }
      CHECK_INT(countdown, 0);
      CHECK(!strncmp(sink.text, data, *mischiefs[m].escapes_with ? (size_t)at - 1 : strlen(data)));
      check_heap(ctx);
      EXPECT("data", data);
    }
  }
  close_host(ctx);
}

static void take_the_data_apart(fe_Context *ctx) {
  const int roots = fe_savegc(ctx);
  evaluate(ctx, "(setcar (cdr data) nil) (setcdr data nil) (set data nil) (churn)");
  fe_restoregc(ctx, roots);
}

TEST(a_write_callback_may_change_what_is_being_written) {
  for (int at = 1; at <= (int)strlen(data); at++) {
    fe_Context *ctx = open_host(SMALL_ARENA);
    Sink sink = {0};
    ATTEMPT(define(ctx, "data", parse(ctx, data)));
    mischief = take_the_data_apart, countdown = at;
    RAISES(fe_write(ctx, fe_eval(ctx, fe_symbol(ctx, "data")), write_and_tick, &sink, 1), "");
    /* Freed cells would show as [free ...], and reused ones as -1. */
    CHECK(!strpbrk(sink.text, "[-") && sink.length >= (size_t)at);
    close_host(ctx);
  }
}

enum { BOXES = 6 };

typedef struct {
  fe_Object *held;
  int finalised;
} Box;

static const char box_tag = 0;
static Box boxes[BOXES];
static int tick_when_marking;

static void mark_box(fe_Context *ctx, void *box) {
  if (tick_when_marking) tick(ctx);
  fe_mark(ctx, ((Box *)box)->held);
}

static void finalise_box(fe_Context *ctx, void *box) {
  ((Box *)box)->finalised++;
  if (!tick_when_marking) tick(ctx);
}

/* The even boxes hang deep inside `kept`, and the odd ones are garbage once this returns. */
static fe_Context *open_with_boxes(void) {
  fe_Context *ctx = open_with_data();
  const int roots = fe_savegc(ctx);
  fe_Object *kept = fe_bool(ctx, 0);
  fe_register_ptr_type(ctx, &box_tag, mark_box, finalise_box);
  for (int i = 0; i < BOXES; i++) {
    boxes[i] = (Box){parse(ctx, data), 0};
    fe_Object *box = fe_ptr_typed(ctx, &boxes[i], &box_tag);
    if (i % 2 == 0) kept = fe_cons(ctx, fe_cons(ctx, kept, box), fe_number(ctx, i));
  }
  define(ctx, "kept", kept);
  fe_restoregc(ctx, roots);
  return ctx;
}

static void check_misbehaving_collections(void) {
  for (int m = 0; m < COUNT(mischiefs); m++) {
    for (int at = 1; at <= BOXES / 2; at++) {
      fe_Context *ctx = open_with_boxes();
      mischief = mischiefs[m].act, countdown = at;
      ATTEMPT(fe_collect(ctx));
      CHECK_INT(countdown, 0);
      /* The arena has room, but a collection may refuse to hand it out. */
      if (mischief != evaluate_and_collect) CHECK_STR(last_error, mischiefs[m].escapes_with);
      check_heap(ctx);

      churn(ctx);
      for (int i = 0; i < BOXES; i++) CHECK_INT(boxes[i].finalised, i % 2);
      for (int i = 0; i < BOXES; i += 2) CHECK_STR(text(ctx, boxes[i].held), data);
      EXPECT("(list (cdr kept) (cdr (car (car kept))) (cdr (car (car (car (car kept))))))", "(4 2 0)");
      close_host(ctx);
      for (int i = 0; i < BOXES; i++) CHECK_INT(boxes[i].finalised, 1);
    }
  }
}

TEST(a_mark_callback_misbehaves) {
  tick_when_marking = 1;
  check_misbehaving_collections();
  tick_when_marking = 0;
}

TEST(a_finaliser_misbehaves) { check_misbehaving_collections(); }

TEST(closing_again_finishes_a_close_that_a_finaliser_left) {
  static char arena[SMALL_ARENA];
  for (int m = 0; m < 2; m++) {
    fe_Context *ctx = fe_open(arena, sizeof arena);
    fe_handlers(ctx)->error = jump_on_error;
    fe_register_ptr_type(ctx, &box_tag, NULL, finalise_box);
    memset(boxes, 0, sizeof boxes);
    for (int i = 0; i < BOXES; i++) fe_ptr_typed(ctx, &boxes[i], &box_tag);
    mischief = mischiefs[m].act, countdown = 3;
    RAISES(fe_close(ctx), mischiefs[m].escapes_with);
    fe_close(ctx);
    for (int i = 0; i < BOXES; i++) CHECK_INT(boxes[i].finalised, 1);
  }
}

static fe_Object *call_and_tick(fe_Context *ctx, fe_Object *args) {
  tick(ctx);
  return args;
}

static char traceback[256];

static void trace_and_tick(fe_Context *ctx, const char *message, fe_Object *calls) {
  tick(ctx);
  check_heap(ctx);
  traceback[0] = '\0';
  for (; !fe_isnil(ctx, calls); calls = fe_cdr(ctx, calls)) strcat(traceback, text(ctx, fe_car(ctx, calls)));
  jump_on_error(ctx, message, calls);
}

TEST(a_c_function_misbehaves_and_later_call_lists_are_right) {
  fe_Context *ctx = open_with_data();
  define(ctx, "tick", fe_cfunc(ctx, call_and_tick));
  fe_handlers(ctx)->error = trace_and_tick;
  for (int m = 0; m < COUNT(mischiefs); m++) {
    mischief = mischiefs[m].act, countdown = 150;
    RAISES(CHECK_STR(text(ctx, evaluate(ctx, "(set i 0) (while (< i 200) (set i (car (tick (+ i 1))))) i")), "200"),
           mischiefs[m].escapes_with);
    EXPECT_ERROR("(not (car 1))", "expected pair, got number");
    CHECK_STR(traceback, "(car 1)(not (car 1))");
  }
  close_host(ctx);
}

TEST(an_error_handler_misbehaves) {
  fe_Context *ctx = open_with_data();
  fe_handlers(ctx)->error = trace_and_tick;
  for (int m = 0; m < COUNT(mischiefs); m++) {
    const char *escape = mischiefs[m].escapes_with;
    mischief = mischiefs[m].act, countdown = 1;
    RAISES(evaluate(ctx, "((fn (x) (car x)) 1)"), *escape ? escape : "expected pair, got number");
    if (!*escape) CHECK_STR(traceback, "(car x)((fn (x) (car x)) 1)");
    check_heap(ctx);
  }
  close_host(ctx);
}

TEST(an_error_handler_sees_no_marks_from_the_write_that_raised) {
  fe_Context *ctx = open_with_data();
  Sink sink = {0};
  fe_handlers(ctx)->error = trace_and_tick;
  fe_set_output(ctx, write_and_tick, NULL, &sink);
  mischief = raise_error, countdown = 20;
  EXPECT_ERROR("(print data)", "raised");
  CHECK_STR(traceback, "(print data)");
  close_host(ctx);
}
