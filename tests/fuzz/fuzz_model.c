/* Every reader of our own: STL, OBJ, MTL, PLY, OFF, glTF, GLB, 3MF, ZIP, TGA and BMP. Each ends in
 * a problem, or in a result that the daemon takes. */
#include "protocol/import/import.h"
#include "tests/support/reading.h"

#include <assert.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bytes input = {data, size};
    bool is_image = content_sniff(input) == CONTENT_IMAGE;
    problem problem;
    bytes result = read_here(input, is_image, 8 << 20, &problem);
    assert(result.data ? unpack_here(result, is_image) == PROBLEM_NONE
                       : problem.code != PROBLEM_NONE);
    free((void *)result.data);
    return 0;
}
