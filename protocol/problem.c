#include "protocol/problem.h"

#include "protocol/text/utf8.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const struct {
    unsigned status;
    const char *name, *title;
} problems[PROBLEM_COUNT] = {
    [PROBLEM_NONE] = {200, "none", "No problem"},
    [PROBLEM_BAD_REQUEST] = {400, "bad_request", "Bad request"},
    [PROBLEM_EMPTY_BODY] = {400, "empty_body", "The body is empty"},
    [PROBLEM_INVALID_JSON] = {400, "invalid_json", "The body is not valid JSON"},
    [PROBLEM_UNAUTHORIZED] = {401, "unauthorized", "A valid token is needed"},
    [PROBLEM_NOT_FOUND] = {404, "not_found", "No such route"},
    [PROBLEM_ASSET_NOT_FOUND] = {404, "asset_not_found", "No such asset"},
    [PROBLEM_METHOD_NOT_ALLOWED] = {405, "method_not_allowed", "Method not allowed"},
    [PROBLEM_LIMIT_EXCEEDED] = {413, "limit_exceeded", "The request is past a limit"},
    [PROBLEM_UNSUPPORTED_MEDIA] = {415, "unsupported_media", "The body is in no known format"},
    [PROBLEM_UNKNOWN_FIELD] = {422, "unknown_field", "Unknown field"},
    [PROBLEM_INVALID_FIELD] = {422, "invalid_field", "Invalid field"},
    [PROBLEM_CONFLICTING_FIELDS] = {422, "conflicting_fields", "Fields contradict each other"},
    [PROBLEM_INVALID_MODEL] = {422, "invalid_model", "The model file is broken"},
    [PROBLEM_EMPTY_MODEL] = {422, "empty_model", "The model file has nothing to draw"},
    [PROBLEM_INVALID_IMAGE] = {422, "invalid_image", "The image is broken"},
    [PROBLEM_CANCELLED] = {499, "cancelled", "The request was cancelled"},
    [PROBLEM_INTERNAL] = {500, "internal", "Internal error"},
    [PROBLEM_QUEUE_FULL] = {503, "queue_full", "The queue is full"},
    [PROBLEM_MEMORY_BUSY] = {503, "memory_busy", "Other requests hold the memory"},
    [PROBLEM_DRAINING] = {503, "draining", "The server is shutting down"},
    [PROBLEM_STORAGE] = {503, "storage_failed", "The asset could not be stored"},
    [PROBLEM_TIMEOUT] = {504, "timeout", "The request ran out of time"},
};

unsigned problem_status(problem_code code) {
    return problems[code].status;
}

const char *problem_name(problem_code code) {
    return problems[code].name;
}

static bool is_control(uint32_t character) {
    return character < 0x20 || (character >= 0x7f && character < 0xa0) || character == 0x2028 ||
           character == 0x2029;
}

/* Replaces each byte of a control character, or of invalid UTF-8, with a question mark. */
static void clean(char *text) {
    for (size_t left = strlen(text); left > 0;) {
        uint32_t character;
        size_t length = utf8_decode(text, left, &character);
        if (length == 0 || is_control(character)) {
            *text = '?';
            length = 1;
        }
        text += length;
        left -= length;
    }
}

bool problem_set_at(problem *problem, problem_code code, const char *pointer, const char *detail) {
    if (problem->code == PROBLEM_NONE) {
        problem->code = code;
        snprintf(problem->pointer, sizeof problem->pointer, "%s", pointer);
        snprintf(problem->detail, sizeof problem->detail, "%s", detail);
        clean(problem->pointer);
        clean(problem->detail);
    }
    return false;
}

bool problem_set(problem *problem, problem_code code, const char *format, ...) {
    char detail[PROBLEM_TEXT_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    return problem_set_at(problem, code, "", detail);
}

bool problem_from_job(problem *problem, const rd_job *job) {
    switch (rd_job_status(job)) {
    case RD_CANCELLED:
        return problem_set(problem, PROBLEM_CANCELLED, "the caller went away");
    case RD_TIMED_OUT:
        return problem_set(problem, PROBLEM_TIMEOUT,
                           "the request did not finish within --timeout; ask for less at once, "
                           "or raise the flag");
    case RD_MEMORY_LIMIT:
        return problem_set(problem, PROBLEM_LIMIT_EXCEEDED,
                           "the request needs more memory than the %zu bytes of --max-memory; ask "
                           "for less at once, or raise the flag",
                           rd_job_budget(job) ? rd_budget_limit(rd_job_budget(job)) : SIZE_MAX);
    case RD_MEMORY_BUSY:
        return problem_set(problem, PROBLEM_MEMORY_BUSY,
                           "the memory of --max-memory is taken at the moment; try again");
    default:
        return problem_set(problem, PROBLEM_INTERNAL, "a step failed without giving a reason");
    }
}

/* The text is clean already, so only quotes and backslashes are left to escape. */
static char *append_member(char *end, const char *key, const char *text) {
    end += sprintf(end, ",\"%s\":\"", key);
    for (; *text; text++) {
        if (*text == '"' || *text == '\\') {
            *end++ = '\\';
        }
        *end++ = *text;
    }
    *end++ = '"';
    return end;
}

size_t problem_to_json(const problem *problem, char json[PROBLEM_JSON_BYTES]) {
    _Static_assert(PROBLEM_JSON_BYTES > 5 * PROBLEM_TEXT_BYTES, "two texts, each byte escaped");
    char *end = json + sprintf(json, "{\"status\":%u", problem_status(problem->code));
    end = append_member(end, "code", problem_name(problem->code));
    end = append_member(end, "title", problems[problem->code].title);
    end = append_member(end, "detail", problem->detail);
    if (problem->pointer[0]) {
        end = append_member(end, "pointer", problem->pointer);
    }
    return (size_t)(stpcpy(end, "}\n") - json);
}

static bool has_warning(const char *all, const char *text) {
    size_t length = strlen(text);
    for (const char *at = strstr(all, text); at; at = strstr(at + 1, text)) {
        bool starts = at == all || (at >= all + 2 && memcmp(at - 2, "; ", 2) == 0);
        if (starts && (at[length] == '\0' || at[length] == ';')) {
            return true;
        }
    }
    return false;
}

void warnings_add(warnings *warnings, const char *format, ...) {
    char text[WARNINGS_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (char *at = text; *at; at++) {
        if ((uint8_t)*at < 0x20 || (uint8_t)*at > 0x7e) {
            *at = '?';
        }
    }
    if (text[0] == '\0' || has_warning(warnings->text, text)) {
        return;
    }
    size_t used = strlen(warnings->text), room = sizeof warnings->text - used;
    if ((size_t)snprintf(warnings->text + used, room, "%s%s", used ? "; " : "", text) >= room) {
        memcpy(warnings->text + sizeof warnings->text - 4, "...", 4);
    }
}
