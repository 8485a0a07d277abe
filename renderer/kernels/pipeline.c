/* A tile's way from its entries to the images. */
#include "renderer/kernels/kernels.h"
#include "renderer/kernels/rays/beam.h"
#include "renderer/kernels/rays/rays.h"
#include "renderer/kernels/visibility/zbuffer.h"
#include "renderer/methods/methods.h"

/* The classical methods sort out triangles. Points and lines are tested against what they leave. */
static void classical_fill(tile *tile) {
    method_fill(tile);
    for (size_t number = 1; number < tile->entry_count; number++) {
        if (!tile->entries[number].wide && rd_job_continue(tile->frame->job)) {
            draw_strokes(tile, test_kind_of(tile), number);
        }
    }
}

/* Leaves, at each sample, the surface that shows there. */
static bool find_visible(tile *tile) {
    clear_tile(tile);
    rd_visibility method = tile->frame->visibility;
    if (method == RD_SCANLINE || method == RD_PAINTER || method == RD_WARNOCK) {
        classical_fill(tile);
    } else if (method == RD_RAYCAST) {
        raycast_fill(tile);
    } else {
        zbuffer_fill(tile);
    }
    return rd_job_status(tile->frame->job) == RD_OK;
}

/* The same, but looks on through the holes that alpha cuts. */
static bool find_solid(tile *tile) {
    start_peeling(tile);
    for (bool more = true; more;) {
        memset(tile->shaded[3], 0, sizeof tile->shaded[3]);
        if (!rd_job_continue(tile->frame->job) || !find_visible(tile) ||
            !shade_samples(tile, SHADE_HOLES)) {
            return false;
        }
        more = false;
        for (unsigned at = 0; at < TILE_SAMPLES; at += LANES) {
            vmask holes = less(splat(0), load(&tile->shaded[3][at]));
            if (any(holes)) {
                peel(tile, at, holes);
                more = true;
            }
        }
    }
    return true;
}

static void paint_opaque(tile *tile) {
    if (tile->frame->layout->count > 1) {
        resolve_opaque(tile);
    } else {
        vint background = splat_int((int32_t)tile->frame->background_pixel);
        for (unsigned at = 0; at < TILE_SAMPLES; at += LANES) {
            store_int(&tile->pixels[at], background);
        }
        shade_samples(tile, SHADE_PIXELS);
    }
    write_color(tile);
}

/* Peels the surfaces off from front to back, so the order of objects does not matter. */
static void paint_layers(tile *tile) {
    start_peeling(tile);
    start_layers(tile);
    while (rd_job_continue(tile->frame->job) && find_visible(tile) && add_layer(tile)) {
        for (unsigned at = 0; at < TILE_SAMPLES; at += LANES) {
            peel(tile, at, exceeds(load_int(&tile->slots[at]), splat_int(0)));
        }
    }
    finish_layers(tile);
    write_color(tile);
}

static void draw_tile(tile *tile) {
    const frame *frame = tile->frame;
    /* Only its rays can tell what such a tile holds. */
    bool cast = frame->visibility == RD_RAYCAST;
    tile->keys_only = false;
    if (cast && !find_visible(tile)) {
        return;
    }
    if (tile->entry_count == 1) {
        write_empty(tile);
        return;
    }
    bool see_through = false, holes = false;
    for (size_t i = 1; frame->has_see_through && i < tile->entry_count; i++) {
        see_through |= frame->draws[tile->entries[i].draw].style->see_through;
        holes |= frame->draws[tile->entries[i].draw].style->has_holes;
    }
    void *const *wanted = frame->pixels;
    bool labels = wanted[RD_NORMAL] || wanted[RD_ID] || wanted[RD_TRIANGLE];
    bool opaque_color = wanted[RD_COLOR] && !see_through;
    tile->keys_only = !labels && !opaque_color;
    if (labels || wanted[RD_DEPTH] || opaque_color) {
        if (!(holes ? find_solid(tile) : cast || find_visible(tile))) {
            return;
        }
        if (opaque_color) {
            paint_opaque(tile);
        }
        write_data(tile);
    }
    if (wanted[RD_COLOR] && see_through) {
        paint_layers(tile);
    }
}

static void draw_tiles(tile *tile, const frame *frame, size_t first, size_t end) {
    for (size_t number = first; number < end && tile_begin(tile, frame, number); number++) {
        draw_tile(tile);
    }
    finish_streams();
}

extern const kernels table KERNEL(kernels);
const kernels table = {.bin = bin_chunk, .draw = draw_tiles, .walk = walk_scene};
