/* What this process may use of the machine, under its affinity and its cgroups, v1 or v2. */
#ifndef SERVER_MACHINE_H
#define SERVER_MACHINE_H

#include <stdint.h>

typedef struct machine {
    unsigned cores;
    uint64_t memory_bytes;
} machine;

/* `root` goes before /proc and /sys: "" for the real ones. */
machine machine_limits(const char *root);

#endif
