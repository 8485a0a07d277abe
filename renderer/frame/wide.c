#include "renderer/frame/wide.h"

/* Each of four planes adds at most one corner to a convex outline; rounding may make it add more.
 */
enum { MAX_CORNERS = 16 };

typedef struct outline {
    int count;
    rd_vec3 points[MAX_CORNERS]; /* x w, y w, w */
    int sources[MAX_CORNERS];    /* the triangle's corner, or -1 for one made by clipping */
} outline;

static rd_vec3 homogeneous(const frame *frame, rd_vec3 clip) {
    return (rd_vec3){clip.x, clip.y, frame_w(frame, clip.z)};
}

interpolation interpolation_of(const frame *frame, const rd_vec3 clip_corners[3]) {
    rd_vec3 first = homogeneous(frame, clip_corners[0]);
    rd_vec3 to_second = vec3_sub(homogeneous(frame, clip_corners[1]), first);
    rd_vec3 to_third = vec3_sub(homogeneous(frame, clip_corners[2]), first);
    rd_vec3 normal = vec3_cross(to_second, to_third);
    double area = vec3_dot(normal, first);
    return (interpolation){
        .constant = vec3_scale(normal, 1 / area),
        .second = vec3_scale(vec3_cross(to_third, first), 1 / area),
        .third = vec3_scale(vec3_cross(first, to_second), 1 / area),
        .area = area,
    };
}

static void add_corner(outline *to, rd_vec3 point, int source) {
    if (to->count < MAX_CORNERS) {
        to->points[to->count] = point;
        to->sources[to->count++] = source;
    }
}

/* Sutherland-Hodgman. A cut is always worked from the inside end of its edge, so that the two
 * triangles which share the edge get the same point. */
static void clip_outline(outline *shape, rd_vec3 plane) {
    outline kept;
    kept.count = 0;
    for (int i = 0; i < shape->count; i++) {
        rd_vec3 here = shape->points[i], next = shape->points[(i + 1) % shape->count];
        double from = vec3_dot(plane, here), to = vec3_dot(plane, next);
        if (from >= 0) {
            add_corner(&kept, here, shape->sources[i]);
        }
        if (from >= 0 && to < 0) {
            add_corner(&kept, vec3_lerp(here, next, from / (from - to)), -1);
        } else if (from < 0 && to >= 0) {
            add_corner(&kept, vec3_lerp(next, here, to / (to - from)), -1);
        }
    }
    *shape = kept;
}

/* In perspective the four planes meet at the eye, and so also cut off what is behind it. Returns
 * whether any cutting was needed. */
static bool clip_to_guard_band(outline *shape) {
    static const rd_vec3 sides[] = {
        {1, 0, GUARD_BAND}, {-1, 0, GUARD_BAND}, {0, 1, GUARD_BAND}, {0, -1, GUARD_BAND}};
    bool inside = true;
    for (int i = 0; i < 3; i++) {
        rd_vec3 point = shape->points[i];
        inside &= fabs(point.x) < GUARD_BAND * point.z && fabs(point.y) < GUARD_BAND * point.z;
    }
    for (int side = 0; side < 4 && !inside; side++) {
        clip_outline(shape, sides[side]);
    }
    return !inside;
}

static int32_t snap(double position) {
    return (int32_t)floor(lesser(greater(position, -GUARD_BAND), GUARD_BAND) * SUBPIXELS + 0.5);
}

static int64_t doubled_area(const snapped_corners *corners) {
    const int32_t *x = corners->x, *y = corners->y;
    return (int64_t)(x[1] - x[0]) * (y[2] - y[0]) - (int64_t)(y[1] - y[0]) * (x[2] - x[0]);
}

