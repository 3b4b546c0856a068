/* Contexts on different threads share nothing but nil. */
#include <pthread.h>

#include "support/host.h"

enum { THREADS = 4 };

typedef struct {
  pthread_t thread;
  int step;
  fe_Object *nil;
} Worker;

static pthread_barrier_t start;

static void *work(void *udata) {
  Worker *worker = udata;
  const int rounds = scaled(4000) / 10;
  pthread_barrier_wait(&start);
  for (int opening = 0; opening < 3; opening++) {
    fe_Context *ctx = open_host(SMALL_ARENA);
    char want[16];
    define(ctx, "step", fe_number(ctx, worker->step));
    evaluate(ctx, "(set total 0) (set count (fn (n) (if (< 0 n) (cons n (count (- n 1))))))");
    for (int round = 1; round <= rounds; round++) {
      sprintf(want, "%d", round * worker->step * 10);
      EXPECT("(set total (+ total (* step (car (count 10))))) total", want);
      EXPECT_ERROR("(car step)", "expected pair, got number");
    }
    worker->nil = fe_bool(ctx, 0);
    close_host(ctx);
  }
  return NULL;
}

TEST(threads_evaluate_collect_and_fail_independently) {
  Worker workers[THREADS];
  pthread_barrier_init(&start, NULL, THREADS);
  for (int i = 0; i < THREADS; i++) {
    workers[i].step = i + 1;
    CHECK(!pthread_create(&workers[i].thread, NULL, work, &workers[i]));
  }
  for (int i = 0; i < THREADS; i++) {
    CHECK(!pthread_join(workers[i].thread, NULL));
    CHECK(workers[i].nil == workers[0].nil);
  }
}

static void *recurse(void *udata) {
  fe_Context *ctx = udata;
  EXPECT("(depth 20)", "20");
  EXPECT_ERROR("(depth -1)", OVERFLOW);
  return NULL;
}

/* The depth limit must follow the stack that is in use, not the one that opened the context. */
TEST(a_context_can_move_between_threads) {
  fe_Context *ctx = open_host_with(SMALL_ARENA + MB, (fe_Options){.stack_limit = 96 * KB});
  evaluate(ctx, "(set depth (fn (n) (if (is n 0) 0 (+ 1 (eval (list 'depth (- n 1)))))))");
  for (int round = 0; round < 2; round++) {
    pthread_t thread;
    recurse(ctx);
    CHECK(!pthread_create(&thread, NULL, recurse, ctx) && !pthread_join(thread, NULL));
  }
  close_host(ctx);
}
