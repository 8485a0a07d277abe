/* Culls packets by their bounds, sixteen at a time, and bins those that are left.
 *
 * A packet that is small on the screen goes to the tiles under its bounds without its triangles
 * being read. Any other is projected, and each triangle goes only where it reaches. */
#include "renderer/frame/stroke.h"
#include "renderer/kernels/project.h"

enum { FRUSTUM_PLANES = 6, CLUSTERS_BETWEEN_CHECKS = 16 };

/* In mesh units: more than the rounding of any float that culling compares. */
#define CULL_MARGIN 4e-6F

/* What a draw's bounds are tested against, in its mesh's units. */
typedef struct culler {
    float planes[FRUSTUM_PLANES][4]; /* unit normals, pointing in */
    bool by_cone;
    float eye[3], eye_w; /* centre * eye_w - eye is the direction in which a culled face points */
    float z_per_unit;
} culler;

void project_exactly(const frame *frame, const draw *draw, size_t first_index,
                     projected *triangles) {
    const rd_mesh *mesh = draw->mesh;
    for (int i = 0; i < 3; i++) {
        vmask fine = less(splat(draw->exact_within), triangles->z[i]);
        FOR_EACH_BIT (lane, ~lane_bits(fine) & ALL_LANES) {
            rd_vec3 position = mesh->positions[mesh->corners[first_index + lane][i]];
            rd_vec3 clip = transform_point(&draw->exact_to_clip, position);
            double key = frame_key(frame, clip.z);
            double to_subpixels = (frame->orthographic ? 1 : key) * SUBPIXELS;
            triangles->x[i][lane] = narrow(clip.x * to_subpixels);
            triangles->y[i][lane] = narrow(clip.y * to_subpixels);
            triangles->z[i][lane] = narrow(clip.z);
            triangles->key[i][lane] = narrow(key);
        }
    }
}

/* ---- Setting up the culler ---- */

/* The plane on which a * x w + b * y w + c * z + d is 0. */
static void mesh_plane(const draw *draw, rd_vec3 abc, double d, float plane[4]) {
    const rd_transform *to_clip = &draw->exact_to_clip;
    rd_vec3 normal = vec3_add(vec3_add(vec3_scale(transform_row(to_clip, 0), abc.x),
                                       vec3_scale(transform_row(to_clip, 1), abc.y)),
                              vec3_scale(transform_row(to_clip, 2), abc.z));
    double length = vec3_length(normal);
    double offset = vec3_dot(abc, transform_point(to_clip, draw->mesh->centre)) + d;
    bool usable = length > 0 && isfinite(length + offset);
    narrow3(usable ? vec3_scale(normal, 1 / length) : (rd_vec3){0}, plane);
    plane[3] = usable ? narrow(offset / length / draw->mesh->scale) : 1;
}

static void set_up_frustum(const frame *frame, const draw *draw, culler *cull) {
    double margin = frame->distortion.present ? INFINITY : 1 + stroke_width(draw);
    const struct {
        double x, y, w;
    } sides[4] = {
        {1, 0, margin - (frame->region.left - frame->origin_x)},
        {-1, 0, margin + (frame->region.right - frame->origin_x)},
        {0, 1, margin - (frame->region.top - frame->origin_y)},
        {0, -1, margin + (frame->region.bottom - frame->origin_y)},
    };
    for (int i = 0; i < 4; i++) {
        rd_vec3 abc = {sides[i].x, sides[i].y, frame->orthographic ? 0 : sides[i].w};
        mesh_plane(draw, abc, frame->orthographic ? sides[i].w : 0, cull->planes[i]);
    }
    mesh_plane(draw, (rd_vec3){0, 0, 1}, -frame->near * (1 - 1e-5), cull->planes[4]);
    mesh_plane(draw, (rd_vec3){0, 0, -1}, frame->far * (1 + 1e-5), cull->planes[5]);
    cull->z_per_unit =
        narrow(vec3_length(transform_row(&draw->exact_to_clip, 2)) * draw->mesh->scale);
}

