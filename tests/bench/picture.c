#include "tests/bench/picture.h"

#include <math.h>
#include <png.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

static size_t pixel_count(const workload *load) {
    return (size_t)load->width * load->height;
}

void *picture_allocate(const workload *load) {
    return allocate(pixel_count(load), 4);
}

void picture_save(const workload *load, const char *author, const void *pixels) {
    if (!settings.save_dir) {
        return;
    }
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = load->width,
                       .height = load->height,
                       .format = load->output == RD_COLOR ? PNG_FORMAT_RGBA : PNG_FORMAT_GRAY};
    uint8_t *greys = picture_allocate(load);
    for (size_t i = 0; load->output == RD_DEPTH && i < pixel_count(load); i++) {
        float depth = ((const float *)pixels)[i];
        greys[i] = depth > 0 ? (uint8_t)fmin(fmax(80 + 160 * (load->distance - depth), 1), 255) : 0;
    }
    char path[PATH_BYTES];
    snprintf(path, sizeof path, "%s/%s-%s.png", settings.save_dir, load->name, author);
    mkdir(settings.save_dir, 0777);
    if (!png_image_write_to_file(&image, path, 0, load->output == RD_COLOR ? pixels : greys, 0,
                                 NULL)) {
        die("%s: %s", path, image.message);
    }
    free(greys);
}

/* Within 3 levels in each channel, or a thousandth of the depth. */
static bool pixels_agree(const workload *load, const void *left, size_t i, const void *right,
                         size_t j) {
    if (load->output == RD_DEPTH) {
        float a = ((const float *)left)[i], b = ((const float *)right)[j];
        return fabsf(a - b) <= 1e-3F * b;
    }
    const uint8_t *a = (const uint8_t *)left + 4 * i, *b = (const uint8_t *)right + 4 * j;
    return abs(a[0] - b[0]) <= 3 && abs(a[1] - b[1]) <= 3 && abs(a[2] - b[2]) <= 3;
}

void picture_compare(const workload *load, const void *our_pixels, const char *peer,
                     const void *peer_pixels) {
    picture_save(load, "rasterd", our_pixels);
    picture_save(load, peer, peer_pixels);
    size_t count = pixel_count(load), differing = 0, drawn = 0;
    for (size_t i = 0; i < count; i++) {
        differing += !pixels_agree(load, our_pixels, i, peer_pixels, i);
        drawn += !pixels_agree(load, peer_pixels, i, peer_pixels, 0);
    }
    if (drawn < count / 10 || differing > count / 200) {
        die("%s: %s draws on %.1f%% of the picture, and %.2f%% differs from ours; see --save",
            load->name, peer, 100.0 * (double)drawn / (double)count,
            100.0 * (double)differing / (double)count);
    }
}
