/* Gives each test a fresh `job` that runs on its own thread. */
#ifndef TESTS_SUPPORT_JOB_FIXTURE_H
#define TESTS_SUPPORT_JOB_FIXTURE_H

#include "renderer/rasterd.h"

#include <check.h>

static rd_job *job;

static void create_job(void) {
    job = rd_job_create(&(rd_job_desc){.budget = rd_budget_create(&(rd_budget_desc){0})});
}

static void destroy_job(void) {
    rd_budget *budget = rd_job_budget(job);
    rd_job_destroy(job);
    rd_budget_destroy(budget);
}

static inline void use_job_fixture(TCase *tests) {
    tcase_add_checked_fixture(tests, create_job, destroy_job);
}

/* For a budget's should_fail: counts down an int at each allocation. */
static inline bool fails_at_zero(void *context) {
    return --*(int *)context == 0;
}

#endif