/* The eye is what the transform takes to 0; in an orthographic view it is infinitely far back. */
static void set_up_cone(const frame *frame, const draw *draw, culler *cull) {
    const rd_transform *to_clip = &draw->exact_to_clip;
    rd_vec3 x = transform_row(to_clip, 0), y = transform_row(to_clip, 1),
            z = transform_row(to_clip, 2);
    double volume = vec3_dot(x, vec3_cross(y, z));
    rd_vec3 eye = vec3_scale(vec3_unit(vec3_cross(x, y)), volume > 0 ? -1 : 1);
    if (!frame->orthographic) {
        rd_vec3 centre = transform_point(to_clip, draw->mesh->centre);
        eye = vec3_add(vec3_add(vec3_scale(vec3_cross(y, z), centre.x),
                                vec3_scale(vec3_cross(z, x), centre.y)),
                       vec3_scale(vec3_cross(x, y), centre.z));
        eye = vec3_scale(eye, -1 / volume / draw->mesh->scale);
    }
    /* A face that points away from the eye has a positive area, unless the transform mirrors. */
    double sign = (volume > 0) == draw->draws_negative ? 1 : -1;
    narrow3(vec3_scale(eye, sign), cull->eye);
    cull->eye_w = frame->orthographic ? 0 : (float)sign;
    cull->by_cone =
        draw->draws_positive != draw->draws_negative && isnormal(volume) && vec3_length(eye) < 1e15;
}

/* ---- Triangle by triangle ---- */

static void bin_strokes(chunk *chunk, entry packet) {
    const draw *draw = &chunk->frame->draws[packet.draw];
    FOR_EACH_BIT (lane, packet.lanes) {
        entry single = packet;
        single.lanes = 1U << lane;
        stroke line;
        if (stroke_of(chunk->frame, draw, entry_first_index(&single), &line)) {
            bin_stroke(chunk, single, &line);
        }
    }
}

/* The tiles that each of a packet's triangles touches, inclusive. */
typedef struct tile_ranges {
    _Alignas(64) int32_t first[2][PACKET_SIZE]; /* column, row */
    int32_t last[2][PACKET_SIZE];
} tile_ranges;

static unsigned lanes_touching(const tile_ranges *ranges, int column, int row) {
    unsigned outside = 0;
    for (unsigned lane = 0; lane < PACKET_SIZE; lane += LANES) {
        outside |= lane_bits(exceeds(load_int(&ranges->first[0][lane]), splat_int(column)) |
                             exceeds(load_int(&ranges->first[1][lane]), splat_int(row)) |
                             exceeds(splat_int(column), load_int(&ranges->last[0][lane])) |
                             exceeds(splat_int(row), load_int(&ranges->last[1][lane])))
                   << lane;
    }
    return ~outside;
}

/* A tile gets one entry for the packet, when the first triangle that touches it comes up. */
static void bin_small(chunk *chunk, entry packet, const tile_ranges *ranges) {
    FOR_EACH_BIT (lane, packet.lanes) {
        for (int row = ranges->first[1][lane]; row <= ranges->last[1][lane]; row++) {
            for (int column = ranges->first[0][lane]; column <= ranges->last[0][lane]; column++) {
                entry shared = packet;
                shared.lanes &= lanes_touching(ranges, column, row);
                if ((unsigned)__builtin_ctz(shared.lanes) == lane) {
                    chunk_add(chunk, column, row, shared);
                }
            }
        }
    }
}

/* Fills in one axis of the ranges. Returns the lanes whose pixels reach the region. */
INLINE vmask find_range(const frame *frame, int axis, pixel_span span, tile_ranges *ranges,
                        unsigned lane) {
    const rectangle *region = &frame->region;
    const sample_layout *layout = frame->layout;
    int origin = axis ? frame->origin_y : frame->origin_x;
    int tile_bits = TILE_SIDE_BITS + (axis ? layout->block_height_bits : layout->block_width_bits);
    vint first = vmax_int(span.first + origin, splat_int(axis ? region->top : region->left));
    vint last =
        vmin_int(span.last + origin, splat_int((axis ? region->bottom : region->right) - 1));
    store_int(&ranges->first[axis][lane], first >> tile_bits);
    store_int(&ranges->last[axis][lane], last >> tile_bits);
    return exceeds(last + 1, first);
}

