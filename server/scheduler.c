#include "server/scheduler.h"

#include "protocol/clock.h"

#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { SHORT_MS = 25, MEDIUM_MS = 400, STANDSTILL_MS = 100, OVERDUE_PER_CORE = 8 };

/* Parsers recurse, and the default follows `ulimit -s`. */
enum { RUNNER_STACK_BYTES = 8 << 20 };

typedef TAILQ_HEAD(task_list, task) task_list;

struct scheduler {
    scheduler_desc desc;
    int finished_event;
    pthread_mutex_t lock; /* guards all below, and the tasks */
    pthread_cond_t has_ready, runner_left;
    struct {
        size_t places, taken;
        double moved_ms; /* when a place was last given */
        task_list waiting;
    } lanes[LANE_COUNT];
    task_list ready; /* placed, and about to be picked up by a runner */
    task_list finished;
    size_t waiting_count, ready_count, overdue_count;
    size_t runner_count, free_runners, runners_to_keep;
    pthread_t last_to_leave; /* each runner that leaves joins the one before it */
    bool any_left;
};

lane lane_for(double estimate_ms) {
    return estimate_ms < SHORT_MS ? LANE_SHORT : estimate_ms < MEDIUM_MS ? LANE_MEDIUM : LANE_LONG;
}

static bool has_place(const scheduler *scheduler, lane lane) {
    bool alone_wanted =
        scheduler->lanes[LANE_ALONE].taken || !TAILQ_EMPTY(&scheduler->lanes[LANE_ALONE].waiting);
    bool others_run = scheduler->lanes[LANE_MEDIUM].taken || scheduler->lanes[LANE_LONG].taken;
    bool blocked = lane == LANE_ALONE ? others_run : lane != LANE_SHORT && alone_wanted;
    return !blocked && scheduler->lanes[lane].taken < scheduler->lanes[lane].places;
}

static void *run_tasks(void *context);

/* If the system refuses a thread, the task waits for a runner that there already is. */
static bool add_runner(scheduler *scheduler) {
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, RUNNER_STACK_BYTES);
    bool started = pthread_create(&thread, &attributes, run_tasks, scheduler) == 0;
    pthread_attr_destroy(&attributes);
    scheduler->runner_count += started;
    scheduler->free_runners += started;
    return started;
}

static void give_place(scheduler *scheduler, task *task) {
    scheduler->lanes[task->lane].taken++;
    scheduler->lanes[task->lane].moved_ms = monotonic_ms();
    task->placed = true;
    if (task->turn) {
        pthread_cond_signal(task->turn);
        return;
    }
    TAILQ_INSERT_TAIL(&scheduler->ready, task, link);
    if (++scheduler->ready_count > scheduler->free_runners) {
        add_runner(scheduler);
    }
    pthread_cond_signal(&scheduler->has_ready);
}

static void stop_waiting(scheduler *scheduler, task *task) {
    TAILQ_REMOVE(&scheduler->lanes[task->lane].waiting, task, link);
    scheduler->waiting_count--;
    task->waiting = false;
}

static void fill_places(scheduler *scheduler) {
    for (lane lane = 0; lane < LANE_COUNT; lane++) {
        task *next;
        while ((next = TAILQ_FIRST(&scheduler->lanes[lane].waiting)) &&
               has_place(scheduler, lane)) {
            stop_waiting(scheduler, next);
            give_place(scheduler, next);
        }
    }
}

static void leave_place(scheduler *scheduler, task *task) {
    scheduler->lanes[task->lane].taken -= task->placed;
    scheduler->overdue_count -= task->overdue;
    task->placed = task->overdue = false;
    fill_places(scheduler);
}

static bool join_lane(scheduler *scheduler, task *task, lane lane) {
    task->lane = lane;
    if (has_place(scheduler, lane)) {
        give_place(scheduler, task);
    } else if (scheduler->waiting_count < scheduler->desc.max_waiting) {
        TAILQ_INSERT_TAIL(&scheduler->lanes[lane].waiting, task, link);
        scheduler->waiting_count++;
        task->waiting = true;
    }
    return task->placed || task->waiting;
}

static void *run_tasks(void *context) {
    scheduler *scheduler = context;
    pthread_mutex_lock(&scheduler->lock);
    while (scheduler->ready_count || scheduler->free_runners <= scheduler->runners_to_keep) {
        task *task = TAILQ_FIRST(&scheduler->ready);
        if (!task) {
            pthread_cond_wait(&scheduler->has_ready, &scheduler->lock);
            continue;
        }
        TAILQ_REMOVE(&scheduler->ready, task, link);
        scheduler->ready_count--;
        scheduler->free_runners--;
        pthread_mutex_unlock(&scheduler->lock);

        scheduler->desc.run(task->context);

        pthread_mutex_lock(&scheduler->lock);
        scheduler->free_runners++;
        leave_place(scheduler, task);
        TAILQ_INSERT_TAIL(&scheduler->finished, task, link);
        /* Outside the lock, which the woken thread wants at once. */
        pthread_mutex_unlock(&scheduler->lock);
        eventfd_write(scheduler->finished_event, 1);
        pthread_mutex_lock(&scheduler->lock);
    }
    scheduler->free_runners--;
    scheduler->runner_count--;
    if (scheduler->any_left) {
        pthread_join(scheduler->last_to_leave, NULL);
    }
    scheduler->last_to_leave = pthread_self();
    scheduler->any_left = true;
    pthread_cond_signal(&scheduler->runner_left);
    pthread_mutex_unlock(&scheduler->lock);
    return NULL;
}

