#include "server/input/multipart.h"

#include "protocol/growable.h"

#include <stdio.h>
#include <string.h>

enum { MAX_BOUNDARY_BYTES = 200, MAX_NAME_BYTES = 1024 };

typedef struct form {
    rd_job *job;
    problem *problem;
    bytes rest;
    char delimiter[3 + MAX_BOUNDARY_BYTES + 1]; /* a line feed, two hyphens and the boundary */
    size_t delimiter_size;
    bool crlf; /* the first delimiter's line ends as the standard says */
} form;

static bool take_prefix(bytes *text, const char *prefix) {
    size_t size = strlen(prefix);
    if (text->size < size || strncasecmp((const char *)text->data, prefix, size) != 0) {
        return false;
    }
    *text = bytes_after(*text, size);
    return true;
}

static void skip_blanks(bytes *text) {
    while (take_prefix(text, " ") || take_prefix(text, "\t")) {
    }
}

static bool is_one_of(uint8_t byte, const char *set) {
    return byte && strchr(set, byte);
}

static bytes take_until(bytes *text, const char *stops) {
    bytes taken = {text->data, 0};
    while (taken.size < text->size && !is_one_of(taken.data[taken.size], stops)) {
        taken.size++;
    }
    *text = bytes_after(*text, taken.size);
    return taken;
}

/* The value of `; key=value` or `; key="value"` in a header; empty if there is none. A backslash
 * escapes nothing: browsers and curl send a quote as %22, and Windows paths as they are. */
static bytes find_attribute(bytes header, const char *key) {
    for (take_until(&header, ";"); take_prefix(&header, ";"); take_until(&header, ";")) {
        skip_blanks(&header);
        bytes name = take_until(&header, "=; \t");
        skip_blanks(&header);
        take_prefix(&header, "=");
        skip_blanks(&header);
        bytes value = take_until(&header, take_prefix(&header, "\"") ? "\"" : "; \t\r");
        if (take_prefix(&name, key) && name.size == 0) {
            return value;
        }
    }
    return (bytes){header.data, 0};
}

static bool copy_name(form *form, bytes name, const char **copy) {
    bool plain = name.size <= MAX_NAME_BYTES;
    for (size_t i = 0; plain && i < name.size; i++) {
        plain = name.data[i] >= ' ';
    }
    if (!plain) {
        return problem_set(form->problem, PROBLEM_BAD_REQUEST,
                           "a name in the form has a control character, or more than %d bytes",
                           MAX_NAME_BYTES);
    }
    char *text = rd_alloc(form->job, name.size + 1);
    if (!text) {
        return problem_from_job(form->problem, form->job);
    }
    memcpy(text, name.data, name.size);
    text[name.size] = '\0';
    *copy = text;
    return true;
}

/* Takes what comes before the next delimiter, and the delimiter. */
static bool take_part(form *form, bytes *part) {
    for (bytes rest = form->rest; rd_job_continue(form->job);) {
        const uint8_t *found = memmem(rest.data, rest.size, form->delimiter, form->delimiter_size);
        if (!found) {
            return problem_set(form->problem, PROBLEM_BAD_REQUEST,
                               "the form is cut short: it must end with the line \"%s--\"",
                               form->delimiter + 1);
        }
        rest = bytes_after(rest, (size_t)(found - rest.data) + form->delimiter_size);
        if (rest.size == 0 || is_one_of(rest.data[0], "-\r\n \t")) {
            *part = (bytes){form->rest.data, (size_t)(found - form->rest.data)};
            form->rest = rest;
            return true;
        }
    }
    return problem_from_job(form->problem, form->job);
}

/* `part` starts with the end of its delimiter's line. */
static bool read_part(form *form, bytes part, named_file *file) {
    *file = (named_file){.name = "", .field = ""};
    part.size -= form->crlf && part.size && part.data[part.size - 1] == '\r';
    take_until(&part, "\n");
    while (take_prefix(&part, "\n") && !take_prefix(&part, "\r\n") && !take_prefix(&part, "\n")) {
        bytes header = take_until(&part, "\n");
        if (take_prefix(&header, "Content-Disposition:") &&
            !(copy_name(form, find_attribute(header, "name"), &file->field) &&
              copy_name(form, find_attribute(header, "filename"), &file->name))) {
            return false;
        }
    }
    file->content = part;
    return true;
}

static bool open_form(form *form, const char *content_type) {
    bytes header = {(const uint8_t *)content_type, strlen(content_type)};
    bytes boundary = find_attribute(header, "boundary");
    if (boundary.size == 0 || boundary.size > MAX_BOUNDARY_BYTES) {
        return problem_set(form->problem, PROBLEM_BAD_REQUEST,
                           "the form's Content-Type needs a boundary of 1 to %d characters",
                           MAX_BOUNDARY_BYTES);
    }
    form->delimiter_size = (size_t)snprintf(form->delimiter, sizeof form->delimiter, "\n--%.*s",
                                            (int)boundary.size, (const char *)boundary.data);
    bytes preamble;
    if (!take_prefix(&form->rest, form->delimiter + 1) && !take_part(form, &preamble)) {
        return false;
    }
    skip_blanks(&form->rest);
    form->crlf = form->rest.size && form->rest.data[0] == '\r';
    return true;
}

/* A client that is told this type, and given a plain body, sends no boundary. */
bool multipart_detect(const char *content_type) {
    return content_type && strncasecmp(content_type, "multipart/form-data", 19) == 0 &&
           strcasestr(content_type, "boundary");
}

named_file *multipart_split(rd_job *job, const char *content_type, bytes body, size_t *count,
                            problem *problem) {
    form form = {.job = job, .problem = problem, .rest = body};
    if (!open_form(&form, content_type)) {
        return NULL;
    }
    growable files = {.job = job};
    for (*count = 0; !take_prefix(&form.rest, "--"); ++*count) {
        if (*count == MAX_FILES) {
            problem_set(problem, PROBLEM_LIMIT_EXCEEDED,
                        "the form has more than the fixed limit of %d parts", MAX_FILES);
            return NULL;
        }
        bytes part = {0};
        named_file file;
        if (!take_part(&form, &part) || !read_part(&form, part, &file)) {
            return NULL;
        }
        if (!growable_append(&files, &file, sizeof file)) {
            problem_from_job(problem, job);
            return NULL;
        }
    }
    if (*count == 0) {
        problem_set(problem, PROBLEM_EMPTY_BODY, "the form is empty; send a scene or a model file");
    }
    return files.data;
}
