/* The thread pool, and the sharing of its cores between jobs.
 *
 * A thread computes only while it holds one of the pool's seats, of which there are as many as
 * cores. The thread that drives a job queues for a seat. The pool's own workers take the seats that
 * no driver wants, and help with the loops that are open. So a lone job gets every core, and under
 * load each job gets one, with nothing lost to hand-offs. */
#include "renderer/base/job.h"
#include "renderer/base/simd.h"

#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
    SLICE_NS = 4000000,        /* a seat is kept this long before it is lent */
    MAX_DELAY_NS = 100000000,  /* the most that a long job stands back for shorter ones */
    STATUS_POLL_NS = 20000000, /* how soon a queued job notices its deadline or cancellation */
    SPIN_NS = 200000,          /* a job's next loop tends to open sooner than a sleeper wakes */
};

/* In a larger pool, one worker that shares a core costs less than steering them all. */
enum { MAX_STEERED_WORKERS = 7 };

typedef struct loop {
    struct loop *next;
    rd_job *job;
    rd_task *task;
    void *context;
    size_t count;
    int driver_cpu;
    atomic_size_t next_index;
    atomic_uint helpers;
} loop;

typedef struct waiter {
    struct waiter *next;
    int64_t turn_ns;
    bool seated;
    pthread_cond_t wake;
} waiter;

typedef struct worker {
    rd_pool *pool;
    unsigned number;
    pthread_t thread;
} worker;

struct rd_pool {
    rd_simd simd;
    unsigned seats, worker_count;
    pthread_mutex_t lock;
    pthread_cond_t work_offered, helper_left;
    atomic_uint seats_taken, offers;
    _Atomic(waiter *) queue; /* by turn; empty whenever a seat is free */
    loop *loops;
    int avoided_cpu; /* by the workers */
    bool stopping;
    worker workers[];
};

static _Thread_local struct {
    rd_job *seated_for;
    int64_t seated_at_ns;
    unsigned worker;
    bool in_task;
} self;

static void spin_pause(void) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

/* ---- Seats. The static functions want the pool's lock held. ---- */

static void sit(rd_job *job) {
    self.seated_for = job;
    self.seated_at_ns = clock_ns();
}

/* On a machine that was busy a moment ago, Linux tends to wake a thread on its waker's CPU, even
 * with another one idle, and a loop is over before it moves either. So workers are kept off it. */
static void steer_workers(rd_pool *pool, int driver_cpu) {
    cpu_set_t others;
    if (driver_cpu == pool->avoided_cpu || driver_cpu < 0 ||
        pool->worker_count > MAX_STEERED_WORKERS ||
        sched_getaffinity(getpid(), sizeof others, &others) != 0) {
        return;
    }
    pool->avoided_cpu = driver_cpu;
    CPU_CLR((size_t)driver_cpu, &others);
    for (unsigned i = 0; i < pool->worker_count && CPU_COUNT(&others) > 0; i++) {
        pthread_setaffinity_np(pool->workers[i].thread, sizeof others, &others);
    }
}

static void offer_work(rd_pool *pool) {
    if (pool->loops && pool->seats_taken < pool->seats) {
        steer_workers(pool, pool->loops->driver_cpu);
        pool->offers++;
        pthread_cond_broadcast(&pool->work_offered);
    }
}

static void give_up_seat(rd_pool *pool) {
    self.seated_for->served_ns += clock_ns() - self.seated_at_ns;
    self.seated_for = NULL;
    waiter *first = pool->queue;
    if (first) {
        pool->queue = first->next;
        first->seated = true;
        pthread_cond_signal(&first->wake);
    } else {
        pool->seats_taken--;
        offer_work(pool);
    }
}

static void join_queue(rd_pool *pool, waiter *me) {
    waiter head = {.next = pool->queue};
    waiter *before = &head;
    while (before->next && before->next->turn_ns <= me->turn_ns) {
        before = before->next;
    }
    me->next = before->next;
    before->next = me;
    pool->queue = head.next;
}

static void leave_queue(rd_pool *pool, const waiter *me) {
    waiter head = {.next = pool->queue};
    for (waiter *before = &head; before->next; before = before->next) {
        if (before->next == me) {
            before->next = me->next;
            break;
        }
    }
    pool->queue = head.next;
}

/* A job stands back for as long as it has already been served: short jobs pass long ones, and
 * long ones still get their turn. Returns without a seat if the job fails meanwhile. */
