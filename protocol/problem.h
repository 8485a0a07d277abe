/* What went wrong with a request, and what was skipped. */
#ifndef PROTOCOL_PROBLEM_H
#define PROTOCOL_PROBLEM_H

#include "renderer/rasterd.h"

typedef enum problem_code {
    PROBLEM_NONE,
    PROBLEM_BAD_REQUEST,        /* 400 */
    PROBLEM_EMPTY_BODY,         /* 400 */
    PROBLEM_INVALID_JSON,       /* 400 */
    PROBLEM_UNAUTHORIZED,       /* 401 */
    PROBLEM_NOT_FOUND,          /* 404 */
    PROBLEM_ASSET_NOT_FOUND,    /* 404 */
    PROBLEM_METHOD_NOT_ALLOWED, /* 405 */
    PROBLEM_LIMIT_EXCEEDED,     /* 413 */
    PROBLEM_UNSUPPORTED_MEDIA,  /* 415 */
    PROBLEM_UNKNOWN_FIELD,      /* 422 */
    PROBLEM_INVALID_FIELD,      /* 422 */
    PROBLEM_CONFLICTING_FIELDS, /* 422 */
    PROBLEM_INVALID_MODEL,      /* 422 */
    PROBLEM_EMPTY_MODEL,        /* 422 */
    PROBLEM_INVALID_IMAGE,      /* 422 */
    PROBLEM_CANCELLED,          /* 499: only the log sees it */
    PROBLEM_INTERNAL,           /* 500 */
    PROBLEM_QUEUE_FULL,         /* 503 */
    PROBLEM_MEMORY_BUSY,        /* 503 */
    PROBLEM_DRAINING,           /* 503 */
    PROBLEM_STORAGE,            /* 503: the asset folder cannot be written */
    PROBLEM_TIMEOUT,            /* 504 */
    PROBLEM_COUNT
} problem_code;

enum { PROBLEM_TEXT_BYTES = 512, PROBLEM_JSON_BYTES = 8192, WARNINGS_BYTES = 1024 };

/* The texts are valid UTF-8 with no control characters, whatever the caller sent. */
typedef struct problem {
    problem_code code;
    char detail[PROBLEM_TEXT_BYTES];
    char pointer[PROBLEM_TEXT_BYTES]; /* JSON pointer to the field; empty if none */
} problem;

/* These record the first problem only, and return false so that a caller can return them. */
bool problem_set(problem *problem, problem_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
bool problem_set_at(problem *problem, problem_code code, const char *pointer, const char *detail);
bool problem_from_job(problem *problem, const rd_job *job); /* after a failed rd_ call */

unsigned problem_status(problem_code code);
const char *problem_name(problem_code code); /* the stable `code` of the reply */

/* Writes the RFC 9457 document, without allocating, and returns its length. */
size_t problem_to_json(const problem *problem, char json[PROBLEM_JSON_BYTES]);

/* Printable ASCII, joined by "; ", and so fit for a header. Repeats are dropped. */
typedef struct warnings {
    char text[WARNINGS_BYTES];
} warnings;

void warnings_add(warnings *warnings, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
