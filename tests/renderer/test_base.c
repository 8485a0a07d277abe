/* Pools, jobs, budgets and the portable maths. */
#include "tests/support/job_fixture.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

enum { TASKS = 500, MOST_THREADS = 7, MEBIBYTE = 1 << 20 };

typedef struct tally {
    rd_job *job;
    atomic_int runs[TASKS], inside[MOST_THREADS], clashes;
} tally;

static void count_run(void *context, size_t index, unsigned worker) {
    tally *counts = context;
    counts->clashes += worker >= rd_job_workers(counts->job) || counts->inside[worker]++ != 0;
    counts->runs[index]++;
    sched_yield();
    counts->inside[worker]--;
}

static void count_in_inner_loop(void *context, size_t index, unsigned worker) {
    (void)index;
    (void)worker;
    rd_parallel_for(((tally *)context)->job, TASKS / 50, count_run, context);
}

static rd_job *job_on(rd_pool *pool, double timeout_ms) {
    return rd_job_create(&(rd_job_desc){pool, rd_job_budget(job), timeout_ms});
}

static void *drive(void *context) {
    tally *counts = context;
    rd_parallel_for(counts->job, TASKS, count_run, counts);
    rd_parallel_for(counts->job, 5, count_in_inner_loop, counts);
    return NULL;
}

START_TEST(jobs_that_share_a_pool_run_each_task_once) {
    rd_pool *pool =
        rd_pool_create(&(rd_pool_desc){.threads = (unsigned[]){1, 2, MOST_THREADS}[_i]});
    tally counts[3] = {0};
    pthread_t drivers[3];
    for (int i = 0; i < 3; i++) {
        counts[i].job = job_on(pool, 0);
        pthread_create(&drivers[i], NULL, drive, &counts[i]);
    }
    for (int i = 0; i < 3; i++) {
        pthread_join(drivers[i], NULL);
        int wrong = counts[i].clashes;
        for (int task = 0; task < TASKS; task++) {
            wrong += counts[i].runs[task] != (task < TASKS / 50 ? 6 : 1);
        }
        ck_assert_int_eq(wrong, 0);
        rd_job_destroy(counts[i].job);
    }
    ck_assert_uint_eq(rd_pool_busy_threads(pool), 0);
    rd_pool_destroy(pool);
}
END_TEST

static void cancel_at_ten(void *context, size_t index, unsigned worker) {
    count_run(context, index, worker);
    if (index == 10) {
        rd_job_cancel(((tally *)context)->job);
    }
}

START_TEST(a_cancelled_loop_skips_the_rest_and_keeps_its_first_failure) {
    tally counts = {.job = job};
    ck_assert(!rd_parallel_for(job, TASKS, cancel_at_ten, &counts));
    ck_assert(counts.runs[10] == 1 && counts.runs[11] == 0);
    ck_assert_ptr_null(rd_alloc_array(job, SIZE_MAX / 2, 4));
    ck_assert_int_eq(rd_job_status(job), RD_CANCELLED);
    ck_assert_ptr_nonnull(rd_alloc(job, 100));
}
END_TEST

static void *enter_and_leave(void *waiting) {
    bool entered = rd_job_enter(waiting);
    rd_job_leave(waiting);
    return entered ? waiting : NULL;
}

/* The only core is held. Its holder either never looks up, or lends it. */
START_TEST(a_waiting_job_gets_a_turn_or_times_out) {
    bool lends = _i;
    rd_pool *pool = rd_pool_create(&(rd_pool_desc){.threads = 1});
    rd_job *holder = job_on(pool, 0), *waiting = job_on(pool, lends ? 0 : 5);
    ck_assert(rd_job_enter(holder));
    pthread_t thread;
    pthread_create(&thread, NULL, enter_and_leave, waiting);
    void *entered;
    while (pthread_tryjoin_np(thread, &entered) != 0) {
        ck_assert(!lends || rd_job_continue(holder));
        usleep(1000);
    }
    ck_assert_int_eq(entered != NULL, lends);
    ck_assert_int_eq(rd_job_status(waiting), lends ? RD_OK : RD_TIMED_OUT);
    rd_job_leave(holder);
    rd_job_destroy(holder);
    rd_job_destroy(waiting);
    rd_pool_destroy(pool);
}
END_TEST

START_TEST(blocks_are_aligned_apart_and_keep_their_contents) {
    uint64_t seed = 1;
    uint8_t *blocks[64] = {0};
    size_t sizes[64] = {0};
    int wrong = 0;
    for (int step = 0; step < 1000; step++) {
        uint32_t which = random_below(&seed, 64);
        size_t size = 1 + random_below(&seed, 1U << random_below(&seed, 17));
        size = step % 2 ? size : (size + 63) / 64 * 64;
        uint8_t *block = blocks[which] = rd_resize(job, blocks[which], sizes[which], size);
        wrong += (uintptr_t)block % (size % 64 ? 16 : 64) != 0;
        for (size_t i = 0; i < size && i < sizes[which]; i++) {
            wrong += block[i] != which;
        }
        memset(block, (int)which, sizes[which] = size);
    }
    ck_assert_int_eq(wrong, 0);
    ck_assert_uint_eq(rd_budget_used(rd_job_budget(job)), rd_job_bytes(job));
}
END_TEST

