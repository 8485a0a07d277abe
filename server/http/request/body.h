/* A body as it arrives. It has a job of its own, so that it outlasts a failed attempt. */
#ifndef SERVER_HTTP_REQUEST_BODY_H
#define SERVER_HTTP_REQUEST_BODY_H

#include "server/http/service.h"

typedef struct body {
    service *service;
    size_t announced; /* by Content-Length; else 0 */
    size_t received;  /* kept or not */
    rd_job *job;
    uint8_t *data;
    size_t size, capacity;
} body;

bool body_check_size(const body *body, size_t size, problem *problem);
bool body_append(body *body, bytes data, problem *problem);
void body_free(body *body);

#endif
