/* Rays that run most nearly along the same axis walk the trees as one beam. A triangle in it is
 * held against each vector of rays by its box, then by its plane, and only then exactly. */
#include "renderer/kernels/rays/occlusion.h"

#include "renderer/kernels/rays/pierce.h"
#include "renderer/rays/cutout.h"

/* A share under this is none. */
#define LEAST_SHARE 0x1p-30F

/* A vector of rays, in the beam's axes. */
typedef struct strand {
    vtriple origin;
    vfloat slope_x, slope_y, length; /* along z */
    vfloat x, y;                     /* where the line is at the beam's start */
    vfloat *share;
    vmask lanes; /* those that still carry light */
} strand;

typedef struct bundle {
    beam beam;
    strand strands[BATCH_VECTORS];
    unsigned live;  /* as bits, the strands that have lanes left */
    float stray[2]; /* the most that a ray's slope differs from the beam's shear */
    float reach;    /* no origin has a larger coordinate */
} bundle;

_Static_assert(BATCH_VECTORS <= 32, "each strand has a bit");

/* A triangle in the beam's axes. */
typedef struct blocker {
    rd_vec3 corners[3];
    float plane[4];
    float margin; /* an origin that is nearer to the plane could be on either side */
    const draw *draw;
    size_t index;
} blocker;

/* A column of a transform, or a point. */
typedef double column __attribute__((vector_size(4 * sizeof(double))));

INLINE void set_up_blocker(const bundle *rays, const leaf *found, unsigned lane,
                           const column to_axes[4], blocker *made) {
    made->draw = &rays->beam.frame->draws[found->draw];
    made->index = (size_t)found->packet * PACKET_SIZE + lane;
    const rd_mesh *mesh = made->draw->mesh;
    rd_vec3 *corners = made->corners;
    UNROLLED for (int i = 0; i < 3; i++) {
        const rd_vec3 *given = &mesh->positions[mesh->corners[made->index][i]];
        column placed =
            (to_axes[0] * given->x + to_axes[1] * given->y) + (to_axes[2] * given->z + to_axes[3]);
        corners[i] = (rd_vec3){placed[0], placed[1], placed[2]};
    }
    rd_vec3 normal = vec3_cross(vec3_sub(corners[1], corners[0]), vec3_sub(corners[2], corners[0]));
    normal = vec3_scale(normal, 1 / (fabs(normal.x) + fabs(normal.y) + fabs(normal.z)));
    made->plane[0] = (float)normal.x;
    made->plane[1] = (float)normal.y;
    made->plane[2] = (float)normal.z;
    made->plane[3] = (float)-vec3_dot(normal, corners[0]);
    made->margin = RAY_SLACK / 4 * (rays->reach + fabsf(made->plane[3]));
}

/* The rays whose two ends are surely on the same side. That is most of those that start on the
 * triangle or beside it. */
INLINE vmask clear_of_plane(const strand *rays, const blocker *triangle) {
    const float *plane = triangle->plane;
    vfloat start = affine(plane, rays->origin);
    vfloat rise = plane[0] * rays->slope_x + plane[1] * rays->slope_y + plane[2];
    rise = (vfloat)((vint)rise ^ ((vint)start & INT32_MIN));
    vfloat end = vabs(start) + (rise - RAY_SLACK) * rays->length;
    return less(splat(triangle->margin), vmin(vabs(start), end));
}

static vfloat opacities_at(const blocker *triangle, const piercing *found, vmask lanes) {
    vfloat opacities = splat(0);
    FOR_EACH_BIT (lane, lane_bits(lanes)) {
        double weights[3];
        for (int i = 0; i < 3; i++) {
            weights[i] = found->weights[i][lane / (LANES / 2)][lane % (LANES / 2)];
        }
        opacities[lane] = cutout_opacity(triangle->draw, triangle->index, weights);
    }
    return opacities;
}

INLINE void dim(strand *rays, vmask lanes, const blocker *triangle) {
    exact_rays exact;
    vdouble z[2], distances[2];
    widen(rays->origin.x, exact.x);
    widen(rays->origin.y, exact.y);
    widen(rays->origin.z, z);
    widen(rays->slope_x, exact.slope_x);
    widen(rays->slope_y, exact.slope_y);
    UNROLLED for (int half = 0; half < 2; half++) {
        exact.x[half] -= exact.slope_x[half] * z[half];
        exact.y[half] -= exact.slope_y[half] * z[half];
    }
    piercing found = pierce(&exact, triangle->corners);
    lanes &= found.positive | found.negative;
    if (!any(lanes)) {
        return;
    }
    UNROLLED for (int half = 0; half < 2; half++) {
        distances[half] =
            weighted_z(&found, triangle->corners, half) / total_weight(&found, half) - z[half];
    }
    vfloat distance = join(distances[0], distances[1]);
    lanes &= less(splat(0), distance) & less(distance, rays->length);
    const style *style = triangle->draw->style;
    vfloat opacity = splat(style->material->opacity);
    if (style->has_holes) {
        piercing copy = found; /* so that `found` can live in registers */
        opacity = opacities_at(triangle, &copy, lanes);
    }
    vfloat share = *rays->share * (1 - opacity);
    vmask dark = lanes & less(share, splat(LEAST_SHARE));
    *rays->share = choose(lanes, choose(dark, splat(0), share), *rays->share);
    rays->lanes = without(rays->lanes, dark);
}

