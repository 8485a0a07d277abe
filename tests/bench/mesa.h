/* A workload, ready to be drawn by Mesa's llvmpipe at its best: buffers resident, a shader made for
 * this one scene with its lights as constants, no sRGB, and a depth pre-pass if that is faster. */
#ifndef TESTS_BENCH_MESA_H
#define TESTS_BENCH_MESA_H

#include "tests/bench/workload.h"

typedef struct mesa mesa;

/* One at a time. The workload must outlive it. */
mesa *mesa_create(const workload *load);
void mesa_destroy(mesa *peer);
const char *mesa_version(void);
bool mesa_uses_prepass(const mesa *peer);

void mesa_upload(mesa *peer, const geometry *mesh);
void mesa_queue(mesa *peer, unsigned frame); /* starts a frame, and does not wait for it */
void mesa_draw(void *peer, unsigned frame);  /* waits, but reads nothing back */

/* The last frame as rasterd would give it: RGBA, or depth along the view axis. */
void mesa_read(mesa *peer, void *pixels);

#endif
