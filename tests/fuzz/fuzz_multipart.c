/* The first line is the Content-Type, and the rest the form. */
#include "server/input/multipart.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const uint8_t *end = memchr(data, '\n', size);
    if (!end) {
        return 0;
    }
    char *type = strndup((const char *)data, (size_t)(end - data));
    rd_job *job = rd_job_create(&(rd_job_desc){.budget = rd_budget_create(&(rd_budget_desc){0})});
    problem problem = {0};
    size_t count = 0;
    bytes body = {end + 1, size - (size_t)(end + 1 - data)};
    const named_file *files = multipart_split(job, type, body, &count, &problem);
    assert(!files == (problem.code != PROBLEM_NONE));
    for (size_t i = 0; files && i < count; i++) {
        assert(files[i].content.data >= end && !strchr(files[i].name, '\n'));
        end = files[i].content.data + files[i].content.size;
        assert(end <= data + size);
    }
    rd_budget *budget = rd_job_budget(job);
    rd_job_destroy(job);
    rd_budget_destroy(budget);
    free(type);
    return 0;
}