scheduler *scheduler_create(const scheduler_desc *desc) {
    scheduler *scheduler = malloc(sizeof *scheduler);
    if (!scheduler) {
        return NULL;
    }
    /* Short tasks have places to spare, for those that wait on a disk or on the importer. */
    size_t cores = desc->cores;
    *scheduler = (struct scheduler){
        .desc = *desc,
        .finished_event = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .has_ready = PTHREAD_COND_INITIALIZER,
        .runner_left = PTHREAD_COND_INITIALIZER,
        .lanes = {[LANE_SHORT].places = 2 * cores + 2,
                  [LANE_MEDIUM].places = cores,
                  [LANE_LONG].places = cores,
                  [LANE_ALONE].places = 1},
        .runners_to_keep = 4 * cores + 2,
    };
    for (lane lane = 0; lane < LANE_COUNT; lane++) {
        TAILQ_INIT(&scheduler->lanes[lane].waiting);
    }
    TAILQ_INIT(&scheduler->ready);
    TAILQ_INIT(&scheduler->finished);
    pthread_mutex_lock(&scheduler->lock);
    bool started = scheduler->finished_event >= 0 && add_runner(scheduler);
    pthread_mutex_unlock(&scheduler->lock);
    if (!started) {
        scheduler_destroy(scheduler);
        return NULL;
    }
    return scheduler;
}

void scheduler_destroy(scheduler *scheduler) {
    pthread_mutex_lock(&scheduler->lock);
    scheduler->runners_to_keep = 0;
    pthread_cond_broadcast(&scheduler->has_ready);
    while (scheduler->runner_count) {
        pthread_cond_wait(&scheduler->runner_left, &scheduler->lock);
    }
    pthread_mutex_unlock(&scheduler->lock);
    if (scheduler->any_left) {
        pthread_join(scheduler->last_to_leave, NULL);
    }
    if (scheduler->finished_event >= 0) {
        close(scheduler->finished_event);
    }
    free(scheduler);
}

bool scheduler_submit(scheduler *scheduler, task *task, lane lane) {
    *task = (struct task){.context = task->context};
    pthread_mutex_lock(&scheduler->lock);
    bool accepted = join_lane(scheduler, task, lane);
    pthread_mutex_unlock(&scheduler->lock);
    return accepted;
}

bool scheduler_move(scheduler *scheduler, task *task, lane lane) {
    pthread_cond_t turn = PTHREAD_COND_INITIALIZER;
    pthread_mutex_lock(&scheduler->lock);
    leave_place(scheduler, task);
    task->turn = &turn;
    if (!task->withdrawn && join_lane(scheduler, task, lane)) {
        while (task->waiting) {
            pthread_cond_wait(&turn, &scheduler->lock);
        }
    }
    task->turn = NULL;
    bool placed = task->placed;
    pthread_mutex_unlock(&scheduler->lock);
    pthread_cond_destroy(&turn);
    return placed;
}

void scheduler_review(scheduler *scheduler, task *task, double now_ms) {
    pthread_mutex_lock(&scheduler->lock);
    bool standstill = !TAILQ_EMPTY(&scheduler->lanes[LANE_SHORT].waiting) &&
                      now_ms > scheduler->lanes[LANE_SHORT].moved_ms + STANDSTILL_MS;
    if (standstill && task->placed && task->lane == LANE_SHORT &&
        scheduler->overdue_count < (size_t)OVERDUE_PER_CORE * scheduler->desc.cores) {
        leave_place(scheduler, task);
        task->overdue = true;
        scheduler->overdue_count++;
    }
    pthread_mutex_unlock(&scheduler->lock);
}

void scheduler_withdraw(scheduler *scheduler, task *task) {
    pthread_mutex_lock(&scheduler->lock);
    task->withdrawn = true;
    if (task->waiting) {
        stop_waiting(scheduler, task);
        if (task->turn) {
            pthread_cond_signal(task->turn);
        } else {
            TAILQ_INSERT_TAIL(&scheduler->finished, task, link);
            eventfd_write(scheduler->finished_event, 1);
        }
        fill_places(scheduler);
    }
    pthread_mutex_unlock(&scheduler->lock);
}

int scheduler_descriptor(const scheduler *scheduler) {
    return scheduler->finished_event;
}

task *scheduler_collect(scheduler *scheduler) {
    pthread_mutex_lock(&scheduler->lock);
    task *task = TAILQ_FIRST(&scheduler->finished);
    if (task) {
        TAILQ_REMOVE(&scheduler->finished, task, link);
    } else {
        eventfd_read(scheduler->finished_event, &(eventfd_t){0});
    }
    pthread_mutex_unlock(&scheduler->lock);
    return task;
}

scheduler_load scheduler_measure(scheduler *scheduler) {
    pthread_mutex_lock(&scheduler->lock);
    scheduler_load load = {.running = scheduler->overdue_count,
                           .waiting = scheduler->waiting_count};
    for (lane lane = 0; lane < LANE_COUNT; lane++) {
        load.running += scheduler->lanes[lane].taken;
    }
    pthread_mutex_unlock(&scheduler->lock);
    return load;
}
