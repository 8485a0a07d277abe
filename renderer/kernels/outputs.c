/* Writes a tile into the images. */
#include "renderer/kernels/rays/rays.h"
#include "renderer/kernels/shading/surface.h"

enum { WIDEST_ROW = TILE_SIDE * 4 };

static size_t image_stride(const frame *frame, rd_output output) {
    return (size_t)(frame->region.right - frame->region.left) * pixel_bytes(output);
}

/* Images too large for the cache are written past it, which saves reading each line first. That
 * takes rows of whole cache lines. */
static bool can_stream(const tile *tile, rd_output output) {
    const frame *frame = tile->frame;
    size_t stride = image_stride(frame, output);
    size_t bytes = (size_t)(tile->window.right - tile->window.left) * pixel_bytes(output);
    uintptr_t start =
        (uintptr_t)tile_destination(tile, output, tile->window.left, tile->window.top);
    return frame->outgrows_cache && (start | stride | bytes) % 64 == 0;
}

INLINE void put(char *address, vint value, bool streaming) {
    if (streaming) {
        stream(address, value);
    } else {
        memcpy(address, &value, sizeof value);
    }
}

/* Copies tile->pixels, of 32 bits each, to the part of the image that the tile has in the region.
 */
static void write_pixels(const tile *tile, rd_output output) {
    int width = tile->frame->layout->tile_width;
    rectangle window = tile->window;
    bool whole_rows = window.right - window.left == width;
    bool streaming = whole_rows && can_stream(tile, output);
    size_t stride = image_stride(tile->frame, output);
    char *destination = tile_destination(tile, output, window.left, window.top);
    for (int y = window.top; y < window.bottom; y++, destination += stride) {
        float row[WIDEST_ROW];
        const float *first = (const float *)tile->pixels + (y & ~3) * width + (y & 3) * 4;
        char *target = whole_rows ? destination : (char *)row;
        for (int x = 0; x < width; x += LANES) {
            const float *quads[LANES / 4];
            UNROLLED for (int quad = 0; quad < LANES / 4; quad++) {
                quads[quad] = first + x * 4 + quad * 16;
            }
            put(target + x * 4, (vint)load_quads(quads), streaming);
        }
        if (!whole_rows) {
            memcpy(destination, row + window.left, (size_t)(window.right - window.left) * 4);
        }
    }
}

void write_color(const tile *tile) {
    write_pixels(tile, RD_COLOR);
}

static float empty_depth(const frame *frame) {
    return frame->view->depth_mode == RD_DEPTH_WINDOW ? 1 : 0;
}

/* Window depth runs from the near key to the far one, in perspective and parallel views alike. */
INLINE vfloat depth_of(const tile *tile, rd_depth_mode mode, unsigned at, vfloat key) {
    const frame *frame = tile->frame;
    if (mode == RD_DEPTH_WINDOW) {
        return (frame->near_key - key) / (frame->near_key - frame->far_key);
    }
    float unit = narrow(frame->unit);
    if (frame->orthographic) {
        return -key * unit;
    }
    if (mode == RD_DEPTH_Z) {
        return unit / key;
    }
    vfloat x = load(sample_x(frame->layout, at)) + (float)tile->left;
    vfloat y = load(sample_y(frame->layout, at)) + (float)tile->top;
    to_ideal_screen(frame, &x, &y);
    vtriple ray = clip_to_camera(frame, (vtriple){x, y, splat(1)});
    return unit / key * vsqrt(dot3(ray, ray));
}

static void write_depth(tile *tile) {
    vfloat far_key = splat(tile->frame->far_key), empty = splat(empty_depth(tile->frame));
    rd_depth_mode mode = tile->frame->view->depth_mode;
    for (unsigned at = 0; at < TILE_SAMPLES; at += LANES) {
        vfloat key = load(&tile->keys[at]);
        vmask covered = less(far_key, key);
        store_int(
            &tile->pixels[at],
            (vint)(any(covered) ? choose(covered, depth_of(tile, mode, at, key), empty) : empty));
    }
    write_pixels(tile, RD_DEPTH);
}