static bool touches_tile(const frame *frame, const edge edges[3], int column, int row) {
    int64_t width = frame->layout->tile_width, height = frame->layout->tile_height;
    for (int i = 0; i < 3; i++) {
        int64_t x = (column + (edges[i].a > 0)) * width - frame->origin_x;
        int64_t y = (row + (edges[i].b > 0)) * height - frame->origin_y;
        if ((edges[i].a * x + edges[i].b * y) * SUBPIXELS + edges[i].c < 0) {
            return false;
        }
    }
    return true;
}

static void bin_piece(chunk *chunk, entry triangle, const wide_triangle *piece) {
    const int32_t *x = piece->corners.x, *y = piece->corners.y;
    rectangle tiles = tiles_under(chunk->frame, lesser(x[0], lesser(x[1], x[2])) / SUBPIXELS,
                                  lesser(y[0], lesser(y[1], y[2])) / SUBPIXELS,
                                  greater(x[0], greater(x[1], x[2])) / SUBPIXELS,
                                  greater(y[0], greater(y[1], y[2])) / SUBPIXELS);
    wide_triangle *kept = tiles.right > tiles.left ? chunk_add_wide(chunk) : NULL;
    if (!kept) {
        return;
    }
    *kept = *piece;
    triangle.wide = kept;
    const edge edges[3] = {wide_edge(piece, 0), wide_edge(piece, 1), wide_edge(piece, 2)};
    for (int row = tiles.top; row < tiles.bottom; row++) {
        for (int column = tiles.left; column < tiles.right; column++) {
            if (touches_tile(chunk->frame, edges, column, row)) {
                chunk_add(chunk, column, row, triangle);
            }
        }
    }
}

/* From the triangle as it is, neither clipped nor snapped. False if it cannot show. */
static bool set_up_depth(const frame *frame, const rd_vec3 corners[3], const interpolation *planes,
                         wide_triangle *triangle) {
    double nearest = lesser(corners[0].z, lesser(corners[1].z, corners[2].z));
    double farthest = greater(corners[0].z, greater(corners[1].z, corners[2].z));
    triangle->key = planes->constant;
    if (frame->orthographic) {
        triangle->key = vec3_add(vec3_scale(planes->second, corners[0].z - corners[1].z),
                                 vec3_scale(planes->third, corners[0].z - corners[2].z));
        triangle->key.z -= corners[0].z;
    }
    triangle->least_key = narrow(frame_key(frame, farthest));
    triangle->most_key = nearest > 0 ? narrow(frame_key(frame, nearest)) : INFINITY;
    return farthest > 0 && farthest >= frame->near && nearest <= frame->far &&
           isfinite(triangle->key.x + triangle->key.y + triangle->key.z);
}

void bin_wide(chunk *chunk, entry triangle, const snapped_corners *snapped) {
    const frame *frame = chunk->frame;
    const draw *draw = &frame->draws[triangle.draw];
    rd_vec3 corners[3];
    draw_corners(draw, entry_first_index(&triangle), corners);
    interpolation planes = interpolation_of(frame, corners);
    wide_triangle piece;
    if (!set_up_depth(frame, corners, &planes, &piece)) {
        return;
    }

    outline shape;
    shape.count = 0;
    for (int i = 0; i < 3; i++) {
        add_corner(&shape, homogeneous(frame, corners[i]), i);
    }
    bool positive = clip_to_guard_band(&shape) ? planes.area > 0 : doubled_area(snapped) > 0;
    if (!(positive ? draw->draws_positive : draw->draws_negative)) {
        return;
    }

    for (int last = 2; last < shape.count; last++) {
        const int fan[3] = {0, positive ? last - 1 : last, positive ? last : last - 1};
        for (int i = 0; i < 3; i++) {
            rd_vec3 point = shape.points[fan[i]];
            int source = shape.sources[fan[i]];
            piece.corners.x[i] = source >= 0 ? snapped->x[source] : snap(point.x / point.z);
            piece.corners.y[i] = source >= 0 ? snapped->y[source] : snap(point.y / point.z);
        }
        if (doubled_area(&piece.corners) > 0) {
            bin_piece(chunk, triangle, &piece);
        }
    }
}
