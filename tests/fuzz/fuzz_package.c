/* An asset's notes, a NUL, and its content. The notes are signed here, or none would get far. */
#include "server/assets/package.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const uint8_t *end = memchr(data, 0, size);
    if (!end) {
        return 0;
    }
    rd_budget *budget = rd_budget_create(&(rd_budget_desc){0});
    exchange upload = {.job = rd_job_create(&(rd_job_desc){.budget = budget})};
    bytes notes = {data, (size_t)(end - data)}, content = {end + 1, size - notes.size - 1};
    if (size % 4) {
        asset_id checksum;
        char *text = rd_alloc(upload.job, notes.size + 80);
        asset_id_of(upload.job, &notes, 1, &checksum);
        notes.size = sprintf(text, "%ssha256 %s\n", (const char *)data, checksum.text);
        notes.data = (const uint8_t *)text;
    }
    if (package_to_upload(content, notes, &upload)) {
        for (size_t i = 0; i < upload.file_count; i++) {
            bytes file = upload.files[i].content;
            assert(file.data > end && file.data + file.size <= data + size);
        }
        package again;
        assert(package_from_upload(&upload, &again) || upload.problem.code);
    }
    rd_job_destroy(upload.job);
    rd_budget_destroy(budget);
    return 0;
}
