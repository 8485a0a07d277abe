/* What a worker that has been taken over could send the daemon. */
#include "tests/support/reading.h"

#include <assert.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    uint8_t *aligned = memcpy(malloc(size + (size == 0)), data, size);
    for (int wants_image = 0; wants_image < 2; wants_image++) {
        problem_code code = unpack_here((bytes){aligned, size}, wants_image);
        assert(code == PROBLEM_NONE ||
               code == (wants_image ? PROBLEM_INVALID_IMAGE : PROBLEM_INVALID_MODEL));
    }
    free(aligned);
    return 0;
}
