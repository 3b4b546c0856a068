/* `import` through a C host's loader. The modules lie in read-only memory, as they would in flash. */
#include "../support/host.h"

static const struct {
  const char *id, *text;
} MODULES[] = {
    {"math", "(= loads (+ loads 1)) (module \"math\" (export (let dozens (fn (n) (* n 12)))))"},
    {"flat", "(export (let one 1)) (export (let two (+ one one)))"},
    {"empty", ""},
    {"ui/menu", "(export (let item (get (import item) name)))"},
    {"ui/item", "(export (let name \"ui item\"))"},
    {"item", "(export (let name \"top item\"))"},
    {"a", "(import b)"},
    {"b", "(import c)"},
    {"c", "(import b)"},
    {"flaky", "(module \"flaky\" (export (let x 1))) (module \"old\" (export (let x 2))) (car trouble)"},
    {"outer", "(module \"outer\" (export (let x 1))) (import flaky)"},
    {"careful", "(export (let caught (try (fn () (import flaky))))) (module \"later\" 1)"},
    {"unclosed", "(= ran true) (list 1"},
    {"jumps", "(module \"jumps\" (export (let x 1))) (jump)"},
    {"endless", "(module \"endless\" (export (let x 1))) (while true)"},
};

static const char *source(fe_Context *ctx, void *udata, const char *id) {
  CHECK(udata == MODULES);
  if (!strcmp(id, "secret")) fe_error(ctx, "not in this sandbox");
  for (int i = 0; i < COUNT(MODULES); i++) {
    if (!strcmp(id, MODULES[i].id)) return MODULES[i].text;
  }
  return NULL;
}

/* A module in ui/ sees its neighbours first. */
static const char *find(fe_Context *ctx, void *udata, const char *name, const char *importer) {
  static char id[300];
  if (importer && !strncmp(importer, "ui/", 3)) {
    snprintf(id, sizeof id, "ui/%s", name);
    if (source(ctx, udata, id)) return id;
  }
  return source(ctx, udata, name) ? name : NULL;
}

static fe_Context *open_with_modules(fe_FindFn finder) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  fe_set_loader(ctx, finder, source, (void *)MODULES);
  evaluate(ctx, "(= loads 0) (= trouble 1) (= old 'before)");
  fe_restoregc(ctx, 0);
  return ctx;
}

static int bound(fe_Context *ctx, const char *name) { return fe_bound(ctx, fe_symbol(ctx, name)); }

TEST(without_a_loader_import_refuses) {
  fe_Context *ctx = open_host(SMALL_ARENA);
  EXPECT_ERROR("(import math)", "could not resolve module 'math'");
  EXPECT("(module \"math\" (export (let pi 3))) (= math nil) (get (import math) pi)", "3");
  fe_set_loader(ctx, NULL, source, (void *)MODULES);
  EXPECT("(import item)", "((name . \"top item\"))");
  fe_set_loader(ctx, NULL, NULL, NULL);
  EXPECT_ERROR("(import flat)", "could not resolve module 'flat'");
  close_host(ctx);
}

TEST(a_module_loads_once) {
  fe_Context *ctx = open_with_modules(NULL);
  EXPECT("((get (import math) dozens) 12)", "144");
  churn(ctx);
  EXPECT("(list (is (import \"math\") math) (is (import 'math) math) loads)", "(true true 1)");
  EXPECT("(import flat)", "((one . 1) (two . 2))");
  EXPECT("(list (import empty) one)", "(nil nil)");
  EXPECT_ERROR("(import absent)", "could not resolve module 'absent'");
  close_host(ctx);
}

TEST(find_is_told_the_importer) {
  fe_Context *ctx = open_with_modules(find);
  EXPECT("(get (import \"ui/menu\") item)", "ui item");
  EXPECT("(get (import item) name)", "top item");
  EXPECT("ui", "((menu (item . \"ui item\")))");
  close_host(ctx);
}

TEST(a_host_can_refuse_a_module) {
  for (int finding = 0; finding < 2; finding++) {
    fe_Context *ctx = open_with_modules(finding ? find : NULL);
    EXPECT_ERROR("(import secret)", "not in this sandbox");
    EXPECT_ERROR("(import secret)", "not in this sandbox");
    EXPECT_ERROR("(import \"ui/../item\")", "import: '..' path components are not allowed in import specifiers");
    close_host(ctx);
  }
}

TEST(a_cycle_is_named) {
  fe_Context *ctx = open_with_modules(NULL);
  EXPECT_ERROR("(import a)", "cyclic import detected for module 'b': b -> c -> b");
  EXPECT_ERROR("(import c)", "cyclic import detected for module 'c': c -> b -> c");
  CHECK(!bound(ctx, "a") && !bound(ctx, "b") && !bound(ctx, "c"));
  close_host(ctx);
}

