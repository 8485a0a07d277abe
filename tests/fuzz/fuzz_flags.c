/* Each line is an argument. */
#include "server/config.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = strndup((const char *)data, size), *rest = text, *arguments[16];
    size_t count = 0;
    while (rest && count < sizeof arguments / sizeof *arguments) {
        arguments[count++] = strsep(&rest, "\n");
    }
    config config;
    problem problem = {0};
    if (config_read(&config, count, arguments, &problem)) {
        assert(config.port <= 65535 && config.threads > 0 && config.max_body_bytes > 0);
    } else {
        assert(*problem.detail);
    }
    free(text);
    return 0;
}
