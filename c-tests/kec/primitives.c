/* A host's own primitives: the helpers of host.h, errors, and calling back in. */
#include "common.h"

static fe_Object *add_byte(fe_Context *ctx, fe_Object *args) {
  int32_t base = kec_checked_int(ctx, &args, "add-byte");
  return fe_number(ctx, base + kec_checked_byte(ctx, &args, "add-byte"));
}

TEST(checked_arguments) {
  fe_Context *ctx = start(KEC_PROFILE_SANDBOX);
  int roots = fe_savegc(ctx);
  kec_bind_fe(ctx, "add-byte", add_byte);
  CHECK_INT(fe_savegc(ctx), roots);
  CHECK_STR(run("(add-byte -1000 255)"), "-745");
  CHECK_STR(run("(add-byte 2147483648 0)"), "error: add-byte: expected an integer");
  CHECK_STR(run("(add-byte 0 256)"), "error: add-byte: expected byte 0..255");
  CHECK_STR(run("(add-byte 0)"), "error: too few arguments");
  CHECK_STR(run("(cdr (try (fn () (apply add-byte '(a)))))"), "expected number, got symbol");
}

TEST(the_text_of_an_object) {
  fe_Context *ctx = start(KEC_PROFILE_SANDBOX);
  fe_Object *string = fe_string(ctx, "a \"long\" string");
  size_t len;
  CHECK_INT(kec_strlen_obj(ctx, string, 0), 15);
  char *quoted = kec_strdup_obj(ctx, string, 1, &len);
  char *nil = kec_strdup_obj(ctx, fe_bool(ctx, 0), 0, NULL);
  CHECK_STR(quoted, "\"a \\\"long\\\" string\"");
  CHECK_INT(len, 19);
  CHECK_STR(nil, "nil");
  free(quoted);
  free(nil);
}

/* (doubled blob): its bytes, and then as many zeros. */
static fe_Object *doubled(fe_Context *ctx, fe_Object *args) {
  const unsigned char *bytes;
  size_t len;
  if (!kec_blob_bytes(ctx, fe_nextarg(ctx, &args), &bytes, &len)) return fe_bool(ctx, 0);
  if (!len) return fe_bool(ctx, bytes == NULL);
  unsigned char *copy = memcpy(calloc(2, len), bytes, len);
  kec_pending_push(ctx, copy);
  fe_Object *blob = kec_blob_from_bytes(ctx, copy, 2 * len);
  kec_pending_pop(ctx, copy);
  free(copy);
  return blob;
}

TEST(blobs) {
  fe_Context *ctx = start(KEC_PROFILE_SANDBOX);
  kec_bind_fe(ctx, "doubled", doubled);
  run("(let b (doubled (make-blob 2 9)))");
  CHECK_STR(run("(list (blob-length b) (blob-ref b 1) (blob-ref b 2))"), "(4 9 0)");
  CHECK_STR(run("(map doubled (list 1 (vector) (make-blob 0)))"), "(nil nil t)");
  CHECK(kec_blob_bytes(ctx, kec_blob_from_bytes(ctx, NULL, 3), NULL, NULL));
  kec_set_container_limit(ctx, 1000);
  CHECK_STR(run("(doubled (make-blob 400))"), "error: make-blob: out of memory");
  CHECK_INT(kec_host_state(ctx)->pending_count, 0);
}

/* (holding n source): evaluates the source with n buffers pending, and raises if it gave nil. */
static fe_Object *holding(fe_Context *ctx, fe_Object *args) {
  int count = kec_checked_int(ctx, &args, "holding");
  char source[128], *buffers[KEC_PENDING_MAX + 1];
  fe_Object *value;
  fe_tostring(ctx, fe_nextarg(ctx, &args), source, sizeof source);
  for (int i = 0; i < count; i++) kec_pending_push(ctx, buffers[i] = malloc(8));
  kec_eval_string(S, source, &value);
  if (fe_isnil(ctx, value)) fe_error(ctx, *kec_error(S) ? kec_error(S) : "nothing");
  for (int i = 0; i < count; i++) {
    kec_pending_pop(ctx, buffers[i]);
    free(buffers[i]);
  }
  return value;
}

static fe_Object *pending(fe_Context *ctx, fe_Object *args) {
  (void)args;
  return fe_number(ctx, kec_host_state(ctx)->pending_count);
}