INLINE void find_columns(const beam *beam, uint32_t draw_number, column to_axes[4]) {
    const double(*rows)[4] = beam->frame->trees.objects[draw_number].exact_to_camera.m;
    const int *axes = beam->axes;
    UNROLLED for (int k = 0; k < 4; k++) {
        to_axes[k] = (column){rows[axes[0]][k], rows[axes[1]][k], rows[axes[2]][k] * beam->sign, 0};
    }
}

/* The triangles' boxes, flattened: a ray that meets one is within `half` of its middle at z. */
typedef struct targets {
    _Alignas(64) float z[PACKET_SIZE];
    float middle[2][PACKET_SIZE], half[2][PACKET_SIZE];
} targets;

INLINE void flatten_boxes(const bundle *rays, const leaf *found, targets *flat) {
    for (unsigned lane = 0; lane < PACKET_SIZE; lane += LANES) {
        vfloat near = vmax(load(&found->low[2][lane]), splat(0));
        vfloat far = vmin(load(&found->high[2][lane]), splat(rays->beam.length));
        vfloat z = (near + far) * 0.5F;
        store(&flat->z[lane], z);
        UNROLLED for (int axis = 0; axis < 2; axis++) {
            vfloat low = load(&found->low[axis][lane]), high = load(&found->high[axis][lane]);
            store(&flat->middle[axis][lane], (low + high) * 0.5F + rays->beam.shear[axis] * z);
            store(&flat->half[axis][lane],
                  (high - low) * 0.5F + (far - z) * rays->stray[axis] + RAY_SLACK * rays->reach);
        }
    }
}

/* Finds the rays that pass through the triangle's box. Returns their strands, as bits. */
INLINE unsigned find_near(const bundle *rays, const targets *flat, unsigned lane,
                          vmask near[BATCH_VECTORS]) {
    unsigned strands = 0;
    FOR_EACH_BIT (i, rays->live) {
        const strand *own = &rays->strands[i];
        vfloat off_x = vabs(own->x + own->slope_x * flat->z[lane] - flat->middle[0][lane]);
        vfloat off_y = vabs(own->y + own->slope_y * flat->z[lane] - flat->middle[1][lane]);
        vfloat outside = vmax(off_x - flat->half[0][lane], off_y - flat->half[1][lane]);
        near[i] = without(own->lanes, less(splat(0), outside));
        strands |= (unsigned)any(near[i]) << i;
    }
    return strands;
}

/* Each step is taken for all the triangles before the next: the CPU can then overlap them, and has
 * few branches to guess. */
static void visit_leaf(beam *beam, const leaf *found) {
    bundle *rays = (bundle *)beam;
    targets flat;
    flatten_boxes(rays, found, &flat);
    vmask near[PACKET_SIZE][BATCH_VECTORS];
    unsigned strands[PACKET_SIZE], lanes = 0;
    FOR_EACH_BIT (lane, found->lanes) {
        strands[lane] = find_near(rays, &flat, lane, near[lane]);
        lanes |= (unsigned)(strands[lane] != 0) << lane;
    }
    column to_axes[4];
    find_columns(beam, found->draw, to_axes);
    blocker triangles[PACKET_SIZE];
    uint16_t pairs[PACKET_SIZE * BATCH_VECTORS]; /* a lane, and a strand that may meet it */
    unsigned count = 0;
    FOR_EACH_BIT (lane, lanes) {
        set_up_blocker(rays, found, lane, to_axes, &triangles[lane]);
        FOR_EACH_BIT (i, strands[lane]) {
            pairs[count++] = (uint16_t)(lane * BATCH_VECTORS + i);
        }
    }
    unsigned kept = 0;
    for (unsigned next = 0; next < count; next++) {
        unsigned lane = pairs[next] / BATCH_VECTORS, i = pairs[next] % BATCH_VECTORS;
        near[lane][i] = without(near[lane][i], clear_of_plane(&rays->strands[i], &triangles[lane]));
        pairs[kept] = pairs[next];
        kept += any(near[lane][i]);
    }
    for (unsigned next = 0; next < kept; next++) {
        unsigned lane = pairs[next] / BATCH_VECTORS, i = pairs[next] % BATCH_VECTORS;
        strand *own = &rays->strands[i];
        if (any(near[lane][i] & own->lanes)) {
            dim(own, near[lane][i] & own->lanes, &triangles[lane]);
            rays->live &= ~((unsigned)!any(own->lanes) << i);
        }
    }
    beam->length = rays->live ? beam->length : -1;
}

/* The least and the most of some values, lane by lane. */
typedef struct span {
    vfloat low, high;
} span;

INLINE span no_span(void) {
    return (span){splat(INFINITY), splat(-INFINITY)};
}

