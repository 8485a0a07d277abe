#include "protocol/json/json.h"

#include "protocol/json/outline.h"
#include "protocol/text/encoding.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* cJSON's hooks are global and take no context, so the job travels with the thread. */
static _Thread_local rd_job *parsing_job;
static _Thread_local unsigned allocation_count;

static void *allocate_node(size_t size) {
    if (!parsing_job) {
        return malloc(size);
    }
    /* Refusing an allocation is the only way to stop cJSON at a deadline. */
    bool stop = ++allocation_count % 8192 == 0 && !rd_job_continue(parsing_job);
    return stop ? NULL : rd_alloc(parsing_job, size);
}

static void free_node(void *block) {
    if (!parsing_job) {
        free(block);
    }
}

void json_init(void) {
    cJSON_InitHooks(&(cJSON_Hooks){allocate_node, free_node});
}

/* Returns the first leaf that is left. */
static const json_leaf *attach_leaves(cJSON *node, const json_leaf *leaf) {
    for (; node; node = node->next) {
        if (node->type != cJSON_Number) {
            leaf = attach_leaves(node->child, leaf);
        } else if (leaf->type == cJSON_Number) {
            node->valuedouble = leaf++->number;
        } else {
            node->type = leaf->type;
            node->valuestring = leaf++->pointer;
        }
    }
    return leaf;
}

/* With no byte-order mark. Text that is UTF-8 already is not copied. */
static bool to_utf8(const json_document *document, bytes content, bytes *utf8) {
    enum { CHARACTERS_A_STEP = 1 << 18 };
    text_encoding encoding = text_encoding_of(content);
    *utf8 = content = bytes_after(content, encoding.mark_bytes);
    if (encoding.unit_bytes == 1) {
        return true;
    }
    char *text = rd_alloc(document->job, text_utf8_capacity(content.size, encoding));
    if (!text) {
        return problem_from_job(document->problem, document->job);
    }
    *utf8 = (bytes){(const uint8_t *)text, 0};
    while (content.size > 0 && json_continue(document)) {
        utf8->size += text_take_as_utf8(&content, encoding, CHARACTERS_A_STEP, text + utf8->size);
    }
    return content.size == 0;
}

cJSON *json_parse(const json_document *document, bytes content) {
    bytes utf8;
    json_outline outline;
    if (!to_utf8(document, content, &utf8) || !json_make_outline(document, utf8, &outline)) {
        return NULL;
    }
    parsing_job = document->job;
    cJSON *root = cJSON_ParseWithLengthOpts(outline.text.data, outline.text.size, NULL, true);
    parsing_job = NULL;
    if (root) {
        attach_leaves(root, outline.leaves.data);
    } else {
        problem_from_job(document->problem, document->job);
    }
    growable_free(&outline.text);
    growable_free(&outline.leaves);
    return root;
}

void *json_alloc(const json_document *document, size_t count, size_t size) {
    void *block = rd_alloc_zeroed(document->job, count ? count : 1, size);
    if (!block) {
        problem_from_job(document->problem, document->job);
    }
    return block;
}

char *json_copy_text(const json_document *document, const char *text, size_t length) {
    char *copy = rd_alloc(document->job, length + 1);
    if (!copy) {
        problem_from_job(document->problem, document->job);
        return NULL;
    }
    memcpy(copy, text, length);
    copy[length] = '\0';
    return copy;
}

bool json_continue(const json_document *document) {
    return rd_job_continue(document->job) || problem_from_job(document->problem, document->job);
}

cJSON *json_add(const json_document *document, cJSON *parent, const char *key, int type) {
    cJSON *node = json_alloc(document, 1, sizeof *node);
    if (node) {
        *node = (cJSON){.type = type, .string = (char *)key};
        cJSON_AddItemToArray(parent, node); /* links it, and allocates nothing */
    }
    return node;
}

/* Writes the way from `node` down to `target` at `length`, as far as there is room. Searching for
 * it when a request fails spares every reader from carrying a path. */
static bool find_pointer(const cJSON *node, const cJSON *target, char *pointer, size_t length) {
    pointer[length] = '\0';
    if (node == target) {
        return true;
    }
    size_t index = 0;
    for (const cJSON *child = node->child; child; child = child->next, index++) {
        if (child != target && !child->child) {
            continue;
        }
        char number[24];
        snprintf(number, sizeof number, "%zu", index);
        size_t end = length;
        if (end + 3 < PROBLEM_TEXT_BYTES) {
            pointer[end++] = '/';
        }
        const char *key = cJSON_IsObject(node) ? child->string : number;
        for (; *key && end + 3 < PROBLEM_TEXT_BYTES; key++) {
            if (*key == '~' || *key == '/') {
                pointer[end++] = '~';
                pointer[end++] = *key == '~' ? '0' : '1';
            } else {
                pointer[end++] = *key;
            }
        }
        if (find_pointer(child, target, pointer, end)) {
            return true;
        }
    }
    pointer[length] = '\0';
    return false;
}

__attribute__((format(printf, 5, 0))) static void
record_failure(const json_document *document, const cJSON *node, const char *below,
               problem_code code, const char *format, va_list arguments) {
    enum { SUBJECT_BYTES = 120 };
    char pointer[PROBLEM_TEXT_BYTES], detail[PROBLEM_TEXT_BYTES];
    find_pointer(document->root, node, pointer, 0);
    size_t length = strlen(pointer);
    if (below) {
        snprintf(pointer + length, sizeof pointer - length, "/%s", below);
        length = strlen(pointer);
    }
    size_t cut = length > SUBJECT_BYTES ? length - SUBJECT_BYTES : 0;
    int used = snprintf(detail, sizeof detail, "%s%.*s ", cut ? "..." : "", SUBJECT_BYTES,
                        length ? pointer + cut : "the body");
    vsnprintf(detail + used, sizeof detail - (size_t)used, format, arguments);
    problem_set_at(document->problem, code, pointer, detail);
}

bool json_fail(const json_document *document, const cJSON *node, problem_code code,
               const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    record_failure(document, node, NULL, code, format, arguments);
    va_end(arguments);
    return false;
}

bool json_fail_below(const json_document *document, const cJSON *node, const char *below,
                     problem_code code, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    record_failure(document, node, below, code, format, arguments);
    va_end(arguments);
    return false;
}

bool json_blame(const json_document *document, const cJSON *node) {
    char pointer[PROBLEM_TEXT_BYTES];
    problem cause = *document->problem;
    find_pointer(document->root, node, pointer, 0);
    if (problem_status(cause.code) < problem_status(PROBLEM_CANCELLED)) {
        document->problem->code = PROBLEM_NONE;
        problem_set_at(document->problem, cause.code, pointer, cause.detail);
    }
    return false;
}
