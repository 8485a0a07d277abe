/* Sets up, for shading, just the primitives that turned out to be visible, a vector at a time.
 * Flat and Gouraud ones are lit here. */
#include "renderer/frame/wide.h"
#include "renderer/kernels/rays/relief.h"
#include "renderer/kernels/shading/surface.h"

/* A triangle whose weights change faster than this, by the pixel, is too thin to interpolate over.
 */
#define STEEPEST_WEIGHTS 2048.0F

/* A vector of one draw's primitives. Unused lanes repeat the last. */
typedef struct primitives {
    vtriple clip[3], normals[3], colors[3];
    vfloat u[3], v[3], alphas[3];
    vtriple constant, second, third; /* as in struct interpolation */
    vfloat area;
    vint slots;
    uint32_t indices[LANES], vertices[3][LANES];
    vmask lanes;
    const draw *draw;
} primitives;

INLINE void load_corners(const frame *frame, primitives *group) {
    const draw *draw = group->draw;
    const rd_mesh *mesh = draw->mesh;
    UNROLLED for (int i = 0; i < 3; i++) {
        vfloat columns[4];
        load_rows(mesh->vertices->position, sizeof(vertex) / sizeof(float), group->vertices[i],
                  columns);
        group->clip[i] = transform3(draw->to_clip, (vtriple){columns[0], columns[1], columns[2]});
        group->u[i] = columns[3];
        load_rows(mesh->vertices->normal, sizeof(vertex) / sizeof(float), group->vertices[i],
                  columns);
        vtriple normal =
            rotate3(draw->normal_to_camera, (vtriple){columns[0], columns[1], columns[2]});
        group->normals[i] = draw->keeps_angles ? normal : unit3(normal);
        group->v[i] = columns[3];
    }
    for (int i = 0; i < 3 && draw->style->vertex_colors; i++) {
        vfloat columns[4];
        load_rows(mesh->colors[frame->view->scene->gamma][0], 4, group->vertices[i], columns);
        group->colors[i] = (vtriple){columns[0], columns[1], columns[2]};
        group->alphas[i] = columns[3];
    }
}

static void set_lane(vtriple *triple, unsigned lane, rd_vec3 value) {
    triple->x[lane] = narrow(value.x);
    triple->y[lane] = narrow(value.y);
    triple->z[lane] = narrow(value.z);
}

/* A line gets a third corner straight out to its side, so that attributes change only along it. */
static void interpolate_exactly(const frame *frame, primitives *group, unsigned lane) {
    rd_vec3 corners[3];
    draw_corners(group->draw, group->indices[lane], corners);
    for (int i = 0; i < 3; i++) {
        set_lane(&group->clip[i], lane, corners[i]);
    }
    bool line = group->draw->mesh->info.primitive == RD_LINES;
    if (line) {
        rd_vec3 along = vec3_sub(vec3_scale(corners[1], frame_w(frame, corners[0].z)),
                                 vec3_scale(corners[0], frame_w(frame, corners[1].z)));
        corners[2] = vec3_add(corners[0], (rd_vec3){-along.y, along.x, 0});
    }
    interpolation planes = interpolation_of(frame, corners);
    set_lane(&group->constant, lane, planes.constant);
    set_lane(&group->second, lane, planes.second);
    set_lane(&group->third, lane, line ? (rd_vec3){0} : planes.third);
    group->area[lane] = planes.area > 0 ? 1 : -1;
}

INLINE void find_interpolation(const frame *frame, primitives *group) {
    vtriple corners[3];
    UNROLLED for (int i = 0; i < 3; i++) {
        corners[i] = group->clip[i];
        corners[i].z = frame->orthographic ? splat(1) : corners[i].z;
    }
    vtriple to_second = sub3(corners[1], corners[0]), to_third = sub3(corners[2], corners[0]);
    vtriple normal = cross3(to_second, to_third);
    group->area = dot3(normal, corners[0]);
    vfloat per_area = 1 / group->area;
    group->constant = scale3(normal, per_area);
    group->second = scale3(cross3(to_third, corners[0]), per_area);
    group->third = scale3(cross3(corners[0], to_second), per_area);

    vfloat nearest = vmin(vmin(group->clip[0].z, group->clip[1].z), group->clip[2].z);
    unsigned fine = lane_bits(less(splat(group->draw->exact_within), nearest));
    FOR_EACH_BIT (lane,
                  group->draw->mesh->info.primitive == RD_LINES ? ALL_LANES : ~fine & ALL_LANES) {
        interpolate_exactly(frame, group, lane);
    }

    /* Points and slivers take their first corner's attributes. */
    vfloat first_w = frame->orthographic ? splat(1) : group->clip[0].z;
    vfloat steepness =
        vabs(group->second.x) + vabs(group->second.y) + vabs(group->third.x) + vabs(group->third.y);
    vmask sound =
        less(frame->orthographic ? steepness : steepness * nearest, splat(STEEPEST_WEIGHTS));
    if (!all(sound)) {
        vtriple zero = spread3(splat(0));
        group->constant = choose3(sound, group->constant, (vtriple){zero.x, zero.y, 1 / first_w});
        group->second = choose3(sound, group->second, zero);
        group->third = choose3(sound, group->third, zero);
    }
}