INLINE void extend(span *values, vmask lanes, vfloat value) {
    values->low = choose(lanes, vmin(value, values->low), values->low);
    values->high = choose(lanes, vmax(value, values->high), values->high);
}

/* Each side runs from the outermost ray at the start to the outermost at the end, so the beam
 * narrows towards a light as its rays do. */
static void shape_beam(bundle *rays) {
    beam *beam = &rays->beam;
    span along = no_span();
    vfloat reach = splat(0);
    FOR_EACH_BIT (i, rays->live) {
        const strand *own = &rays->strands[i];
        vtriple origin = own->origin;
        along.low = choose(own->lanes, vmin(origin.z, along.low), along.low);
        along.high = choose(own->lanes, vmax(origin.z + own->length, along.high), along.high);
        reach = vmax(where(own->lanes, vmax(vmax(vabs(origin.x), vabs(origin.y)), vabs(origin.z))),
                     reach);
    }
    rays->reach = most_lane(reach);
    float slack = RAY_SLACK * rays->reach;
    beam->start = least_lane(along.low);
    beam->length = (most_lane(along.high) - beam->start) * (1 + RAY_SLACK) + slack;

    const strand *first = &rays->strands[__builtin_ctz(rays->live)];
    UNROLLED for (int axis = 0; axis < 2; axis++) {
        float shear = (axis ? first->slope_y : first->slope_x)[first_lane(first->lanes)];
        span starts = no_span(), ends = no_span();
        vfloat stray = splat(0);
        FOR_EACH_BIT (i, rays->live) {
            strand *own = &rays->strands[i];
            vfloat slope = axis ? own->slope_y : own->slope_x;
            vfloat start =
                (axis ? own->origin.y : own->origin.x) - slope * (own->origin.z - beam->start);
            *(axis ? &own->y : &own->x) = start;
            extend(&starts, own->lanes, start);
            extend(&ends, own->lanes, start + (slope - shear) * beam->length);
            stray = vmax(where(own->lanes, vabs(slope - shear)), stray);
        }
        float low = least_lane(starts.low), high = most_lane(starts.high);
        beam->shear[axis] = shear;
        beam->low[axis] = low - slack;
        beam->high[axis] = high + slack;
        beam->low_slope[axis] = (least_lane(ends.low) - low) / beam->length - RAY_SLACK;
        beam->high_slope[axis] = (most_lane(ends.high) - high) / beam->length + RAY_SLACK;
        rays->stray[axis] = most_lane(stray) + RAY_SLACK;
    }
}

/* Twice the axis along which the ray runs fastest, plus 1 if it runs backwards. */
INLINE vint heading_of(const vfloat direction[3]) {
    vint heading = splat_int(0);
    vfloat fastest = direction[0];
    UNROLLED for (int axis = 1; axis < 3; axis++) {
        vmask faster = less(vabs(fastest), vabs(direction[axis]));
        heading = choose_int(faster, splat_int(2 * axis), heading);
        fastest = choose(faster, direction[axis], fastest);
    }
    return heading + (vint)((vuint)fastest >> 31);
}

INLINE void turn_rays(const beam *beam, const shadow_rays *given, strand *turned) {
    const int *axes = beam->axes;
    vfloat speed = vabs(given->direction[axes[2]]), per_z = 1 / speed;
    turned->origin = (vtriple){given->origin[axes[0]], given->origin[axes[1]],
                               given->origin[axes[2]] * beam->sign};
    turned->slope_x = given->direction[axes[0]] * per_z;
    turned->slope_y = given->direction[axes[1]] * per_z;
    turned->length = given->length * speed;
}

void occlude(const frame *frame, occluders which, const shadow_rays *rays, size_t count,
             vfloat *shares) {
    vint headings[BATCH_VECTORS];
    vmask waiting[BATCH_VECTORS];
    for (size_t i = 0; i < count; i++) {
        headings[i] = heading_of(rays[i].direction);
        waiting[i] = rays[i].lanes;
    }
    for (size_t first = 0; first < count; first++) {
        while (any(waiting[first])) {
            int heading = headings[first][first_lane(waiting[first])], z = heading / 2;
            bundle alike;
            alike.beam = (beam){.frame = frame,
                                .axes = {(z + 1) % 3, (z + 2) % 3, z},
                                .sign = heading % 2 ? -1 : 1,
                                .skipped_draw = which.except,
                                .visit = visit_leaf};
            alike.live = 0;
            for (size_t i = first; i < count; i++) {
                strand *own = &alike.strands[i];
                own->lanes = waiting[i] & same(headings[i], splat_int(heading));
                own->share = &shares[i];
                waiting[i] = without(waiting[i], own->lanes);
                alike.live |= (unsigned)any(own->lanes) << i;
                turn_rays(&alike.beam, &rays[i], own);
            }
            shape_beam(&alike);
            if (which.only == NO_DRAW) {
                walk_scene(&alike.beam);
            } else {
                walk_object(&alike.beam, which.only);
            }
        }
    }
}