TEST(an_error_frees_the_buffers_of_the_primitives_that_it_ends) {
  fe_Context *ctx = start(KEC_PROFILE_SANDBOX);
  kec_bind_fe(ctx, "holding", holding);
  kec_bind_fe(ctx, "pending", pending);
  CHECK_STR(run("(list (holding 3 '(pending)) (pending))"), "(3 0)");
  CHECK_STR(run("(list (ignore-errors (holding 3 nil)) (pending))"), "(nil 0)");
  CHECK_STR(run("(holding 2 '(do (ignore-errors (holding 3 nil)) (pending)))"), "2");
  CHECK_STR(run("(holding 2 '(holding 3 '(raise 'inner)))"), "error: inner");
  CHECK_STR(run("(holding 9 1)"), "error: internal: pending-buffer registry overflow");
  CHECK_STR(run("(pending)"), "0");
}

TEST(a_primitive_can_evaluate_under_the_hosts_own_fe_eval) {
  fe_Context *ctx = start(KEC_PROFILE_SANDBOX);
  fe_Object *form;
  char text[64];
  kec_bind_fe(ctx, "holding", holding);
  CHECK(!kec_eval_string(S, "'(list (list 1) (holding 0 '(range 0 3)) (try 5))", &form));
  fe_tostring(ctx, fe_eval(ctx, form), text, sizeof text);
  CHECK_STR(text, "((1) (0 1 2) (:error . \"tried to call non-callable value\"))");
}

TEST(recursion_through_the_host_is_bounded) {
  kec_bind_fe(start(KEC_PROFILE_SANDBOX), "holding", holding);
  run("(defn again () (holding 0 '(again)))");
  const char *outcome = run("(again)");
  CHECK(!strcmp(outcome, "error: gc stack overflow") || !strcmp(outcome, "error: out of memory"));
  CHECK_STR(run("(+ 1 2)"), "3");
}

static jmp_buf recovery;
static char seen[256];
static fe_ErrorFn previous;

static void jump_out(fe_Context *ctx, const char *message, fe_Object *calls) {
  (void)ctx, (void)calls;
  snprintf(seen, sizeof seen, "%s", message);
  longjmp(recovery, 1);
}

/* (shielded thunk): its value, or the message of its error. */
static fe_Object *shielded(fe_Context *ctx, fe_Object *args) {
  fe_ErrorFn outer = fe_handlers(ctx)->error;
  int roots = fe_savegc(ctx);
  fe_Object *value;
  fe_handlers(ctx)->error = jump_out;
  if (setjmp(recovery)) {
    fe_restoregc(ctx, roots);
    value = fe_string(ctx, seen);
  } else {
    value = fe_eval(ctx, args);
  }
  fe_handlers(ctx)->error = outer;
  return value;
}

TEST(a_primitive_can_recover_with_a_handler_of_its_own) {
  kec_bind_fe(start(KEC_PROFILE_SANDBOX), "shielded", shielded);
  CHECK_STR(run("(shielded (fn () (apply vector-ref (list (vector) 0))))"),
            "vector-ref: index out of range");
  /* As in the reference, the handler comes before any catch in the script. */
  CHECK_STR(run("(shielded (fn () (ignore-errors (car 1)) 'fine))"), "expected pair, got number");
  CHECK_STR(run("(shielded (fn () (join '(1 . 2) 3))) (raise 'later)"), "error: later");
}

static void pass_on(fe_Context *ctx, const char *message, fe_Object *calls) {
  snprintf(seen, sizeof seen, "%s", message);
  previous(ctx, message, calls);
}

TEST(a_handler_of_the_hosts_sees_uncaught_errors) {
  fe_Context *ctx = start(KEC_PROFILE_SANDBOX);
  previous = fe_handlers(ctx)->error;
  fe_handlers(ctx)->error = pass_on;
  CHECK_STR(run("(raise 'first)"), "error: first");
  CHECK_STR(seen, "first");

  fe_handlers(ctx)->error = jump_out;
  if (!setjmp(recovery)) {
    run("(raise 'second)");
    CHECK(!"the handler did not jump");
  }
  CHECK_STR(seen, "second");
  CHECK_STR(run("(+ 1 2)"), "3");
}
