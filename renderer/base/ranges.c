#include "renderer/base/ranges.h"

typedef struct loop {
    size_t count, grain;
    range_task *task;
    void *context;
} loop;

static void run_range(void *context, size_t index, unsigned worker) {
    (void)worker;
    const loop *work = context;
    size_t begin = index * work->grain;
    size_t end = work->count - begin > work->grain ? begin + work->grain : work->count;
    work->task(work->context, begin, end);
}

bool for_each_range(rd_job *job, size_t count, size_t grain, range_task *task, void *context) {
    loop work = {count, grain, task, context};
    if (count > grain) {
        rd_parallel_for(job, range_count(count, grain), run_range, &work);
    } else if (count > 0) {
        task(context, 0, count);
    }
    return rd_job_status(job) == RD_OK;
}