static void bin_triangles(chunk *chunk, entry packet) {
    const frame *frame = chunk->frame;
    const draw *draw = &frame->draws[packet.draw];
    const float band = GUARD_BAND * SUBPIXELS;
    tile_ranges ranges;
    unsigned small_lanes = 0;
    for (unsigned lane = 0; lane < PACKET_SIZE; lane += LANES) {
        projected corners = project(frame, draw, packet.packet, lane);
        vint x[3], y[3];
        vmask uncut = less(splat(narrow(frame->near * (1 + 1e-5))), least_of(corners.z));
        UNROLLED for (int i = 0; i < 3; i++) {
            uncut &= less(vabs(corners.x[i]), splat(band)) & less(vabs(corners.y[i]), splat(band));
            x[i] = round_to_int(clamp(corners.x[i], -band, band));
            y[i] = round_to_int(clamp(corners.y[i], -band, band));
        }
        vfloat extent = vmax(most_of(corners.x) - least_of(corners.x),
                             most_of(corners.y) - least_of(corners.y));
        vmask small = uncut & less(extent, splat(SMALL_EXTENT * SUBPIXELS - 2));
        vmask in_region =
            find_range(frame, 0, pixels_spanned(x, frame->layout->inset), &ranges, lane) &
            find_range(frame, 1, pixels_spanned(y, frame->layout->inset), &ranges, lane);
        vmask shown = without(lanes_from(packet.lanes, lane), without(uncut, in_region));
        shown = without(shown, without(small, faces_drawn(draw, doubled_area(x, y))));
        unsigned short_path = frame->visibility == RD_ZBUFFER ? lane_bits(shown & small) : 0;
        small_lanes |= short_path << lane;
        FOR_EACH_BIT (i, lane_bits(shown) & ~short_path) {
            entry single = packet;
            single.lanes = 1U << (lane + i);
            bin_wide(chunk, single,
                     &(snapped_corners){{x[0][i], x[1][i], x[2][i]}, {y[0][i], y[1][i], y[2][i]}});
        }
    }
    packet.lanes = small_lanes;
    bin_small(chunk, packet, &ranges);
}

/* ---- Packet by packet ---- */

/* How far from its centre's place, `middle`, a sphere reaches along one axis of the screen. A point
 * is off by (x w - middle * w) / w, and that numerator is linear. */
INLINE vfloat screen_reach(const frame *frame, const draw *draw, int axis, vfloat middle,
                           vfloat radius_over_w) {
    vtriple slope = splat3(draw->to_clip[axis]);
    if (!frame->orthographic) {
        slope = sub3(slope, scale3(splat3(draw->to_clip[2]), middle));
    }
    return vsqrt(dot3(slope, slope)) * radius_over_w + (0.05F + stroke_width(draw) / 2);
}

INLINE pixel_span pixels_within(const frame *frame, vfloat middle, vfloat reach) {
    vint low = round_to_int(clamp(middle - reach, -GUARD_BAND, GUARD_BAND) * SUBPIXELS);
    vint high = round_to_int(clamp(middle + reach, -GUARD_BAND, GUARD_BAND) * SUBPIXELS);
    return pixels_spanned((vint[3]){low, low, high}, frame->layout->inset);
}

/* Most packets go to one, two or four tiles, in no order that a CPU could predict: so all four are
 * written, and those that are not wanted are overwritten. */
INLINE void bin_compact(chunk *chunk, uint32_t draw, uint32_t packet, uint32_t lanes,
                        const tile_ranges *ranges, unsigned lane) {
    int left = ranges->first[0][lane], right = ranges->last[0][lane];
    int top = ranges->first[1][lane], bottom = ranges->last[1][lane];
    for (int row = top; row <= bottom; row += 2) {
        for (int column = left; column <= right; column += 2) {
            entry *room = chunk_room(chunk, 4), *next = room;
            if (!room) {
                return;
            }
            uint32_t first = tile_number(chunk->frame, column, row),
                     below = tile_number(chunk->frame, column, row + 1);
            UNROLLED for (int i = 0; i < 4; i++) {
                *next = (entry){.draw = draw,
                                .packet = packet,
                                .lanes = lanes,
                                .tile = (i < 2 ? first : below) + (uint32_t)i % 2};
                next += (column + i % 2 <= right) & (row + i / 2 <= bottom);
            }
            chunk->entry_count += (size_t)(next - room);
        }
    }
}

INLINE vmask may_show(const culler *cull, const cluster *bounds, unsigned lane, vtriple centre,
                      vfloat radius, vmask cone_holds) {
    vfloat inside = affine(cull->planes[0], centre);
    UNROLLED for (int i = 1; i < FRUSTUM_PLANES; i++) {
        inside = vmin(inside, affine(cull->planes[i], centre));
    }
    vmask shown = at_most(-radius, inside);
    if (cull->by_cone) {
        vtriple axis = {load(&bounds->axis[0][lane]), load(&bounds->axis[1][lane]),
                        load(&bounds->axis[2][lane])};
        vtriple away = sub3(scale3(centre, splat(cull->eye_w)), splat3(cull->eye));
        vfloat limit = (load(&bounds->cone_sine[lane]) + 1e-3F) * vsqrt(dot3(away, away)) +
                       radius * fabsf(cull->eye_w);
        shown = without(shown, cone_holds & less(limit, dot3(away, axis)));
    }
    return shown;
}

