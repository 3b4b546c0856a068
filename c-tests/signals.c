/* Stopping a script from outside: fe_interrupt, and a budget set in a signal handler.
 * The timers only choose the moment. No result depends on how long anything takes. */
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <time.h>

#include "support/host.h"

#define INTERRUPTED "interrupted"

enum { HUGE_BUDGET = 2000000000 };

static fe_Context *target;
static timer_t timer;
static volatile sig_atomic_t signals;

static fe_Object *script_interrupt(fe_Context *ctx, fe_Object *args) { return fe_interrupt(ctx), args; }

static fe_Context *open_target(int tier) {
  fe_Context *ctx = target = open_host_with(SMALL_ARENA, (fe_Options){.tier = tier});
  define(ctx, "interrupt", fe_cfunc(ctx, script_interrupt));
  evaluate(ctx, "(set id (fn (x) x))"
                "(set nested (fn (a) (+ 1 (if a (and a (if a (id 1) 2)) 3))))"
                "(set down (fn (n) (if (is n 0) 0 (+ 1 (down (- n 1))))))"
                "(set count (fn (n) (let i 0) (while (< i n) (set i (+ i 1))) i))");
  return ctx;
}

static const char *const endless[] = {
    "(while t)",
    "(while t (nested t))",
    "(while t (down 12))",
    "(while t (list 1 (cons 2 3) (fn () 4)))",
    "(while t (eval '(count 50)))",
    "(while t (eval (list (mac () (list 'id 1)))))",
    "(while t (try (fn () (car 1))))",
    "(while t (try (fn () (while t (try (fn () (while t)))))))",
};

static void handle_timer(void (*handler)(int)) {
  struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGUSR1};
  CHECK(!sigaction(SIGUSR1, &action, NULL) && !timer_create(CLOCK_MONOTONIC, &event, &timer));
}

/* One signal, at a moment that differs from trial to trial. */
static void arm(int trial) {
  const struct itimerspec once = {.it_value = {0, 100000 + trial % 97 * 9001}};
  CHECK(!timer_settime(timer, 0, &once, NULL));
}

/* Runs each endless script in each tier, stopped with `message` by what `prepare` sets going. */
static void stop_endless_scripts(int trials, void (*prepare)(fe_Context *ctx, int trial), const char *message) {
  for (int tier = FE_TIER_DEFAULT; tier <= FE_TIER_EAGER; tier++) {
    fe_Context *ctx = open_target(tier);
    for (int trial = 0; trial < trials; trial++) {
      const int roots = fe_savegc(ctx);
      const char *source = endless[trial % COUNT(endless)];
      fe_Object *form = parse(ctx, source);
      /* Every other round of the scripts has a budget already. */
      fe_set_instr_budget(ctx, trial / COUNT(endless) % 2 ? HUGE_BUDGET : 0);
      fe_reset_instr_count(ctx);
      prepare(ctx, trial);
      ATTEMPT(fe_eval(ctx, form));
      check_str(__FILE__, __LINE__, source, last_error, message);
      CHECK(0 <= fe_get_instr_count(ctx) && fe_get_instr_count(ctx) < HUGE_BUDGET / 2);
      fe_set_instr_budget(ctx, 0);
      fe_restoregc(ctx, roots);
      EXPECT("(list (nested t) (down 12) (count 100))", "(2 12 100)");
    }
    close_host(ctx);
  }
}

static void by_timer(fe_Context *ctx, int trial) { (void)ctx, arm(trial); }

/* ---- The budget ---- */

static void lower_budget(int number) { (void)number, fe_set_instr_budget(target, 1); }

TEST(a_signal_handler_stops_a_script_by_lowering_its_budget) {
  handle_timer(lower_budget);
  stop_endless_scripts(160, by_timer, NO_BUDGET);
}

static void change_budget(int number) { (void)number, fe_set_instr_budget(target, HUGE_BUDGET - ++signals); }

TEST(a_signal_handler_changes_an_ample_budget_and_nothing_else) {
  static const char source[] = "(do (let i 0) (while (< i 40) (nested t) (down 5) (set i (+ i 1))) (+ i (count 50)))";
  handle_timer(change_budget);
  for (int tier = FE_TIER_DEFAULT; tier <= FE_TIER_EAGER; tier++) {
    fe_Context *ctx = open_target(tier);
    fe_set_instr_budget(ctx, HUGE_BUDGET);
    EXPECT(source, "90");
    const int steps = fe_get_instr_count(ctx);
    for (int trial = 0; trial < (stressed() ? 10 : 100); trial++) {
      const int seen = signals;
      arm(trial);
      while (signals == seen) {
        fe_reset_instr_count(ctx);
        EXPECT(source, "90");
        CHECK_INT(fe_get_instr_count(ctx), steps);
      }
    }
    close_host(ctx);
  }
}

