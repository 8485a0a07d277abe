/* No time counts until both sides have drawn the same picture. */
#ifndef TESTS_BENCH_PICTURE_H
#define TESTS_BENCH_PICTURE_H

#include "tests/bench/workload.h"

void *picture_allocate(const workload *load);

/* Writes NAME-AUTHOR.png, if pictures are being saved. */
void picture_save(const workload *load, const char *author, const void *pixels);

/* Saves both, and dies if they differ or are nearly empty. */
void picture_compare(const workload *load, const void *our_pixels, const char *peer,
                     const void *peer_pixels);

#endif
