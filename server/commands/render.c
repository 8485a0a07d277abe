#include "server/commands/commands.h"

#include "protocol/clock.h"
#include "server/commands/output.h"
#include "server/commands/side_files.h"
#include "server/engine.h"
#include "server/files.h"
#include "server/input/unpack.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { QUIET_MS = 500, PROGRESS_GAP_MS = 100 };

typedef struct rendering {
    work work;             /* first: see engine.h */
    char folder[PATH_MAX]; /* of the input */

    pthread_mutex_t progress_lock;
    double start_ms, next_progress_ms;
    bool progress_shown;
} rendering;

static bool find_side_file(void *context, const char *name, bytes *content) {
    rendering *rendering = context;
    exchange *exchange = &rendering->work.exchange;
    int descriptor = side_file_open(rendering->folder, name);
    if (descriptor < 0) {
        return false;
    }
    bool found =
        file_read(exchange->job, descriptor, exchange->host.limits.max_body_bytes, content);
    close(descriptor);
    return found;
}

static void show_progress(void *context, size_t done, size_t count) {
    rendering *rendering = context;
    double now_ms = monotonic_ms();
    pthread_mutex_lock(&rendering->progress_lock);
    if (now_ms >= rendering->next_progress_ms && done > 0 && done < count) {
        double left_ms = (now_ms - rendering->start_ms) / (double)done * (double)(count - done);
        fprintf(stderr, "\r%zu of %zu views, about %.0f s left\033[K", done, count, left_ms / 1e3);
        rendering->next_progress_ms = now_ms + PROGRESS_GAP_MS;
        rendering->progress_shown = true;
    }
    pthread_mutex_unlock(&rendering->progress_lock);
}

static bool read_input(rendering *rendering, const char *path) {
    exchange *exchange = &rendering->work.exchange;
    size_t max_bytes = exchange->host.limits.max_body_bytes;
    bool piped = strcmp(path, "-") == 0;
    const char *shown = piped ? "the standard input" : path;
    int descriptor = piped ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    bytes content = {0};
    int error =
        descriptor >= 0 && file_read(exchange->job, descriptor, max_bytes, &content) ? 0 : errno;
    if (!piped && descriptor >= 0) {
        close(descriptor);
    }
    if (rd_job_status(exchange->job) != RD_OK) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    if (error == EFBIG) {
        return problem_set(&exchange->problem, PROBLEM_LIMIT_EXCEEDED,
                           "%s has more than the %zu bytes of --max-body", shown, max_bytes);
    }
    if (error || content.size == 0) {
        return problem_set(&exchange->problem, PROBLEM_BAD_REQUEST, "cannot read %s: %s", shown,
                           error ? strerror(error) : "it is empty");
    }
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    if (!piped && realpath(dirname(copy), rendering->folder)) {
        exchange->host.find_side_file = find_side_file;
    }
    const char *slash = strrchr(path, '/');
    return unpack_body(exchange, piped ? "" : slash ? slash + 1 : path, NULL, content);
}

static bool read_fields(exchange *exchange, const config *config) {
    parameter *fields = rd_alloc_array(exchange->job, config->operand_count, sizeof *fields);
    if (!fields) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    size_t count = 0;
    bool has_format = false;
    for (size_t i = 1; i < config->operand_count; i++) {
        char *value = config->operands[i];
        const char *name = strsep(&value, "=");
        if (!value) {
            return problem_set(&exchange->problem, PROBLEM_BAD_REQUEST,
                               "\"%s\" is not FIELD=VALUE, and render takes one FILE", name);
        }
        fields[count++] = (parameter){name, value};
        has_format |= strncasecmp(name, "format", 6) == 0;
    }
    const char *format = NULL;
    if (!has_format && !output_choose_format(config->output, &format, &exchange->problem)) {
        return false;
    }
    if (format) {
        fields[count++] = (parameter){"format", format};
    }
    exchange->parameters = fields;
    exchange->parameter_count = count;
    exchange->wants_archive = output_is_archive(config->output);
    return true;
}

static bool render(rendering *rendering, const config *config) {
    exchange *exchange = &rendering->work.exchange;
    if (!output_check(config->output, &exchange->problem) || !read_fields(exchange, config) ||
        !read_input(rendering, config->operands[0])) {
        return false;
    }
    rendering->start_ms = monotonic_ms();
    rendering->next_progress_ms = rendering->start_ms + QUIET_MS;
    exchange->host.on_progress = isatty(STDERR_FILENO) ? show_progress : NULL;
    bool rendered = (rd_job_enter(exchange->job) && exchange_render(exchange)) ||
                    problem_from_job(&exchange->problem, exchange->job);
    rd_job_leave(exchange->job);
    if (rendering->progress_shown) {
        fputs("\r\033[K", stderr);
    }
    if (*exchange->warnings.text) {
        fprintf(stderr, "rasterd: warning: %s\n", exchange->warnings.text);
    }
    return rendered && output_write(config->output, &exchange->reply, &exchange->problem);
}

bool command_render(const config *config, problem *problem) {
    engine engine = {0};
    rendering rendering = {.progress_lock = PTHREAD_MUTEX_INITIALIZER};
    if (engine_start(&engine, config, false, problem) &&
        !(work_begin(&rendering.work, &engine, config->timeout_ms) && render(&rendering, config))) {
        *problem = rendering.work.exchange.problem;
    }
    work_end(&rendering.work);
    engine_stop(&engine);
    return !problem->code;
}