/* A back face shows its normals reversed. A point or a line shows whichever side is to the eye. */
INLINE void turn_normals(const frame *frame, primitives *group) {
    const draw *draw = group->draw;
    vmask back;
    if (draw->mesh->info.primitive != RD_TRIANGLES) {
        vtriple view = clip_to_camera(frame, group->clip[0]);
        back = less(splat(0),
                    frame->orthographic ? group->normals[0].z : dot3(group->normals[0], view));
    } else if (draw->draws_positive != draw->draws_negative) {
        back = lanes_from_bits(draw->draws_positive == draw->front_is_positive ? 0 : ALL_LANES);
    } else {
        back = less(draw->front_is_positive ? group->area : -group->area, splat(0));
    }
    for (int i = 0; i < 3 && any(back); i++) {
        group->normals[i] = scale3(group->normals[i], choose(back, splat(-1), splat(1)));
    }
}

INLINE vtriple plane_of(const primitives *group, vfloat first, vfloat second, vfloat third) {
    return add3(scale3(group->constant, first),
                add3(scale3(group->second, second - first), scale3(group->third, third - first)));
}

/* ---- Lighting beforehand ---- */

/* Unit, and towards the viewer: the gradient of the key, taken back to camera space. */
static vtriple face_normal(const frame *frame, const primitives *group) {
    const double(*lens)[4] = frame->camera_to_clip.m;
    vtriple key = group->constant;
    if (frame->orthographic) {
        key = scale3(plane_of(group, group->clip[0].z, group->clip[1].z, group->clip[2].z),
                     splat(-1));
        key.z = splat(1);
    } else {
        key = scale3(key, 1 / (vabs(key.x) + vabs(key.y) + vabs(key.z)));
    }
    return unit3((vtriple){-(key.x * narrow(lens[0][0])),
                           -(key.x * narrow(lens[0][1]) + key.y * narrow(lens[1][1])),
                           -(key.x * narrow(lens[0][2]) + key.y * narrow(lens[1][2]) + key.z)});
}

/* The centroid, normal and colour of each triangle, or of the polygon that it was cut from. */
static void find_face(const frame *frame, const primitives *group, surface *face) {
    const draw *draw = group->draw;
    const rd_mesh *mesh = draw->mesh;
    vfloat third = splat(1.0F / 3);
    vtriple centroid = scale3(add3(add3(group->clip[0], group->clip[1]), group->clip[2]), third);
    face->normal = face_normal(frame, group);
    if (draw->style->vertex_colors) {
        face->color =
            scale3(add3(add3(group->colors[0], group->colors[1]), group->colors[2]), third);
    }
    if (mesh->polygons) {
        const size_t stride = sizeof(polygon) / sizeof(float);
        uint32_t numbers[LANES];
        for (int lane = 0; lane < LANES; lane++) {
            numbers[lane] = mesh->polygon_of[mesh->numbers[group->indices[lane]]];
        }
        vfloat columns[4];
        load_rows(mesh->polygons->centroid, stride, numbers, columns);
        centroid = transform3(draw->to_clip, (vtriple){columns[0], columns[1], columns[2]});
        load_rows(mesh->polygons->normal, stride, numbers, columns);
        vtriple normal =
            unit3(rotate3(draw->normal_to_camera, (vtriple){columns[0], columns[1], columns[2]}));
        face->normal =
            choose3(less(dot3(normal, face->normal), splat(0)), scale3(normal, splat(-1)), normal);
        load_rows(mesh->polygons->color[frame->view->scene->gamma], stride, numbers, columns);
        face->color = (vtriple){columns[0], columns[1], columns[2]};
    }
    face->position = clip_to_camera(frame, centroid);
}

