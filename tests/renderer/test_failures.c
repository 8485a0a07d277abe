/* A render that runs out of memory or time, or is cancelled, says so and leaves nothing behind. */
#include "tests/support/random_scene.h"
#include "tests/support/suite.h"

typedef struct trial {
    rd_budget *budget;
    rd_job *job;
    int countdown; /* the allocation that takes it to 0 goes wrong */
    bool cancels;
    int views_done;
} trial;

static bool goes_wrong(void *context) {
    trial *run = context;
    bool now = --run->countdown == 0;
    if (now && run->cancels) {
        rd_job_cancel(run->job);
    }
    return now && !run->cancels;
}

static void count_view(void *context) {
    ((trial *)context)->views_done++;
}

static stage *small_scene(rd_job *owner, rd_visibility visibility) {
    stage *set = random_scene(owner, 1 + 3 * visibility);
    set->view.visibility = visibility;
    set->view.edges.silhouette = visibility == RD_ZBUFFER;
    set->view.region = (rd_region){60, 40, 12, 12};
    return set;
}

/* The scene is made anew each time, since a mesh keeps what a render has built for it. */
START_TEST(each_allocation_may_fail_or_be_the_last) {
    trial run = {.cancels = _i % 2};
    run.budget = rd_budget_create(&(rd_budget_desc){.should_fail = goes_wrong, .context = &run});
    bool finished = false;
    for (int failing = 1; !finished; failing++) {
        run.countdown = run.views_done = 0;
        rd_job *owner = rd_job_create(&(rd_job_desc){.budget = run.budget});
        run.job = rd_job_create(&(rd_job_desc){.budget = run.budget});
        stage *set = small_scene(owner, _i / 2);
        rd_view view = set->view;
        view.on_done = count_view;
        view.context = &run;
        picture image = picture_for(owner, &view);

        run.countdown = failing;
        finished = rd_render(run.job, &view, 1);
        ck_assert(finished == (run.countdown > 0) && run.views_done == finished);
        rd_status failure = run.cancels ? RD_CANCELLED : RD_MEMORY_BUSY;
        ck_assert_int_eq(rd_job_status(run.job), finished ? RD_OK : failure);
        run.countdown = 0;
        rd_job_destroy(run.job);
        if (finished) {
            picture again = stage_draw(set);
            ck_assert(failing > 5 && picture_differences(&image, &again, 0, 0) == 0);
        }
        rd_job_destroy(owner);
        ck_assert_uint_eq(rd_budget_used(run.budget), 0);
    }
    rd_budget_destroy(run.budget);
}
END_TEST

START_TEST(a_render_obeys_the_limit_and_the_deadline) {
    rd_budget *ample = rd_budget_create(&(rd_budget_desc){0});
    rd_budget *tight = rd_budget_create(&(rd_budget_desc){.limit_bytes = 50000});
    rd_job *owner = rd_job_create(&(rd_job_desc){.budget = ample});
    rd_view view = small_scene(owner, RD_ZBUFFER)->view;
    picture_for(owner, &view);
    rd_job *job = rd_job_create(_i ? &(rd_job_desc){.budget = tight}
                                   : &(rd_job_desc){.budget = ample, .timeout_ms = 1e-3});
    ck_assert(!rd_render(job, &view, 1));
    ck_assert_int_eq(rd_job_status(job), _i ? RD_MEMORY_LIMIT : RD_TIMED_OUT);
    rd_job_destroy(job);
    rd_job_destroy(owner);
    rd_budget_destroy(tight);
    rd_budget_destroy(ample);
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_loop_test(tests, each_allocation_may_fail_or_be_the_last, 0, 2 * (RD_RAYCAST + 1));
    tcase_add_loop_test(tests, a_render_obeys_the_limit_and_the_deadline, 0, 2);
}