static void wait_for_seat(rd_pool *pool, rd_job *job) {
    if (pool->seats_taken < pool->seats) {
        pool->seats_taken++;
        sit(job);
        return;
    }
    int64_t now_ns = clock_ns();
    int64_t served_ns = job->served_ns;
    waiter me = {.turn_ns = now_ns + (served_ns < MAX_DELAY_NS ? served_ns : MAX_DELAY_NS)};
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&me.wake, &monotonic);
    pthread_condattr_destroy(&monotonic);
    join_queue(pool, &me);
    for (; !me.seated && job_is_alive(job, now_ns); now_ns = clock_ns()) {
        int64_t until_ns = now_ns + STATUS_POLL_NS;
        struct timespec until = {until_ns / 1000000000, until_ns % 1000000000};
        pthread_cond_timedwait(&me.wake, &pool->lock, &until);
    }
    if (me.seated) {
        sit(job);
    } else {
        leave_queue(pool, &me);
    }
    pthread_cond_destroy(&me.wake);
}

bool rd_job_enter(rd_job *job) {
    if (job->pool && !self.seated_for) {
        pthread_mutex_lock(&job->pool->lock);
        wait_for_seat(job->pool, job);
        pthread_mutex_unlock(&job->pool->lock);
    }
    if (!job_is_alive(job, clock_ns())) {
        rd_job_leave(job);
        return false;
    }
    return true;
}

void rd_job_leave(rd_job *job) {
    if (job->pool && self.seated_for) {
        pthread_mutex_lock(&job->pool->lock);
        give_up_seat(job->pool);
        pthread_mutex_unlock(&job->pool->lock);
    }
}

/* Gives the seat up while `wait` runs, and queues for it again. */
static void stand_aside(rd_pool *pool, void (*wait)(rd_pool *, loop *), loop *awaited) {
    rd_job *seated_for = self.seated_for;
    pthread_mutex_lock(&pool->lock);
    if (seated_for) {
        give_up_seat(pool);
    }
    if (wait) {
        wait(pool, awaited);
    }
    if (seated_for) {
        wait_for_seat(pool, seated_for);
    }
    pthread_mutex_unlock(&pool->lock);
}

bool rd_job_continue(rd_job *job) {
    int64_t now_ns = clock_ns();
    rd_pool *pool = self.seated_for ? self.seated_for->pool : NULL;
    if (pool && now_ns - self.seated_at_ns > SLICE_NS && pool->queue) {
        stand_aside(pool, NULL, NULL);
    }
    return job_is_alive(job, now_ns);
}

/* ---- Loops ---- */

static unsigned worker_number(const rd_job *job) {
    return self.worker < rd_job_workers(job) ? self.worker : 0;
}

/* A helper goes as soon as a driver wants its seat. */
static void run_tasks(loop *open, bool helping) {
    bool was_in_task = self.in_task;
    self.in_task = true;
    while (!(helping && open->job->pool->queue) && rd_job_continue(open->job)) {
        size_t index = atomic_fetch_add_explicit(&open->next_index, 1, memory_order_relaxed);
        if (index >= open->count) {
            break;
        }
        open->task(open->context, index, worker_number(open->job));
    }
    self.in_task = was_in_task;
}

static loop *find_work(const rd_pool *pool) {
    loop *best = NULL;
    for (loop *open = pool->loops; open && pool->seats_taken < pool->seats; open = open->next) {
        bool has_work = open->next_index < open->count && open->job->status == RD_OK;
        if (has_work && (!best || open->job->served_ns < best->job->served_ns)) {
            best = open;
        }
    }
    return best;
}

static void help_with(rd_pool *pool, loop *open) {
    pool->seats_taken++;
    open->helpers++;
    sit(open->job);
    pthread_mutex_unlock(&pool->lock);
    run_tasks(open, true);
    pthread_mutex_lock(&pool->lock);
    if (self.seated_for) {
        give_up_seat(pool);
    }
    open->helpers--; /* the loop and its job may be gone after this */
    pthread_cond_broadcast(&pool->helper_left);
}

static void wait_for_offer(rd_pool *pool, bool spin_first) {
    unsigned offers = pool->offers;
    if (spin_first) {
        pthread_mutex_unlock(&pool->lock);
        int64_t until_ns = clock_ns() + SPIN_NS;
        while (pool->offers == offers && pool->seats_taken < pool->seats && clock_ns() < until_ns) {
            spin_pause();
        }
        /* The offer is made under the lock: sleeping on it would waste the spin. */
        while (pthread_mutex_trylock(&pool->lock) != 0) {
            if (clock_ns() > until_ns) {
                pthread_mutex_lock(&pool->lock);
                break;
            }
            spin_pause();
        }
    }
    while (pool->offers == offers) {
        pthread_cond_wait(&pool->work_offered, &pool->lock);
    }
}

