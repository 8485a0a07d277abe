#include "server/input/unpack.h"

#include "server/input/gzip.h"
#include "server/input/multipart.h"

#include <string.h>

/* part.stl.gz becomes part.stl. `spare_bytes` is how much more all the files may yet swell. */
static bool undo_gzip(exchange *exchange, named_file *file, size_t *spare_bytes) {
    if (!gzip_detect(file->content)) {
        return true;
    }
    size_t max_bytes = *spare_bytes + file->content.size;
    if (!gzip_undo(exchange->job, &file->content, max_bytes, &exchange->problem)) {
        return false;
    }
    *spare_bytes = max_bytes - file->content.size;
    size_t length = strlen(file->name);
    if (length > 3 && strcasecmp(file->name + length - 3, ".gz") == 0) {
        char *name = rd_alloc_zeroed(exchange->job, length - 2, 1);
        if (!name) {
            return problem_from_job(&exchange->problem, exchange->job);
        }
        file->name = memcpy(name, file->name, length - 3);
    }
    return true;
}

/* `-F model_format=obj` says how to read the other parts, so it must not count as one of them. */
static bool take_model_format(exchange *exchange, named_file *files, size_t *count) {
    size_t at = 0;
    while (at < *count && (*files[at].name || strcasecmp(files[at].field, "model_format") != 0)) {
        at++;
    }
    if (at == *count || *count == 1) {
        return true;
    }
    bytes value = files[at].content;
    char *text = rd_alloc_zeroed(exchange->job, value.size + 1, 1);
    parameter *parameters =
        rd_alloc_array(exchange->job, exchange->parameter_count + 1, sizeof *parameters);
    if (!text || !parameters) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    parameters[0] = (parameter){files[at].field, memcpy(text, value.data, value.size)};
    for (size_t i = 0; i < exchange->parameter_count; i++) {
        parameters[i + 1] = exchange->parameters[i];
    }
    exchange->parameters = parameters;
    exchange->parameter_count++;
    memmove(files + at, files + at + 1, (--*count - at) * sizeof *files);
    return true;
}

bool unpack_body(exchange *exchange, const char *name, const char *content_type, bytes body) {
    named_file *files = rd_alloc(exchange->job, sizeof *files);
    if (!files) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    *files = (named_file){.name = name, .field = "", .content = body};
    size_t count = 1, spare_bytes = exchange->host.limits.max_body_bytes - body.size;
    if (!undo_gzip(exchange, files, &spare_bytes)) {
        return false;
    }
    if (files->content.size && multipart_detect(content_type)) {
        files = multipart_split(exchange->job, content_type, files->content, &count,
                                &exchange->problem);
        if (!files || !take_model_format(exchange, files, &count)) {
            return false;
        }
    }
    /* A plain body may be a .gz file that was compressed again on its way. */
    for (size_t i = 0; i < count; i++) {
        if (!undo_gzip(exchange, &files[i], &spare_bytes)) {
            return false;
        }
    }
    exchange->files = files;
    exchange->file_count = count;
    return true;
}
