/* A JSON document as a tree of cJSON nodes in a job's memory, and errors that point into it. */
#ifndef PROTOCOL_JSON_JSON_H
#define PROTOCOL_JSON_JSON_H

#include "protocol/bytes.h"
#include "protocol/json/packed.h"
#include "protocol/problem.h"

#include <cjson/cJSON.h>

enum { JSON_MAX_DEPTH = 256 };

/* A function that takes a document and returns NULL or false has set its problem. */
typedef struct json_document {
    rd_job *job;
    problem *problem;
    /* Optional: what an array of numbers under this key is packed as. */
    packed_type (*packed_type_of)(const char *key, size_t length);
    cJSON *root;
} json_document;

/* Hooks cJSON's allocator: call before any thread starts. Outside json_parse it still uses malloc.
 */
void json_init(void);

/* The nodes belong to the job, so never pass them to cJSON_Delete. Keys may repeat, and numbers may
 * be NaN or infinite. */
cJSON *json_parse(const json_document *document, bytes content);

void *json_alloc(const json_document *document, size_t count, size_t size); /* zeroed */
char *json_copy_text(const json_document *document, const char *text, size_t length);
bool json_continue(const json_document *document); /* as rd_job_continue */

/* Adds a node of a cJSON type at the end of the parent, if there is one. The key is not copied. */
cJSON *json_add(const json_document *document, cJSON *parent, const char *key, int type);

/* The numbers that a node of type cJSON_Raw stands for. */
static inline packed_array *json_packed(const cJSON *node) {
    return (packed_array *)(void *)node->valuestring;
}

/* Sets the problem, with the node's JSON pointer, and returns false. The message is a predicate:
 * the pointer is put before it, as its subject. `below` is a path onward from the node, with no
 * leading slash, to what has no node of its own. */
bool json_fail(const json_document *document, const cJSON *node, problem_code code,
               const char *format, ...) __attribute__((format(printf, 4, 5)));
bool json_fail_below(const json_document *document, const cJSON *node, const char *below,
                     problem_code code, const char *format, ...)
    __attribute__((format(printf, 5, 6)));

/* Gives the problem that something else has set the node's pointer, and returns false. */
bool json_blame(const json_document *document, const cJSON *node);

#endif