/* Replaces the corners' colours by lit ones. A flat face has only the first, and its normal too. */
static void light_beforehand(tile *tile, primitives *group, shade_goal goal, vtriple shines[3]) {
    const style *style = group->draw->style;
    surface points[GROUP];
    int count = style->shading == RD_FLAT ? 1 : 3;
    for (int i = 0; i < count; i++) {
        points[i].lanes = group->lanes;
        points[i].slots = group->slots;
        if (style->shading == RD_FLAT) {
            find_face(tile->frame, group, &points[i]);
            group->normals[i] = points[i].normal;
        } else {
            points[i].position = clip_to_camera(tile->frame, group->clip[i]);
            points[i].normal = group->normals[i];
            points[i].color = style->vertex_colors ? group->colors[i] : spread3(splat(1));
        }
    }
    bool lit = goal == SHADE_PIXELS || goal == SHADE_LIGHT;
    if (lit && tile->frame->lighting.shadows) {
        set_relief_beforehand(&(batch){tile, style, points, points + count}, group->clip);
    }
    if (lit) {
        illuminate(&(batch){tile, style, points, points + count});
    }
    for (int i = 0; i < count; i++) {
        vtriple body = lit ? body_color(style, &points[i]) : spread3(splat(0));
        vtriple shine = lit ? shine_color(style, &points[i]) : body;
        body = style->vertex_colors ? mul3(body, points[i].color) : body;
        group->colors[i] = saturate3(style->texture ? body : add3(body, shine));
        shines[i] = saturate3(shine);
    }
}

/* ---- Writing ---- */

INLINE void write_row(const style *style, float *records, int row, vtriple plane, vfloat spare) {
    store_rows(records + (ptrdiff_t)row * 4, (size_t)style->row_count * 4,
               (vfloat[4]){plane.x, plane.y, plane.z, spare});
}

/* A flat face's values are the same all over, and are not divided by w. */
INLINE void write_triple(const primitives *group, float *records, attribute which,
                         const vtriple values[3]) {
    const style *style = group->draw->style;
    int row = style->rows[which];
    if (row < 0) {
        return;
    }
    vfloat zero = splat(0);
    if (style->shading == RD_FLAT) {
        write_row(style, records, row, (vtriple){zero, zero, values[0].x}, zero);
        write_row(style, records, row + 1, (vtriple){zero, zero, values[0].y}, zero);
        write_row(style, records, row + 2, (vtriple){zero, zero, values[0].z}, zero);
    } else {
        write_row(style, records, row, plane_of(group, values[0].x, values[1].x, values[2].x),
                  zero);
        write_row(style, records, row + 1, plane_of(group, values[0].y, values[1].y, values[2].y),
                  zero);
        write_row(style, records, row + 2, plane_of(group, values[0].z, values[1].z, values[2].z),
                  zero);
    }
}

static void write_relief(const frame *frame, const primitives *group, float *records) {
    const style *style = group->draw->style;
    bool has_face = group->draw->mesh->info.primitive == RD_TRIANGLES;
    const vtriple rows[3] = {group->second, group->third, has_face ? face_normal(frame, group) : group->normals[0]};
    for (int i = 0; i < 3; i++) {
        write_row(style, records, style->rows[ATTRIBUTE_RELIEF] + i, rows[i], edge_bulge(frame, group->clip, group->normals, i));
    }
}

static void write_records(tile *tile, primitives *group, shade_goal goal, float *records) {
    const style *style = group->draw->style;
    load_corners(tile->frame, group);
    find_interpolation(tile->frame, group);
    turn_normals(tile->frame, group);
    if (style->shading == RD_FLAT || style->shading == RD_GOURAUD) {
        vtriple shines[3];
        light_beforehand(tile, group, goal, shines);
        write_triple(group, records, ATTRIBUTE_SHINE, shines);
    }
    write_triple(group, records, ATTRIBUTE_NORMAL, group->normals);
    write_triple(group, records, ATTRIBUTE_COLOR, group->colors);
    if (style->rows[ATTRIBUTE_RELIEF] >= 0) {
        write_relief(tile->frame, group, records);
    }
    int alpha_row = style->rows[ATTRIBUTE_ALPHA], uv_row = style->rows[ATTRIBUTE_UV];
    if (alpha_row >= 0) {
        write_row(style, records, alpha_row,
                  plane_of(group, group->alphas[0], group->alphas[1], group->alphas[2]), splat(0));
    }
    if (uv_row >= 0) { /* the slopes of 1 / w ride along, for choosing a mipmap */
        write_row(style, records, uv_row, plane_of(group, group->u[0], group->u[1], group->u[2]),
                  group->constant.x);
        write_row(style, records, uv_row + 1,
                  plane_of(group, group->v[0], group->v[1], group->v[2]), group->constant.y);
    }
}

/* ---- Finding what is visible ---- */

typedef struct recorder {
    tile *tile;
    shade_goal goal;
    uint32_t *record_of;
    size_t rows_used;
    const draw *draw;
    unsigned count;
    int32_t slots[2 * PACKET_SIZE + LANES]; /* the draw's visible ones that have no record yet */
} recorder;

