/* Wall time, for the stages of an exchange. */
#ifndef PROTOCOL_STOPWATCH_H
#define PROTOCOL_STOPWATCH_H

#include <time.h>

typedef struct timespec stopwatch;

static inline stopwatch stopwatch_start(void) {
    stopwatch now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now;
}

/* The time since the start or the last lap. */
static inline double stopwatch_lap_ms(stopwatch *watch) {
    stopwatch before = *watch;
    *watch = stopwatch_start();
    return (double)(watch->tv_sec - before.tv_sec) * 1e3 +
           (double)(watch->tv_nsec - before.tv_nsec) / 1e6;
}

#endif
