#include "server/scheduler.h"
#include "tests/support/suite.h"

#include <math.h>
#include <poll.h>
#include <semaphore.h>
#include <unistd.h>

/* Moves to its lane, and keeps the place until it is let go. */
typedef struct errand {
    task task;
    sem_t let_go;
    lane lane;
    bool placed;
} errand;

static scheduler *tested;

static void run_errand(void *context) {
    errand *errand = context;
    errand->placed =
        errand->lane == errand->task.lane || scheduler_move(tested, &errand->task, errand->lane);
    if (errand->placed) {
        sem_wait(&errand->let_go);
    }
}

static void set_up(void) {
    tested = scheduler_create(&(scheduler_desc){.cores = 1, .max_waiting = 3, .run = run_errand});
}

static void tear_down(void) {
    scheduler_destroy(tested);
}

static bool submit(errand *errand, lane first, lane then) {
    *errand = (struct errand){.task.context = errand, .lane = then};
    sem_init(&errand->let_go, 0, 0);
    return scheduler_submit(tested, &errand->task, first);
}

/* If it never comes, the test times out. */
static void await_load(size_t running, size_t waiting) {
    for (scheduler_load load = scheduler_measure(tested);
         load.running != running || load.waiting != waiting; load = scheduler_measure(tested)) {
        usleep(200);
    }
}

static void finish(errand *errand, bool placed) {
    sem_post(&errand->let_go);
    task *task;
    while (!(task = scheduler_collect(tested))) {
        poll(&(struct pollfd){.fd = scheduler_descriptor(tested), .events = POLLIN}, 1, -1);
    }
    ck_assert_ptr_eq(task->context, errand);
    ck_assert(errand->placed == placed);
}

START_TEST(long_tasks_wait_in_order_and_shorter_ones_pass) {
    errand errands[4], other;
    for (size_t i = 0; i < 4; i++) {
        ck_assert(submit(&errands[i], i == 0 || i == 2 ? LANE_LONG : LANE_SHORT, LANE_LONG));
        await_load(1, i);
    }
    ck_assert(!submit(&other, LANE_LONG, LANE_LONG));
    for (lane lane = LANE_SHORT; lane <= LANE_LONG; lane++) {
        ck_assert(submit(&other, LANE_SHORT, lane));
        finish(&other, lane != LANE_LONG);
    }
    for (size_t i = 0; i < 4; i++) {
        finish(&errands[i], true);
    }
}
END_TEST

START_TEST(a_withdrawn_task_stops_waiting) {
    errand running, begun, unbegun;
    ck_assert(submit(&running, LANE_LONG, LANE_LONG) && submit(&begun, LANE_SHORT, LANE_LONG) &&
              submit(&unbegun, LANE_LONG, LANE_LONG));
    await_load(1, 2);
    scheduler_withdraw(tested, &unbegun.task);
    finish(&unbegun, false);
    scheduler_withdraw(tested, &begun.task);
    finish(&begun, false);
    finish(&running, true);
}
END_TEST

START_TEST(a_task_alone_waits_for_large_ones_and_holds_back_others) {
    errand before, alone, after, brief;
    ck_assert(submit(&before, LANE_LONG, LANE_LONG) && submit(&alone, LANE_ALONE, LANE_ALONE) &&
              submit(&after, LANE_MEDIUM, LANE_MEDIUM));
    ck_assert_uint_eq(scheduler_measure(tested).waiting, 2);
    finish(&before, true);
    ck_assert_uint_eq(scheduler_measure(tested).waiting, 1);
    ck_assert(submit(&brief, LANE_SHORT, LANE_SHORT));
    finish(&brief, true);
    finish(&alone, true);
    finish(&after, true);
}
END_TEST

/* One core has four short places, and room for eight that overstay. */
START_TEST(tasks_that_overstay_make_way_up_to_a_bound) {
    errand errands[13];
    for (size_t i = 0; i < 13; i++) {
        ck_assert(submit(&errands[i], LANE_SHORT, LANE_SHORT));
        if (i >= 4) {
            scheduler_review(tested, &errands[i - 4].task, 0);
            ck_assert_uint_eq(scheduler_measure(tested).waiting, 1);
            scheduler_review(tested, &errands[i - 4].task, INFINITY);
            ck_assert_uint_eq(scheduler_measure(tested).waiting, i == 12);
        }
    }
    ck_assert_uint_eq(scheduler_measure(tested).running, 12);
    for (size_t i = 0; i < 13; i++) {
        finish(&errands[i], true);
    }
    ck_assert_uint_eq(scheduler_measure(tested).running, 0);
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, long_tasks_wait_in_order_and_shorter_ones_pass);
    tcase_add_test(tests, a_withdrawn_task_stops_waiting);
    tcase_add_test(tests, a_task_alone_waits_for_large_ones_and_holds_back_others);
    tcase_add_test(tests, tasks_that_overstay_make_way_up_to_a_bound);
}