/* Objects' ids or triangles' numbers, through a table by slot. */
static void write_labels(tile *tile, rd_output output) {
    const frame *frame = tile->frame;
    int32_t *labels =
        buffer_fit(frame->job, &tile->record_of, tile->entry_count * PACKET_SIZE * sizeof *labels);
    if (!labels) {
        return;
    }
    labels[0] = output == RD_ID ? 0 : -1;
    for (size_t number = 1; number < tile->entry_count; number++) {
        const entry *next = &tile->entries[number];
        const rd_object *object = &frame->view->scene->objects[next->draw];
        const uint32_t *numbers = object->mesh->numbers + (size_t)next->packet * PACKET_SIZE;
        for (size_t lane = 0; lane < PACKET_SIZE; lane++) {
            labels[number * PACKET_SIZE + lane] =
                (int32_t)(output == RD_ID ? object->id : object->first_triangle + numbers[lane]);
        }
    }
    for (unsigned at = 0; at < TILE_SAMPLES; at += LANES) {
        store_int(&tile->pixels[at], gather(labels, load_int(&tile->slots[at])));
    }
    write_pixels(tile, output);
}

static void write_ids(tile *tile) {
    uint32_t draw_number = tile->entries[1].draw;
    for (size_t number = 2; number < tile->entry_count; number++) {
        if (tile->entries[number].draw != draw_number) {
            write_labels(tile, RD_ID);
            return;
        }
    }
    vint id = splat_int((int32_t)tile->frame->view->scene->objects[draw_number].id), none = {0};
    for (unsigned at = 0; at < TILE_SAMPLES; at += LANES) {
        store_int(&tile->pixels[at],
                  choose_int(exceeds(load_int(&tile->slots[at]), none), id, none));
    }
    write_pixels(tile, RD_ID);
}

static void write_normals(tile *tile) {
    memset(tile->shaded, 0, 3 * sizeof *tile->shaded);
    if (!shade_samples(tile, SHADE_NORMALS)) {
        return;
    }
    rectangle window = tile->window;
    for (int y = window.top; y < window.bottom; y++) {
        float *destination = tile_destination(tile, RD_NORMAL, window.left, y);
        for (int x = window.left; x < window.right; x++) {
            int at = sample_index(tile->frame->layout, x, y);
            UNROLLED for (int axis = 0; axis < 3; axis++) {
                float value = tile->shaded[axis][at];
                *destination++ = isfinite(value) ? value : 0;
            }
        }
    }
}

void write_data(tile *tile) {
    void *const *wanted = tile->frame->pixels;
    if (wanted[RD_DEPTH]) {
        write_depth(tile);
    }
    if (wanted[RD_NORMAL]) {
        write_normals(tile);
    }
    if (wanted[RD_ID]) {
        write_ids(tile);
    }
    if (wanted[RD_TRIANGLE]) {
        write_labels(tile, RD_TRIANGLE);
    }
}

static void fill_window(const tile *tile, rd_output output, vint value) {
    rectangle window = tile->window;
    size_t bytes = (size_t)(window.right - window.left) * pixel_bytes(output);
    size_t stride = image_stride(tile->frame, output);
    bool streaming = can_stream(tile, output);
    char *row = tile_destination(tile, output, window.left, window.top);
    for (int y = window.top; y < window.bottom; y++, row += stride) {
        size_t done = 0;
        for (; done + sizeof value <= bytes; done += sizeof value) {
            put(row + done, value, streaming);
        }
        for (; done < bytes; done += sizeof(int32_t)) {
            memcpy(row + done, &(int32_t){value[0]}, sizeof(int32_t));
        }
    }
}

void write_empty(const tile *tile) {
    const frame *frame = tile->frame;
    const vint empty[RD_OUTPUT_COUNT] = {
        [RD_COLOR] = splat_int((int32_t)frame->background_pixel),
        [RD_DEPTH] = (vint)splat(empty_depth(frame)),
        [RD_TRIANGLE] = splat_int(-1),
    };
    for (rd_output output = 0; output < RD_OUTPUT_COUNT; output++) {
        if (frame->pixels[output]) {
            fill_window(tile, output, empty[output]);
        }
    }
}
