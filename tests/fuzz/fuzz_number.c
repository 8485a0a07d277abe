/* Any text that we take as a number must be to the bit what strtod makes of it. */
#include "protocol/text/number.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const char *text = (const char *)data;
    double value;
    const char *end = number_parse(text, text + size, &value);
    if (end) {
        char *copy = strndup(text, (size_t)(end - text)), *expected_end;
        double expected = strtod(copy, &expected_end);
        if (*expected_end || value != expected || signbit(value) != signbit(expected)) {
            abort();
        }
        free(copy);
    }
    return 0;
}
