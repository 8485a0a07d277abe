/* Exchanges made from text, for the tests of requests. JSON is written with ' for ". */
#ifndef TESTS_SUPPORT_REQUEST_FIXTURE_H
#define TESTS_SUPPORT_REQUEST_FIXTURE_H

#include "protocol/exchange.h"

#include <stdlib.h>
#include <string.h>

typedef struct test_request {
    exchange exchange;
    named_file file;
    parameter parameters[8];
    char body[8192], query[512];
} test_request;

static inline void copy_requoted(char *to, const char *from, size_t room) {
    if (strlen(from) >= room) {
        abort();
    }
    do {
        *to++ = (char)(*from == '\'' ? '"' : *from);
    } while (*from++);
}

/* The query, which may be NULL, is "name=value&name=value" with nothing encoded. */
static inline exchange *make_request(test_request *request, rd_job *owner, const char *body,
                                     const char *query) {
    copy_requoted(request->body, body, sizeof request->body);
    copy_requoted(request->query, query ? query : "", sizeof request->query);
    request->file = (named_file){"", "", {(const uint8_t *)request->body, strlen(body)}};
    request->exchange = (exchange){
        .job = owner,
        .host.limits = {.max_pixels = 1 << 24, .max_triangles = 1000000, .max_body_bytes = 1 << 20},
        .files = &request->file,
        .file_count = 1,
        .parameters = request->parameters,
    };
    for (char *rest = query ? request->query : NULL; rest;) {
        char *value = strsep(&rest, "&"), *name = strsep(&value, "=");
        request->parameters[request->exchange.parameter_count++] = (parameter){name, value};
    }
    protocol_init();
    return &request->exchange;
}

#endif