static void *run_worker(void *argument) {
    const worker *me = argument;
    rd_pool *pool = me->pool;
    self.worker = me->number;
    pthread_mutex_lock(&pool->lock);
    while (!pool->stopping) {
        loop *open = find_work(pool);
        if (open) {
            help_with(pool, open);
        } else {
            wait_for_offer(pool, pool->seats_taken < pool->seats);
        }
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

static void wait_for_helpers(rd_pool *pool, loop *closed) {
    while (closed->helpers > 0) {
        pthread_cond_wait(&pool->helper_left, &pool->lock);
    }
}

static void run_with_help(rd_pool *pool, loop *open) {
    open->driver_cpu = sched_getcpu();
    pthread_mutex_lock(&pool->lock);
    open->next = pool->loops;
    pool->loops = open;
    offer_work(pool);
    pthread_mutex_unlock(&pool->lock);

    run_tasks(open, false);

    pthread_mutex_lock(&pool->lock);
    loop **link = &pool->loops;
    while (*link != open) {
        link = &(*link)->next;
    }
    *link = open->next;
    pthread_mutex_unlock(&pool->lock);

    for (int64_t until_ns = clock_ns() + SPIN_NS; open->helpers > 0; spin_pause()) {
        if (clock_ns() > until_ns) {
            stand_aside(pool, wait_for_helpers, open);
        }
    }
}

bool rd_parallel_for(rd_job *job, size_t count, rd_task *task, void *context) {
    loop open = {.job = job, .task = task, .context = context, .count = count};
    bool enters = !self.seated_for && !self.in_task;
    if (enters && !rd_job_enter(job)) {
        return false;
    }
    if (count == 1 && !self.in_task) { /* its own loops may still use every core */
        if (rd_job_continue(job)) {
            task(context, 0, worker_number(job));
        }
    } else if (self.in_task || rd_job_workers(job) == 1) {
        run_tasks(&open, false);
    } else {
        run_with_help(job->pool, &open);
    }
    if (enters) {
        rd_job_leave(job);
    }
    return job->status == RD_OK;
}

unsigned rd_job_workers(const rd_job *job) {
    return job->pool ? job->pool->seats : 1;
}

/* ---- The pool ---- */

/* Workers block every signal, so that the program's own threads get them. */
static bool start_workers(rd_pool *pool) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    for (; pool->worker_count + 1 < pool->seats; pool->worker_count++) {
        worker *next = &pool->workers[pool->worker_count];
        *next = (worker){.pool = pool, .number = pool->worker_count + 1};
        if (pthread_create(&next->thread, NULL, run_worker, next) != 0) {
            break;
        }
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return pool->worker_count + 1 == pool->seats;
}

rd_pool *rd_pool_create(const rd_pool_desc *desc) {
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    unsigned seats = desc->threads ? desc->threads : online > 0 ? (unsigned)online : 1;
    rd_simd simd = desc->simd == RD_SIMD_BEST ? simd_best() : desc->simd;
    rd_pool *pool =
        rd_simd_supported(simd) ? calloc(1, sizeof *pool + seats * sizeof(worker)) : NULL;
    if (!pool) {
        return NULL;
    }
    pool->seats = seats;
    pool->simd = simd;
    pool->avoided_cpu = -1;
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->work_offered, NULL);
    pthread_cond_init(&pool->helper_left, NULL);
    if (!start_workers(pool)) {
        rd_pool_destroy(pool);
        return NULL;
    }
    return pool;
}

void rd_pool_destroy(rd_pool *pool) {
    if (!pool) {
        return;
    }
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pool->offers++;
    pthread_cond_broadcast(&pool->work_offered);
    pthread_mutex_unlock(&pool->lock);
    for (unsigned i = 0; i < pool->worker_count; i++) {
        pthread_join(pool->workers[i].thread, NULL);
    }
    pthread_cond_destroy(&pool->helper_left);
    pthread_cond_destroy(&pool->work_offered);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}

unsigned rd_pool_threads(const rd_pool *pool) {
    return pool->seats;
}

unsigned rd_pool_busy_threads(const rd_pool *pool) {
    return pool->seats_taken;
}

rd_simd rd_pool_simd(const rd_pool *pool) {
    return pool->simd;
}