static void bin_packets(chunk *chunk, const culler *cull, uint32_t draw_number,
                        size_t first_packet) {
    const frame *frame = chunk->frame;
    const draw *draw = &frame->draws[draw_number];
    const rd_mesh *mesh = draw->mesh;
    const cluster *bounds = &mesh->clusters[first_packet / CLUSTER_PACKETS];
    unsigned lane = first_packet % CLUSTER_PACKETS;
    vtriple centre = {load(&bounds->centre[0][lane]), load(&bounds->centre[1][lane]),
                      load(&bounds->centre[2][lane])};
    vfloat radius = load(&bounds->radius[lane]) + CULL_MARGIN;
    vtriple clip = transform3(draw->to_clip, centre);
    vfloat nearest = clip.z - radius * cull->z_per_unit;
    vmask plain =
        less(splat(narrow(greater(draw->exact_within, frame->near * (1 + 1e-4)))), nearest);
    vmask shown = exceeds(splat_int((int32_t)(mesh->packet_count - first_packet)), lane_numbers()) &
                  may_show(cull, bounds, lane, centre, radius, plain);
    if (!any(shown)) {
        return;
    }

    vfloat over_w = frame->orthographic ? splat(1) : 1 / clip.z;
    vfloat radius_over_w = frame->orthographic ? radius : radius / nearest;
    vfloat x = clip.x * over_w, reach_x = screen_reach(frame, draw, 0, x, radius_over_w);
    vfloat y = clip.y * over_w, reach_y = screen_reach(frame, draw, 1, y, radius_over_w);
    bool triangles = mesh->info.primitive == RD_TRIANGLES;
    vfloat limit =
        splat(frame->visibility == RD_ZBUFFER || !(triangles || frame->distortion.present)
                  ? (SMALL_EXTENT - 1) / 2.0F
                  : 0);
    vmask small = plain & less(reach_x, limit) & less(reach_y, limit);
    tile_ranges ranges;
    vmask in_region = find_range(frame, 0, pixels_within(frame, x, reach_x), &ranges, 0) &
                      find_range(frame, 1, pixels_within(frame, y, reach_y), &ranges, 0);
    shown = without(shown, without(small, in_region));
    unsigned compact = lane_bits(small);

    FOR_EACH_BIT (i, lane_bits(shown)) {
        size_t left = mesh->info.primitive_count - (first_packet + i) * PACKET_SIZE;
        uint32_t packet = (uint32_t)(first_packet + i),
                 lanes = (1U << (left < PACKET_SIZE ? left : PACKET_SIZE)) - 1;
        if (compact >> i & 1) {
            bin_compact(chunk, draw_number, packet, lanes, &ranges, i);
        } else if (rd_job_continue(frame->job)) {
            (triangles ? bin_triangles : bin_strokes)(
                chunk, (entry){.draw = draw_number, .packet = packet, .lanes = lanes});
        }
    }
}

/* The last draw that starts at or before the cluster. */
static uint32_t find_draw(const frame *frame, size_t cluster_number) {
    size_t low = 0, high = frame->draw_count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(frame->draws[middle].first_cluster <= cluster_number ? &low : &high) = middle;
    }
    return (uint32_t)low;
}

void bin_chunk(chunk *chunk) {
    const frame *frame = chunk->frame;
    size_t next = chunk->first_cluster;
    for (uint32_t number = find_draw(frame, next); next < chunk->end_cluster; number++) {
        const draw *draw = &frame->draws[number];
        size_t end = number + 1 < frame->draw_count ? draw[1].first_cluster : frame->cluster_count;
        culler cull;
        set_up_frustum(frame, draw, &cull);
        set_up_cone(frame, draw, &cull);
        for (; next < end && next < chunk->end_cluster; next++) {
            if (next % CLUSTERS_BETWEEN_CHECKS == 0 && !rd_job_continue(frame->job)) {
                return;
            }
            size_t first = (next - draw->first_cluster) * CLUSTER_PACKETS;
            for (size_t i = first; i < first + CLUSTER_PACKETS && i < draw->mesh->packet_count;
                 i += LANES) {
                bin_packets(chunk, &cull, number, i);
            }
        }
    }
}
