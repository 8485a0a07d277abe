/* Sets a vector of primitives up for shading, once one of them turns out to be visible. Flat and
 * Gouraud ones are lit here. */
#include "renderer/frame/wide.h"
#include "renderer/kernels/rays/relief.h"
#include "renderer/kernels/shading/surface.h"

/* A triangle whose weights change faster than this, by the pixel, is too thin to interpolate over.
 */
#define STEEPEST_WEIGHTS 2048.0F

typedef struct primitives {
    vtriple clip[3], normals[3], colors[3];
    vfloat alphas[3];
    vtriple constant, second, third; /* as in struct interpolation */
    vfloat area;
    vint slots;
    vmask lanes; /* those of the entry */
    const draw *draw;
    size_t first_index;
} primitives;

INLINE vtriple packet_corner(const packet *packets, size_t first_index, int corner) {
    const float(*axes)[PACKET_SIZE] = packets[first_index / PACKET_SIZE].corners[corner];
    size_t lane = first_index % PACKET_SIZE;
    return (vtriple){load(&axes[0][lane]), load(&axes[1][lane]), load(&axes[2][lane])};
}

/* Four floats for each lane's corner, from a table by vertex. */
INLINE void load_by_vertex(const primitives *group, int corner, const float *table, size_t stride,
                           vfloat columns[4]) {
    uint32_t vertices[LANES];
    UNROLLED for (size_t lane = 0; lane < LANES; lane++) {
        vertices[lane] = group->draw->mesh->corners[group->first_index + lane][corner];
    }
    load_rows(table, stride, vertices, columns);
}

INLINE void load_corners(const frame *frame, primitives *group) {
    const draw *draw = group->draw;
    const rd_mesh *mesh = draw->mesh;
    UNROLLED for (int i = 0; i < 3; i++) {
        group->clip[i] =
            transform3(draw->to_clip, packet_corner(mesh->packets, group->first_index, i));
        vtriple normal =
            rotate3(draw->normal_to_camera, packet_corner(mesh->normals, group->first_index, i));
        group->normals[i] = draw->keeps_angles ? normal : unit3(normal);
    }
    for (int i = 0; i < 3 && draw->style->vertex_colors; i++) {
        vfloat columns[4];
        load_by_vertex(group, i, mesh->colors[frame->view->scene->gamma][0], 4, columns);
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
    draw_corners(group->draw, group->first_index + lane, corners);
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
    fine = group->draw->mesh->info.primitive == RD_LINES ? 0 : fine;
    FOR_EACH_BIT (lane, lane_bits(group->lanes) & ~fine) {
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
        for (size_t lane = 0; lane < LANES; lane++) {
            numbers[lane] = mesh->polygon_of[mesh->numbers[group->first_index + lane]];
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

INLINE void write_plane(vfloat *values, vtriple plane) {
    values[0] = plane.x;
    values[1] = plane.y;
    values[2] = plane.z;
}

/* A flat face's values are the same all over, and are not divided by w. */
INLINE void write_triple(const primitives *group, vfloat *record, attribute which,
                         const vtriple corners[3]) {
    const style *style = group->draw->style;
    if (style->starts[which] < 0) {
        return;
    }
    vfloat *values = record + style->starts[which], zero = splat(0);
    if (style->shading == RD_FLAT) {
        write_plane(values, (vtriple){zero, zero, corners[0].x});
        write_plane(values + 3, (vtriple){zero, zero, corners[0].y});
        write_plane(values + 6, (vtriple){zero, zero, corners[0].z});
    } else {
        write_plane(values, plane_of(group, corners[0].x, corners[1].x, corners[2].x));
        write_plane(values + 3, plane_of(group, corners[0].y, corners[1].y, corners[2].y));
        write_plane(values + 6, plane_of(group, corners[0].z, corners[1].z, corners[2].z));
    }
}

static void write_uv(const primitives *group, vfloat *values) {
    vfloat u[3], v[3], columns[4];
    for (int i = 0; i < 3; i++) {
        load_by_vertex(group, i, group->draw->mesh->vertices->position,
                       sizeof(vertex) / sizeof(float), columns);
        u[i] = columns[3];
        load_by_vertex(group, i, group->draw->mesh->vertices->normal,
                       sizeof(vertex) / sizeof(float), columns);
        v[i] = columns[3];
    }
    write_plane(values, plane_of(group, u[0], u[1], u[2]));
    write_plane(values + 3, plane_of(group, v[0], v[1], v[2]));
    values[6] = group->constant.x;
    values[7] = group->constant.y;
}

static void write_relief(const frame *frame, const primitives *group, vfloat *values) {
    bool has_face = group->draw->mesh->info.primitive == RD_TRIANGLES;
    write_plane(values, group->second);
    write_plane(values + 3, group->third);
    write_plane(values + 6, has_face ? face_normal(frame, group) : group->normals[0]);
    for (int i = 0; i < 3; i++) {
        values[9 + i] = edge_bulge(frame, group->clip, group->normals, i);
    }
}

INLINE void write_record(tile *tile, primitives *group, shade_goal goal, vfloat *record) {
    const style *style = group->draw->style;
    const int *starts = style->starts;
    load_corners(tile->frame, group);
    find_interpolation(tile->frame, group);
    turn_normals(tile->frame, group);
    if (style->shading == RD_FLAT || style->shading == RD_GOURAUD) {
        vtriple shines[3];
        light_beforehand(tile, group, goal, shines);
        write_triple(group, record, ATTRIBUTE_SHINE, shines);
    }
    write_triple(group, record, ATTRIBUTE_NORMAL, group->normals);
    write_triple(group, record, ATTRIBUTE_COLOR, group->colors);
    if (starts[ATTRIBUTE_ALPHA] >= 0) {
        write_plane(record + starts[ATTRIBUTE_ALPHA],
                    plane_of(group, group->alphas[0], group->alphas[1], group->alphas[2]));
    }
    if (starts[ATTRIBUTE_UV] >= 0) {
        write_uv(group, record + starts[ATTRIBUTE_UV]);
    }
    if (starts[ATTRIBUTE_RELIEF] >= 0) {
        write_relief(tile->frame, group, record + starts[ATTRIBUTE_RELIEF]);
    }
}

uint32_t build_record(tile *tile, int32_t slot, shade_goal goal) {
    slot -= slot % LANES;
    primitives group;
    group.draw = tile_draw_at(tile, slot);
    group.first_index = tile_index_at(tile, slot);
    group.slots = lane_numbers() + slot;
    group.lanes =
        lanes_from_bits(tile->entries[slot / PACKET_SIZE].lanes >> slot % PACKET_SIZE & ALL_LANES);

    size_t start = tile->records_used,
           end = start + (size_t)group.draw->style->record_length * LANES;
    float *records = buffer_fit(tile->frame->job, &tile->records, end * sizeof *records);
    if (!records) {
        return 0;
    }
    if (end > start) {
        write_record(tile, &group, goal, (vfloat *)(records + start));
    }
    tile->records_used = end;
    return ((uint32_t *)tile->record_of.data)[slot / LANES] = (uint32_t)start;
}
