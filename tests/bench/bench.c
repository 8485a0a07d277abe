#include "tests/bench/bench.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

bench_settings settings = {.program = "build/rasterd", .repeats = 21};

static unsigned targets, targets_met;

void die(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fputs("bench: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    exit(EXIT_FAILURE);
}

void *allocate(size_t count, size_t size) {
    size_t bytes = (count * size / 64 + 1) * 64;
    void *block = aligned_alloc(64, bytes);
    if (!block) {
        die("out of memory");
    }
    return memset(block, 0, bytes);
}

bool is_selected(const char *workload) {
    return !settings.workload || strcmp(settings.workload, workload) == 0;
}

double now_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static int ascending(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

double median(double *values, size_t count) {
    qsort(values, count, sizeof *values, ascending);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

void race(contender *contenders, size_t count, unsigned repeats) {
    double *times = allocate(count * repeats, sizeof *times);
    for (unsigned frame = 0; frame < WARM_UP_FRAMES + repeats; frame++) {
        for (size_t i = 0; i < count; i++) {
            if (!contenders[i].run) {
                continue;
            }
            double start = now_ms();
            contenders[i].run(contenders[i].context, frame);
            if (frame >= WARM_UP_FRAMES) {
                times[i * repeats + frame - WARM_UP_FRAMES] = now_ms() - start;
            }
        }
    }
    for (size_t i = 0; i < count; i++) {
        contenders[i].median_ms = median(times + i * repeats, repeats);
    }
    free(times);
}

void begin_table(const char *title, const char *columns) {
    printf("\n### %s\n\n| %s | Target |\n|---|---|", title, columns);
    for (const char *bar = strchr(columns, '|'); bar; bar = strchr(bar + 1, '|')) {
        printf("---|");
    }
    putchar('\n');
}

void end_row(bool met, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    putchar(' ');
    vprintf(format, arguments);
    va_end(arguments);
    puts(met ? ": met |" : ": **missed** |");
    targets++;
    targets_met += met;
}

void end_row_at_least(double ratio, double target) {
    printf(" %.2f× |", ratio);
    end_row(ratio >= target, "≥ %g×", target);
}

void end_row_at_most(double ratio, double target) {
    printf(" %.2f× |", ratio);
    end_row(ratio <= target, "≤ %g×", target);
}

void end_row_without_target(void) {
    puts(" |");
}

void print_tally(void) {
    if (targets > 0) {
        printf("\n%u of %u targets met.\n", targets_met, targets);
    }
}
