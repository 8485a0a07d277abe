/* A request's exchange, on its way through the scheduler. */
#ifndef SERVER_HTTP_REQUEST_ATTEMPT_H
#define SERVER_HTTP_REQUEST_ATTEMPT_H

#include "server/http/request/request.h"

/* Both hand the request to the scheduler, or leave its problem set and return false. */
bool attempt_start(request *request);

/* After it found the memory taken. Second attempts run one at a time, with no other large request
 * beside them, so requests that each fit alone cannot keep failing one another. */
bool attempt_again(request *request);

/* The scheduler's `run`. */
void attempt_run(void *context);

#endif
