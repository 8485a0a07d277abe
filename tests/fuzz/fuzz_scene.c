/* Whole requests: a line of query parameters, then a body for each route that reads JSON. */
#include "protocol/import/import.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_PARAMETERS = 16 };

static const asset *find_asset(void *context, const char *id, problem *problem) {
    (void)id, (void)problem;
    return context;
}

static bool add_asset(exchange *exchange) {
    const asset *asset = exchange_read_asset(exchange, exchange->job);
    return asset && exchange_describe_asset(exchange, "0", asset);
}

static void run(bool (*route)(exchange *), exchange request) {
    static const uint8_t texels[] = {255, 0, 0, 255, 0, 255, 0, 99};
    rd_budget *budget = rd_budget_create(&(rd_budget_desc){.limit_bytes = 64 << 20});
    request.job = rd_job_create(&(rd_job_desc){.budget = budget, .timeout_ms = 500});
    asset image = {.texture = rd_texture_create(request.job, &(rd_texture_desc){2, 1, texels})};
    request.host = (exchange_host){.limits = {.max_pixels = 4096, .max_triangles = 5000},
                                   .find_asset = find_asset,
                                   .context = &image};
    bool done = route(&request);
    if (done != (request.problem.code == PROBLEM_NONE) ||
        request.problem.code == PROBLEM_INTERNAL) {
        abort();
    }
    rd_job_destroy(request.job);
    rd_budget_destroy(budget);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const uint8_t *line_end = memchr(data, '\n', size);
    if (!line_end) {
        return 0;
    }
    named_file body = {"", "", {line_end + 1, size - (size_t)(line_end + 1 - data)}};
    /* Files go to the importer's child process, which has fuzz targets of its own. */
    if (content_sniff(body.content) != CONTENT_JSON || memmem(data, size, "model_format", 12) ||
        memmem(data, size, ";base64", 7)) {
        return 0;
    }
    parameter parameters[MOST_PARAMETERS];
    exchange request = {.files = &body, .file_count = 1, .parameters = parameters};
    char *query = strndup((const char *)data, (size_t)(line_end - data));
    for (char *rest = *query ? query : NULL; rest && request.parameter_count < MOST_PARAMETERS;) {
        char *value = strsep(&rest, "&"), *name = strsep(&value, "=");
        parameters[request.parameter_count++] = (parameter){name, value};
    }
    protocol_init();
    run(exchange_render, request);
    run(exchange_pvs, request);
    run(exchange_color, request);
    run(add_asset, request);
    free(query);
    return 0;
}
