/* Time that never steps back. */
#ifndef PROTOCOL_CLOCK_H
#define PROTOCOL_CLOCK_H

#include <time.h>

static inline double monotonic_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

/* The time since the mark, which then moves to now. */
static inline double lap_ms(double *mark_ms) {
    double before_ms = *mark_ms;
    *mark_ms = monotonic_ms();
    return *mark_ms - before_ms;
}

#endif