/* ---- fe_interrupt ---- */

static void interrupt_target(int number) { (void)number, fe_interrupt(target); }

TEST(a_timer_interrupts_a_script) {
  handle_timer(interrupt_target);
  stop_endless_scripts(80, by_timer, INTERRUPTED);
}

static sem_t requests;

static void *interrupter(void *udata) {
  for (;;) {
    while (sem_wait(&requests)) continue;
    if (!target) return udata;
    nanosleep(&(struct timespec){0, 200000}, NULL);
    fe_interrupt(target);
  }
}

static void by_thread(fe_Context *ctx, int trial) {
  (void)ctx, (void)trial;
  CHECK(!sem_post(&requests));
}

TEST(another_thread_interrupts_a_script) {
  pthread_t thread;
  CHECK(!sem_init(&requests, 0, 0) && !pthread_create(&thread, NULL, interrupter, NULL));
  stop_endless_scripts(2 * COUNT(endless), by_thread, INTERRUPTED);
  target = NULL;
  CHECK(!sem_post(&requests) && !pthread_join(thread, NULL));
}

static void at_once(fe_Context *ctx, int trial) { (void)trial, fe_interrupt(ctx); }

TEST(an_interrupt_waits_for_the_next_evaluation) { stop_endless_scripts(2 * COUNT(endless), at_once, INTERRUPTED); }

TEST(an_interrupt_is_seen_within_a_few_thousand_steps) {
  for (int tier = FE_TIER_DEFAULT; tier <= FE_TIER_EAGER; tier++) {
    fe_Context *ctx = open_target(tier);
    fe_Object *form = parse(ctx, "(while t (set turns (+ turns 1)))");
    evaluate(ctx, "(set turns 0)");
    fe_interrupt(ctx);
    RAISES(fe_eval(ctx, form), INTERRUPTED);
    EXPECT("(< turns 2000)", "t");
    close_host(ctx);
  }
}

TEST(an_interrupt_is_seen_when_a_c_function_returns) {
  for (int tier = FE_TIER_DEFAULT; tier <= FE_TIER_EAGER; tier++) {
    fe_Context *ctx = open_target(tier);
    EXPECT_ERROR("(set i 0) (while t (if (is i 300) (interrupt)) (set i (+ i 1)))", INTERRUPTED);
    EXPECT("i", "300");
    close_host(ctx);
  }
}

TEST(a_script_gains_nothing_by_catching_an_interrupt) {
  fe_Context *ctx = open_target(FE_TIER_DEFAULT);
  EXPECT_ERROR("(do (try (fn () (try (fn () (interrupt) (while t))) (set went-on t))) (set went-on t))", INTERRUPTED);
  EXPECT("went-on", "nil");
  close_host(ctx);
}

TEST(an_interrupt_ends_with_the_evaluation_even_without_restoregc) {
  static jmp_buf top;
  fe_Context *ctx = open_target(FE_TIER_DEFAULT);
  fe_Object *stopped = parse(ctx, "(while (not (interrupt)))"), *next = parse(ctx, "(count 5000)");
  recovery = &top;
  if (!setjmp(top)) fe_eval(ctx, stopped);
  CHECK_STR(last_error, INTERRUPTED);
  recovery = NULL;
  CHECK_STR(text(ctx, fe_eval(ctx, next)), "5000");
  close_host(ctx);
}

/* (forgive thunk): the message of the thunk's error. It withdraws an interrupt. */
static fe_Object *script_forgive(fe_Context *ctx, fe_Object *args) {
  ATTEMPT(fe_eval(ctx, args));
  fe_reset_instr_count(ctx);
  return fe_string(ctx, last_error);
}

TEST(resetting_the_count_withdraws_an_interrupt) {
  fe_Context *ctx = open_target(FE_TIER_DEFAULT);
  define(ctx, "forgive", fe_cfunc(ctx, script_forgive));
  EXPECT("(list (forgive (fn () (interrupt) (while t))) (count 5000))", "(\"interrupted\" 5000)");
  fe_interrupt(ctx);
  fe_reset_instr_count(ctx);
  EXPECT("(count 5000)", "5000");
  close_host(ctx);
}
