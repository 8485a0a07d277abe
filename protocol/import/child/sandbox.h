/* The system-call filter that a worker lives under. */
#ifndef PROTOCOL_IMPORT_CHILD_SANDBOX_H
#define PROTOCOL_IMPORT_CHILD_SANDBOX_H

#include <linux/filter.h>
#include <stdbool.h>

typedef struct sandbox {
    struct sock_filter program[256];
    unsigned short length;
} sandbox;

/* Compiles the filter. That takes longer than most imports, so the nursery does it, once. */
bool sandbox_prepare(sandbox *sandbox);

/* From here on the process can read and write the descriptors it has, map private memory up to
 * RLIMIT_DATA, and end. Every other call fails. */
bool sandbox_enter(const sandbox *sandbox);

/* Whether this is a sanitizer or coverage build, whose run time needs a looser filter. */
bool sandbox_is_instrumented(void);

/* In a coverage build, writes the counters. A worker is killed, and so never runs exit(). */
void sandbox_save_coverage(void);

#endif
