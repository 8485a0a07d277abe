/* Writes a tile into the images. */
#include "renderer/kernels/rays/rays.h"
#include "renderer/kernels/shading/surface.h"

/* Copies 32-bit values, in rows or laid out as single samples are, to the part of the image that
 * the tile has in the region. */
static void write_values(const tile *tile, rd_output output, const void *values, bool in_rows) {
    const sample_layout *layout = tile->frame->layout;
    rectangle window = tile_window(tile);
    size_t bytes = (size_t)(window.right - window.left) * sizeof(float);
    size_t stride = (size_t)(tile->frame->region.right - tile->frame->region.left) * sizeof(float);
    char *destination = tile_destination(tile, output, window.left, window.top);
    for (int y = window.top; y < window.bottom; y++, destination += stride) {
        float row[TILE_SIDE * 4];
        if (in_rows) {
            memcpy(destination, (const float *)values + y * layout->tile_width + window.left, bytes);
            continue;
        }
        const float *first = (const float *)values + y / 4 * TILE_SIDE * BLOCK_SAMPLES + y % 4 * 4;
        char *target = bytes == sizeof row ? destination : (char *)row;
        UNROLLED for (int block = 0; block < TILE_SIDE; block += LANES / 4) {
            const float *quads[LANES / 4];
            UNROLLED for (int quad = 0; quad < LANES / 4; quad++) {
                quads[quad] = first + (block + quad) * BLOCK_SAMPLES;
            }
            vfloat gathered = load_quads(quads);
            memcpy(target + block * 16, &gathered, sizeof gathered);
        }
        if (target != destination) {
            memcpy(destination, row + window.left, bytes);
        }
    }
}

void write_color(const tile *tile, bool in_rows) {
    write_values(tile, RD_COLOR, tile->pixels, in_rows);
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
        store_int(&tile->pixels[at], (vint)(any(covered) ? choose(covered, depth_of(tile, mode, at, key), empty) : empty));
    }
    write_values(tile, RD_DEPTH, tile->pixels, false);
}

/* Objects' ids or triangles' numbers, through a table by slot. */
static void write_labels(tile *tile, rd_output output) {
    const frame *frame = tile->frame;
    int32_t *labels = buffer_fit(frame->job, &tile->record_of, tile->entry_count * PACKET_SIZE * sizeof *labels);
    if (!labels) {
        return;
    }
    labels[0] = output == RD_ID ? 0 : -1;
    for (size_t number = 1; number < tile->entry_count; number++) {
        const entry *next = &tile->entries[number];
        const rd_object *object = &frame->view->scene->objects[next->draw];
        const uint32_t *numbers = object->mesh->numbers + (size_t)next->packet * PACKET_SIZE;
        for (size_t lane = 0; lane < PACKET_SIZE; lane++) {
            labels[number * PACKET_SIZE + lane] = (int32_t)(output == RD_ID ? object->id : object->first_triangle + numbers[lane]);
        }
    }
    for (unsigned at = 0; at < TILE_SAMPLES; at += LANES) {
        store_int(&tile->pixels[at], gather(labels, load_int(&tile->slots[at])));
    }
    write_values(tile, output, tile->pixels, false);
}

static void write_normals(tile *tile) {
    memset(tile->shaded, 0, 3 * sizeof *tile->shaded);
    if (!shade_samples(tile, SHADE_NORMALS)) {
        return;
    }
    rectangle window = tile_window(tile);
    for (int y = window.top; y < window.bottom; y++) {
        float *destination = tile_destination(tile, RD_NORMAL, window.left, y);
        for (int x = window.left; x < window.right; x++) {
            int at = sample_index(tile->frame->layout, x, y);
            UNROLLED for (int axis = 0; axis < 3; axis++) {
                float value = tile->shaded[axis][at];
                *destination++ = isnan(value) ? 0 : value;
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
        write_labels(tile, RD_ID);
    }
    if (wanted[RD_TRIANGLE]) {
        write_labels(tile, RD_TRIANGLE);
    }
}

static void fill_window(const tile *tile, rd_output output, vint value) {
    rectangle window = tile_window(tile);
    size_t pixel_bytes = rd_output_pixel_bytes(output);
    size_t bytes = (size_t)(window.right - window.left) * pixel_bytes;
    size_t stride = (size_t)(tile->frame->region.right - tile->frame->region.left) * pixel_bytes;
    char *row = tile_destination(tile, output, window.left, window.top);
    for (int y = window.top; y < window.bottom; y++, row += stride) {
        size_t done = 0;
        for (; done + sizeof value <= bytes; done += sizeof value) {
            memcpy(row + done, &value, sizeof value);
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