static bool evict(void *context, size_t bytes) {
    rd_job **cached = context;
    bool any = *cached && bytes > 0;
    rd_job_destroy(*cached);
    *cached = NULL;
    return any;
}

START_TEST(a_budget_reclaims_and_tells_busy_from_too_much) {
    rd_job *cached = NULL;
    rd_budget *budget = rd_budget_create(
        &(rd_budget_desc){.limit_bytes = 8 * MEBIBYTE, .reclaim = evict, .context = &cached});
    rd_job_desc desc = {.budget = budget};
    rd_job *first = rd_job_create(&desc), *second = rd_job_create(&desc);
    cached = rd_job_create(&desc);
    ck_assert(rd_reserve(cached, 5 * MEBIBYTE));
    ck_assert(rd_alloc(first, 5 * MEBIBYTE) && !cached);
    ck_assert(!rd_alloc(second, 5 * MEBIBYTE) && rd_job_status(second) == RD_MEMORY_BUSY);
    ck_assert(!rd_reserve(first, 5 * MEBIBYTE) && rd_job_status(first) == RD_MEMORY_LIMIT);
    rd_job_destroy(first);
    rd_job_destroy(second);
    ck_assert_uint_eq(rd_budget_used(budget), 0);
    rd_budget_destroy(budget);
}
END_TEST

START_TEST(the_maths_agrees_with_libm) {
    uint64_t seed = 1;
    int wrong = 0;
    for (int i = 0; i < 5000; i++) {
        double degrees = random_between(&seed, -720, 720), share = random_between(&seed, 0, 1);
        double base = exp(degrees / 50), exponent = 20 * share - 10;
        wrong += !(fabs(rd_sin_degrees(degrees) - sin(degrees * M_PI / 180)) < 1e-14);
        wrong += !(fabs(rd_cos_degrees(degrees) - cos(degrees * M_PI / 180)) < 1e-14);
        wrong += !(fabs(rd_power(base, exponent) / pow(base, exponent) - 1) < 1e-12);
        wrong += !(fabs(rd_srgb_encode(rd_srgb_decode(share)) - share) < 1e-7);
    }
    ck_assert_int_eq(wrong, 0);
    ck_assert(rd_sin_degrees(180) == 0 && rd_cos_degrees(-270) == 0 && rd_sin_degrees(450) == 1);
    ck_assert(rd_power(0, 0) == 1 && rd_power(0, 2) == 0 && isinf(rd_power(10, 400)));
    ck_assert_double_eq_tol(rd_srgb_decode(0.5), 0.214041, 1e-6);
}
END_TEST

/* (1, 1, 1) is scaled to (2, 3, 4), and turned to (2, -4, 3), then (3, -4, -2), then (4, 3, -2). */
START_TEST(a_placement_scales_then_turns_then_moves) {
    rd_transform place =
        rd_transform_place((rd_vec3){2, 3, 4}, (rd_vec3){90, 90, 90}, (rd_vec3){10, 20, 30});
    rd_vec3 point = rd_transform_point(&place, (rd_vec3){1, 1, 1});
    ck_assert(point.x == 14 && point.y == 23 && point.z == 28);
}
END_TEST

typedef struct meeting {
    atomic_int arrived;
    int cpus[2]; /* how many each worker may use */
} meeting;

static int usable_cpus(void) {
    cpu_set_t usable;
    return sched_getaffinity(0, sizeof usable, &usable) == 0 ? CPU_COUNT(&usable) : -1;
}

static void meet(void *context, size_t index, unsigned worker) {
    (void)index;
    meeting *both = context;
    both->cpus[worker] = usable_cpus();
    for (both->arrived++; both->arrived < 2;) {
        sched_yield();
    }
}

START_TEST(a_worker_keeps_off_its_drivers_cpu) {
    int cpus = usable_cpus();
    rd_pool *pool = rd_pool_create(&(rd_pool_desc){.threads = 2});
    rd_budget *budget = rd_budget_create(&(rd_budget_desc){0});
    rd_job *job = rd_job_create(&(rd_job_desc){.pool = pool, .budget = budget});
    meeting both = {0};
    ck_assert(rd_parallel_for(job, 2, meet, &both));
    ck_assert_int_eq(both.cpus[0], cpus);
    ck_assert_int_eq(both.cpus[1], cpus > 1 ? cpus - 1 : 1);
    rd_job_destroy(job);
    rd_budget_destroy(budget);
    rd_pool_destroy(pool);
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_test(tests, a_worker_keeps_off_its_drivers_cpu);
    use_job_fixture(tests);
    tcase_add_loop_test(tests, jobs_that_share_a_pool_run_each_task_once, 0, 3);
    tcase_add_test(tests, a_cancelled_loop_skips_the_rest_and_keeps_its_first_failure);
    tcase_add_loop_test(tests, a_waiting_job_gets_a_turn_or_times_out, 0, 2);
    tcase_add_test(tests, blocks_are_aligned_apart_and_keep_their_contents);
    tcase_add_test(tests, a_budget_reclaims_and_tells_busy_from_too_much);
    tcase_add_test(tests, the_maths_agrees_with_libm);
    tcase_add_test(tests, a_placement_scales_then_turns_then_moves);
}
