/* What decodes gives six bits for each digit, and stays within its stated room. */
#include "protocol/text/base64.h"

#include <ctype.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint8_t *decoded = malloc(base64_capacity(size));
    size_t result, digits = 0;
    for (size_t i = 0; i < size; i++) {
        digits += !isspace(data[i]) && data[i] != '=';
    }
    bool valid = base64_decode((const char *)data, size, decoded, &result);
    if (valid ? result != digits * 6 / 8 : result > size) {
        abort();
    }
    free(decoded);
    return 0;
}
