/* Which requests run, and on what threads. The pool then shares the cores among those that do.
 *
 * Each size of task has a lane with a few places, so short tasks never wait for long ones, and
 * long ones finish in turn instead of all at once. A task seldom knows its size before it has been
 * parsed: it starts in the short lane, and moves. */
#ifndef SERVER_SCHEDULER_H
#define SERVER_SCHEDULER_H

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/queue.h>

typedef enum lane {
    LANE_SHORT,
    LANE_MEDIUM,
    LANE_LONG,
    LANE_ALONE, /* one at a time, with none of the two before it: for tasks short of memory */
    LANE_COUNT
} lane;

lane lane_for(double estimate_ms);

/* All but the context is the scheduler's. */
typedef struct task {
    void *context;
    lane lane;
    bool waiting, placed, overdue, withdrawn;
    pthread_cond_t *turn; /* set while it waits on a thread that has begun it */
    TAILQ_ENTRY(task) link;
} task;

typedef struct scheduler scheduler;

typedef struct scheduler_desc {
    unsigned cores;
    size_t max_waiting;
    void (*run)(void *context);
} scheduler_desc;

scheduler *scheduler_create(const scheduler_desc *desc);
void scheduler_destroy(scheduler *scheduler); /* once every task has been collected */

/* False if it would have to wait and too many do. */
bool scheduler_submit(scheduler *scheduler, task *task, lane lane);

/* From inside `run`: takes a place in a later lane, waiting for it if need be. False, which `run`
 * should answer by returning, if too many wait or the task is withdrawn. */
bool scheduler_move(scheduler *scheduler, task *task, lane lane);

/* Call now and then for each task. A few bytes can hide a long import or a huge shape, so when the
 * short lane stands still, one of its tasks gives its place to the next and runs on outside it. */
void scheduler_review(scheduler *scheduler, task *task, double now_ms);

/* Ends a task's waiting, now and later. One that has not begun finishes without running. */
void scheduler_withdraw(scheduler *scheduler, task *task);

/* The descriptor is readable while there is a finished task to collect. NULL: there is none. */
int scheduler_descriptor(const scheduler *scheduler);
task *scheduler_collect(scheduler *scheduler);

typedef struct scheduler_load {
    size_t running, waiting;
} scheduler_load;

scheduler_load scheduler_measure(scheduler *scheduler);

#endif
