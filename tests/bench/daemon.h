/* A daemon of the benchmark's own on the loopback address, and one kept-alive connection to it. */
#ifndef TESTS_BENCH_DAEMON_H
#define TESTS_BENCH_DAEMON_H

#include "tests/bench/bench.h"

#include <sys/types.h>

typedef struct body {
    char *data;
    size_t size;
} body;

typedef enum stage { PARSE, RENDER, ENCODE, STAGE_COUNT } stage;

typedef struct daemon_link {
    pid_t pid;
    int socket;
    body reply; /* to the last request, with a NUL after it */
    size_t capacity;
    double stage_ms[STAGE_COUNT];
} daemon_link;

/* The program ends when the benchmark does. Its output is dropped. */
pid_t spawn(const char *const *arguments);
bool succeeds(pid_t pid); /* waits for it */

daemon_link daemon_start(void);
void daemon_stop(daemon_link *link);

/* Sends the pieces as one body and reads the whole reply. Dies unless the status is 2xx. */
void daemon_post(daemon_link *link, const char *path, const body *pieces, size_t count);

double daemon_peak_mib(const daemon_link *link);   /* resident, since it started */
double daemon_family_mib(const daemon_link *link); /* resident now, with its children */

#endif