/* Gives records to the first `count` of the waiting slots, which is at most a vector. */
static bool record_group(recorder *waiting, const int32_t *slots, unsigned count) {
    tile *tile = waiting->tile;
    const draw *draw = waiting->draw;
    size_t row_count = (size_t)draw->style->row_count;
    size_t bytes = (waiting->rows_used + LANES * row_count) * 4 * sizeof(float);
    float *records = buffer_fit(tile->frame->job, &tile->records, bytes);
    if (!records) {
        return false;
    }
    primitives group;
    group.draw = draw;
    group.lanes = lanes_from_bits((1U << count) - 1);
    for (unsigned lane = 0; lane < LANES; lane++) {
        unsigned source = lane < count ? lane : count - 1;
        size_t index = tile_index_at(tile, slots[source]);
        waiting->record_of[slots[source]] = (uint32_t)(waiting->rows_used + source * row_count);
        group.slots[lane] = slots[source];
        group.indices[lane] = (uint32_t)index;
        UNROLLED for (int i = 0; i < 3; i++) {
            group.vertices[i][lane] = draw->mesh->corners[index][i];
        }
    }
    if (row_count > 0) {
        write_records(tile, &group, waiting->goal, records + waiting->rows_used * 4);
    }
    waiting->rows_used += count * row_count;
    return true;
}

/* Records the waiting slots while at least `least` are left. */
static bool record_waiting(recorder *waiting, unsigned least) {
    unsigned done = 0;
    while (waiting->count - done >= least) {
        unsigned count = waiting->count - done < LANES ? waiting->count - done : LANES;
        if (!record_group(waiting, waiting->slots + done, count)) {
            return false;
        }
        done += count;
    }
    waiting->count -= done;
    memmove(waiting->slots, waiting->slots + done, LANES * sizeof *waiting->slots);
    return true;
}

static void mark_seen(const int32_t *slots, unsigned count, uint8_t *seen) {
    for (unsigned at = 0; at < count; at += LANES) {
        if (all(same(load_int(&slots[at]), splat_int(slots[at])))) {
            seen[slots[at]] = 0xff;
        } else {
            UNROLLED for (unsigned lane = 0; lane < LANES; lane++) {
                seen[slots[at + lane]] = 0xff;
            }
        }
    }
}

/* The top bit of each of sixteen bytes: the product gathers eight of them into its top byte. */
INLINE unsigned seen_lanes(const uint8_t *seen) {
    uint64_t halves[2];
    memcpy(halves, seen, sizeof halves);
    const uint64_t tops = 0x8080808080808080, spread = 0x0002040810204081;
    return (unsigned)((halves[0] & tops) * spread >> 56 | (halves[1] & tops) * spread >> 56 << 8);
}

int32_t build_records(tile *tile, const int32_t *slots, unsigned count, shade_goal goal) {
    rd_job *job = tile->frame->job;
    size_t slot_count = tile->entry_count * PACKET_SIZE;
    uint8_t *seen = buffer_fit(job, &tile->seen, slot_count);
    run *runs = buffer_fit(job, &tile->runs, tile->entry_count * sizeof *runs);
    recorder waiting = {
        tile, goal, .record_of = buffer_fit(job, &tile->record_of, slot_count * sizeof(uint32_t))};
    if (!seen || !runs || !waiting.record_of) {
        return -1;
    }
    memset(seen, 0, slot_count);
    mark_seen(slots, count, seen);

    int32_t run_count = 0;
    for (int32_t first = PACKET_SIZE; (size_t)first < slot_count; first += PACKET_SIZE) {
        unsigned visible = seen_lanes(seen + first);
        if (!visible) {
            continue;
        }
        const draw *draw = tile_draw_at(tile, first);
        if (!record_waiting(&waiting, draw == waiting.draw ? LANES : 1)) {
            return -1;
        }
        waiting.draw = draw;
        UNROLLED for (unsigned lane = 0; lane < PACKET_SIZE; lane += LANES) {
            vmask lanes = lanes_from_bits(visible >> lane & ALL_LANES);
            compress(waiting.slots + waiting.count, lanes,
                     lane_numbers() + (first + (int32_t)lane));
            waiting.count += (unsigned)count_lanes(lanes);
        }
        if (run_count == 0 || runs[run_count - 1].style != draw->style) {
            runs[run_count++] = (run){.style = draw->style, .first_slot = first, .first_link = -1};
        }
        runs[run_count - 1].end_slot = first + PACKET_SIZE;
        tile->entries[first / PACKET_SIZE].run = (uint32_t)run_count - 1;
    }
    return record_waiting(&waiting, 1) ? run_count : -1;
}
