/* Visibility by ray casting. The rays of a cell, 4 x 4 blocks, walk the trees as one beam, which
 * ends at the farthest of their hits. A cell is the same for any width of vector. */
#include "renderer/kernels/rays/beam.h"
#include "renderer/kernels/rays/pierce.h"
#include "renderer/kernels/rays/rays.h"
#include "renderer/kernels/visibility/zbuffer.h"

enum { CELL_BLOCKS = CELL_SIDE * CELL_SIDE, CELL_SAMPLES = CELL_BLOCKS * BLOCK_SAMPLES };

/* In pixels. A sample that lies on an edge but for rounding then follows the top-left rule. */
#define NUDGE_X 0x1p-22
#define NUDGE_Y 0x1p-32

typedef struct cell {
    beam beam;
    tile *tile;
    test_kind kind;
    unsigned first_sample;
    /* On the ideal screen: each block's bounds, and each sample's ray, which is NaN if it has none.
     */
    _Alignas(64) float low[2][CELL_BLOCKS];
    float high[2][CELL_BLOCKS];
    float x[CELL_SAMPLES], y[CELL_SAMPLES];
} cell;

/* Where the cell's sample is in the tile. */
INLINE unsigned tile_sample(const cell *rays, unsigned sample) {
    const unsigned row = CELL_SIDE * BLOCK_SAMPLES;
    return rays->first_sample + sample / row * TILE_SIDE * BLOCK_SAMPLES + sample % row;
}

static void aim_rays(cell *rays) {
    const tile *tile = rays->tile;
    const frame *frame = tile->frame;
    for (unsigned sample = 0; sample < CELL_SAMPLES; sample += LANES) {
        unsigned at = tile_sample(rays, sample);
        vfloat x = load(sample_x(frame->layout, at)) + (float)tile->left;
        vfloat y = load(sample_y(frame->layout, at)) + (float)tile->top;
        vmask aimed =
            frame->distortion.present ? undistort(frame, &x, &y) : lanes_from_bits(ALL_LANES);
        store(&rays->x[sample], choose(aimed, x, splat(NAN)));
        store(&rays->y[sample], choose(aimed, y, splat(NAN)));
    }
}

/* Here a lane is a block. */
static void bound_blocks(const float *places, float *lows, float *highs) {
    _Alignas(64) static const uint32_t blocks[] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                   8, 9, 10, 11, 12, 13, 14, 15};
    for (unsigned first = 0; first < CELL_BLOCKS; first += LANES) {
        vfloat low = splat(INFINITY), high = splat(-INFINITY);
        UNROLLED for (unsigned sample = 0; sample < BLOCK_SAMPLES; sample += 4) {
            vfloat columns[4];
            load_rows(places + sample, BLOCK_SAMPLES, &blocks[first], columns);
            UNROLLED for (int k = 0; k < 4; k++) {
                low = vmin(columns[k], low);
                high = vmax(columns[k], high);
            }
        }
        store(&lows[first], low);
        store(&highs[first], high);
    }
}

/* The beam ends just behind the farthest surface so far, so that ties are still found. */
static void shorten_beam(cell *rays) {
    const frame *frame = rays->beam.frame;
    vfloat keys = splat(INFINITY);
    for (unsigned sample = 0; sample < CELL_SAMPLES; sample += LANES) {
        vmask aimed = at_most(splat(-INFINITY), load(&rays->x[sample]));
        keys = choose(aimed, vmin(load(&rays->tile->keys[tile_sample(rays, sample)]), keys), keys);
    }
    double z = frame_key(frame, least_lane(keys));
    rays->beam.length =
        (float)lesser(z * (1 + 2 * RAY_SLACK) - rays->beam.start, rays->beam.length);
}

/* Fits the beam's sides around the rays. False if there are none. */
static bool shape_beam(cell *rays) {
    const frame *frame = rays->beam.frame;
    double middle[2], half[2];
    for (int axis = 0; axis < 2; axis++) {
        bound_blocks(axis ? rays->y : rays->x, rays->low[axis], rays->high[axis]);
        vfloat lows = splat(INFINITY), highs = splat(-INFINITY);
        for (unsigned block = 0; block < CELL_BLOCKS; block += LANES) {
            lows = vmin(lows, load(&rays->low[axis][block]));
            highs = vmax(highs, load(&rays->high[axis][block]));
        }
        double low = least_lane(lows), high = most_lane(highs);
        middle[axis] =
            (low + high) / 2 - frame->camera_to_clip.m[axis][frame->orthographic ? 3 : 2];
        half[axis] = (high - low) / 2 + 0x1p-10;
    }
    beam *beam = &rays->beam;
    for (int axis = 0; axis < 2; axis++) {
        double by_x = frame->clip_to_camera[axis][0], by_y = frame->clip_to_camera[axis][1];
        double centre = by_x * middle[0] + by_y * middle[1];
        double reach = fabs(by_x) * half[0] + fabs(by_y) * half[1];
        reach += RAY_SLACK * (reach + fabs(by_x * middle[0]) + fabs(by_y * middle[1]));
        beam->shear[axis] = frame->orthographic ? 0 : narrow(centre);
        beam->high_slope[axis] = frame->orthographic ? 0 : narrow(reach);
        beam->low_slope[axis] = -beam->high_slope[axis];
        double w = frame_w(frame, beam->start);
        beam->low[axis] = narrow((centre - reach) * w);
        beam->high[axis] = narrow((centre + reach) * w);
    }
    return half[0] > 0;
}

