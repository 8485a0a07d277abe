/* What the benchmark's sections share: settings, the stopwatch and the tables' last column. */
#ifndef TESTS_BENCH_BENCH_H
#define TESTS_BENCH_BENCH_H

#include "renderer/rasterd.h"

#define LENGTH(array) (sizeof(array) / sizeof *(array))

enum { MAX_REPEATS = 10000, WARM_UP_FRAMES = 2, PATH_BYTES = 4096 };

typedef struct bench_settings {
    const char *workload; /* NULL: all */
    const char *save_dir; /* NULL: keep no pictures */
    const char *program;  /* the rasterd binary */
    bool ours_only, srgb;
    unsigned repeats, threads;
    rd_simd simd;
} bench_settings;

extern bench_settings settings;

_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));
void *allocate(size_t count, size_t size); /* zeroed and aligned to 64 bytes, or it dies */
bool is_selected(const char *workload);

double now_ms(void);
double median(double *values, size_t count); /* sorts them */

typedef struct contender {
    void (*run)(void *context, unsigned frame); /* NULL: sits out */
    void *context;
    double median_ms;
} contender;

/* After a warm-up, runs the contenders in turn on each frame, and fills in their medians. */
void race(contender *contenders, size_t count, unsigned repeats);

void begin_table(const char *title, const char *columns);

/* Each ends a row with its target, and whether that is met. */
void end_row(bool met, const char *format, ...) __attribute__((format(printf, 2, 3)));
void end_row_at_least(double ratio, double target);
void end_row_at_most(double ratio, double target);
void end_row_without_target(void);
void print_tally(void);

void bench_render(void);
void bench_floor(void);
void bench_threads(void);
void bench_outputs(void);
void bench_methods(void);
void bench_rays(void);
void bench_pvs(void);
void bench_requests(void);
void bench_footprint(void);
void bench_scaling(void);
void bench_models(void);

#endif
