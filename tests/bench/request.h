/* A workload as requests to the daemon. */
#ifndef TESTS_BENCH_REQUEST_H
#define TESTS_BENCH_REQUEST_H

#include "tests/bench/daemon.h"
#include "tests/bench/workload.h"

typedef struct request {
    const workload *load;
    daemon_link *link;
    bool is_inline; /* else the mesh is an asset */
    unsigned views; /* cameras in one request; 0: `camera` */
    body scene;     /* all but the camera and the closing brace */
    double *stage_ms[STAGE_COUNT];
    unsigned sent;
} request;

/* Uploads the mesh unless it goes inline. `object` is JSON to draw in place of the mesh, or NULL.
 */
request request_create(daemon_link *link, const workload *load, bool is_inline, const char *object);
void request_destroy(request *call);

body request_camera(const request *call, unsigned frame); /* the scene's end; free its data */
void request_send(void *context, unsigned frame);         /* a contender */
double request_median_ms(request *call, stage which);     /* leaves out the warm-up */

#endif