/* As bits, the blocks under the triangle's box on the screen. */
INLINE unsigned blocks_under(const cell *rays, const rd_vec3 corners[3]) {
    const frame *frame = rays->beam.frame;
    rd_vec3 low = {INFINITY, INFINITY, 0}, high = {-INFINITY, -INFINITY, 0};
    UNROLLED for (int i = 0; i < 3; i++) {
        double w = frame_w(frame, corners[i].z);
        if (!(w > 0)) {
            return (1U << CELL_BLOCKS) - 1;
        }
        rd_vec3 place = vec3_scale(corners[i], 1 / w);
        low = vec3_min(low, place);
        high = vec3_max(high, place);
    }
    unsigned missed = 0;
    for (unsigned block = 0; block < CELL_BLOCKS; block += LANES) {
        missed |= lane_bits(less(load(&rays->high[0][block]), splat(narrow(low.x - 0x1p-10))) |
                            less(load(&rays->high[1][block]), splat(narrow(low.y - 0x1p-10))) |
                            less(splat(narrow(high.x)), load(&rays->low[0][block])) |
                            less(splat(narrow(high.y)), load(&rays->low[1][block])))
                  << block;
    }
    return ~missed & ((1U << CELL_BLOCKS) - 1);
}

/* Returns the rays that meet the triangle between the near and far planes, and their keys. */
INLINE vmask meet(const cell *rays, bool orthographic, const draw *draw, const rd_vec3 corners[3],
                  unsigned sample, vfloat *key) {
    const frame *frame = rays->beam.frame;
    exact_rays exact = {0};
    vdouble *x = orthographic ? exact.x : exact.slope_x,
            *y = orthographic ? exact.y : exact.slope_y;
    widen(load(&rays->x[sample]), x);
    widen(load(&rays->y[sample]), y);
    UNROLLED for (int half = 0; half < 2; half++) {
        x[half] += NUDGE_X;
        y[half] += NUDGE_Y;
    }
    piercing found = pierce(&exact, corners);
    vmask none = lanes_from_bits(0);
    vmask met = (draw->draws_positive ? found.positive : none) |
                (draw->draws_negative ? found.negative : none);
    if (!any(met)) {
        return met;
    }
    vdouble keys[2];
    UNROLLED for (int half = 0; half < 2; half++) {
        vdouble total = total_weight(&found, half), z = weighted_z(&found, corners, half);
        keys[half] = orthographic ? -z / total : total / z;
    }
    *key = join(keys[0], keys[1]);
    return met & less(splat(frame->far_key), *key) & at_most(*key, splat(frame->near_key));
}

/* A packet gets an entry when a ray first meets it. Returns its first slot; 0 on failure. */
static int32_t enter_packet(tile *tile, const leaf *found) {
    entry *added = tile_add_entry(tile);
    if (!added) {
        return 0;
    }
    *added = (entry){.draw = found->draw, .packet = found->packet, .lanes = found->lanes};
    return (int32_t)(added - tile->entries) * PACKET_SIZE;
}

INLINE void draw_leaf(cell *rays, bool orthographic, const leaf *found) {
    tile *tile = rays->tile;
    const draw *draw = &tile->frame->draws[found->draw];
    int32_t first_slot = 0;
    FOR_EACH_BIT (lane, found->lanes) {
        rd_vec3 corners[3];
        draw_corners(draw, (size_t)found->packet * PACKET_SIZE + lane, corners);
        FOR_EACH_BIT (block, blocks_under(rays, corners)) {
            for (unsigned sample = block * BLOCK_SAMPLES; sample < (block + 1) * BLOCK_SAMPLES;
                 sample += LANES) {
                vfloat key = {0};
                vmask met = meet(rays, orthographic, draw, corners, sample, &key);
                if (!any(met)) {
                    continue;
                }
                first_slot = first_slot ? first_slot : enter_packet(tile, found);
                if (!first_slot) {
                    rays->beam.length = -1;
                    return;
                }
                offer(tile, rays->kind, tile_sample(rays, sample), met, key,
                      first_slot + (int32_t)lane);
            }
        }
    }
    const rd_view *view = tile->frame->view;
    if (first_slot && view->depth_test <= RD_LESS_EQUAL && !view->depth_bits) {
        shorten_beam(rays);
    }
}

static void visit_leaf(beam *beam, const leaf *found) {
    if (beam->frame->orthographic) {
        draw_leaf((cell *)beam, true, found);
    } else {
        draw_leaf((cell *)beam, false, found);
    }
}

/* Peeling remembers ranks and orders, not slots, so nothing refers to these any more. */
static void forget_triangles(tile *tile) {
    const draw *draws = tile->frame->draws;
    while (tile->entry_count > 1 &&
           draws[tile->entries[tile->entry_count - 1].draw].mesh->info.primitive == RD_TRIANGLES) {
        tile->entry_count--;
    }
    tile->ordered_count = 0;
}

void raycast_fill(tile *tile) {
    const frame *frame = tile->frame;
    forget_triangles(tile);
    zbuffer_fill(tile);
    cell rays;
    rays.tile = tile;
    rays.kind = test_kind_of(tile);
    rays.beam = (beam){.frame = frame,
                       .axes = {0, 1, 2},
                       .sign = 1,
                       .start = narrow(frame->near * (1 - RAY_SLACK)),
                       .from_eye = true,
                       .skipped_draw = NO_DRAW,
                       .visit = visit_leaf};
    for (unsigned number = 0; number < TILE_CELLS && rd_job_status(frame->job) == RD_OK; number++) {
        rays.first_sample =
            (number / CELL_SIDE * TILE_SIDE + number % CELL_SIDE) * CELL_SIDE * BLOCK_SAMPLES;
        rays.beam.length = narrow(frame->far * (1 + RAY_SLACK) - rays.beam.start);
        aim_rays(&rays);
        if (shape_beam(&rays)) {
            walk_scene(&rays.beam);
        }
    }
}