TEST(a_failed_import_is_undone_by_fe_restoregc) {
  fe_Context *ctx = open_with_modules(NULL);
  EXPECT_ERROR("(import outer)", "expected pair, got number");
  CHECK(!bound(ctx, "outer") && !bound(ctx, "flaky"));
  EXPECT("old", "before");
  EXPECT_ERROR("(import old)", "could not resolve module 'old'");
  EXPECT("(= trouble nil) (list (import outer) flaky old)", "(((x . 1)) ((x . 1)) ((x . 2)))");
  close_host(ctx);
}

TEST(recovery_inside_an_import_undoes_only_what_failed) {
  fe_Context *ctx = open_with_modules(NULL);
  EXPECT("(get (import careful) caught)", "expected pair, got number");
  CHECK(!bound(ctx, "flaky") && bound(ctx, "later"));
  close_host(ctx);
}

static void import_outer(fe_Context *ctx, void *udata) {
  (void)udata;
  evaluate(ctx, "(import outer)");
}

TEST(a_failed_import_is_undone_by_fe_protect) {
  fe_Context *ctx = open_with_modules(find);
  char message[64];
  CHECK(fe_protect(ctx, import_outer, NULL, message, sizeof message));
  CHECK_STR(message, "expected pair, got number");
  CHECK(!bound(ctx, "outer") && !bound(ctx, "flaky"));
  close_host(ctx);
}

static fe_Object *jump(fe_Context *ctx, fe_Object *args) {
  (void)ctx, (void)args;
  longjmp(*recovery, 1);
}

TEST(a_jump_without_an_error_undoes_an_import_too) {
  fe_Context *ctx = open_with_modules(NULL);
  define(ctx, "jump", fe_cfunc(ctx, jump));
  EXPECT("(try (fn () (import jumps))) jumps", "nil");
  EXPECT("(do (try (fn () (import jumps))) (= jump list) (import jumps))", "((x . 1))");
  close_host(ctx);
}

TEST(a_module_with_bad_syntax_runs_nothing) {
  fe_Context *ctx = open_with_modules(NULL);
  EXPECT_ERROR("(import unclosed)", "unclosed list");
  EXPECT("ran", "nil");
  close_host(ctx);
}

TEST(a_module_runs_under_the_budget) {
  fe_Context *ctx = open_with_modules(NULL);
  fe_set_instr_budget(ctx, 1000);
  EXPECT_ERROR("(import endless)", NO_BUDGET);
  CHECK(!bound(ctx, "endless"));
  close_host(ctx);
}

/* The `(` after `go` has been read already when the module is. */
TEST(an_import_leaves_the_importer_s_stream_alone) {
  fe_Context *ctx = open_with_modules(NULL);
  const char *stream = "go(list 1 2)";
  CHECK_STR(text(ctx, fe_read(ctx, next_char, &stream)), "go");
  fe_Object *form[] = {fe_symbol(ctx, "import"), fe_symbol(ctx, "unclosed")};
  RAISES(fe_eval(ctx, fe_list(ctx, form, 2)), "unclosed list");
  form[1] = fe_symbol(ctx, "flat");
  fe_eval(ctx, fe_list(ctx, form, 2));
  CHECK_STR(text(ctx, fe_read(ctx, next_char, &stream)), "(list 1 2)");
  close_host(ctx);
}

/* Leaves one cell more for the import each time, so that each of its allocations fails in turn. */
TEST(running_out_of_memory_anywhere_leaves_nothing_half_registered) {
  fe_Context *ctx = open_with_modules(find);
  int failures = 0;
  fe_Object *form = parse(ctx, "(import outer)"), *release = parse(ctx, "(= ballast (cdr ballast))");
  evaluate(ctx, "(= trouble nil) '(x flaky)");
  RAISES(evaluate(ctx, "(while true (= ballast (cons nil ballast)))"), NO_MEMORY);
  for (;; failures++) {
    ATTEMPT(fe_eval(ctx, form));
    if (!last_error[0]) break;
    CHECK_STR(last_error, NO_MEMORY);
    CHECK(failures < 1000);
    CHECK(!fe_bound(ctx, fe_car(ctx, fe_cdr(ctx, form))));
    ATTEMPT(fe_eval(ctx, release));
    CHECK_STR(last_error, "");
  }
  CHECK(failures > 20);
  EXPECT("(= ballast nil) (list outer flaky old)", "(((x . 1)) ((x . 1)) ((x . 2)))");
  close_host(ctx);
}
