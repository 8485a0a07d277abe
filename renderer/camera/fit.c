/* Places a camera so that the scene fills its frame.
 *
 * Each side of the frame is a plane through the eye. Pushed against the scene's hull, two opposite
 * sides meet in a line, and the eye must be no nearer than either of the two lines. All lengths are
 * in the hull's units until the end. */
#include "renderer/base/vec3.h"
#include "renderer/camera/hull.h"
#include "renderer/rays/lens.h"

static const double FILL = 0.9;       /* of the frame, the rest being margin */
static const double CLEARANCE = 0.05; /* the least between the eye and the scene */

enum { ACROSS, DOWN, CENTRING_STEPS = 12 };

/* What the lens sees along one axis of the picture: middle - half to middle + half, in units of the
 * focal length. With skew, "across" is the camera's x + shear * y. */
typedef struct span {
    double middle, half;
} span;

typedef struct framing {
    const rd_fit_desc *desc;
    hull shape;
    span spans[2];
    double shear, zoom;
} framing;

typedef struct heading {
    rd_vec3 right, down, forward;
    rd_vec3 axes[2]; /* what measures a point along each span */
} heading;

static bool survives_distortion(const framing *frame, double shrink) {
    const span *spans = frame->spans;
    for (int row = -1; row <= 1; row++) {
        for (int column = -1; column <= 1; column++) {
            double y = spans[DOWN].middle + row * shrink * spans[DOWN].half;
            double x =
                spans[ACROSS].middle + column * shrink * spans[ACROSS].half - frame->shear * y;
            rd_vec3 bent = lens_bend(&frame->desc->lens, x, y);
            if (fabs(bent.x + frame->shear * bent.y - spans[ACROSS].middle) >
                    1.01 * spans[ACROSS].half ||
                fabs(bent.y - spans[DOWN].middle) > 1.01 * spans[DOWN].half) {
                return false;
            }
        }
    }
    return true;
}

static void measure_lens(framing *frame) {
    const rd_fit_desc *desc = frame->desc;
    rd_lens lens = desc->lens;
    if (lens.orthographic && lens.fy == 0) {
        lens = rd_lens_orthographic(desc->width, desc->height, 1);
    }
    frame->shear = lens.skew / lens.fx;
    frame->spans[ACROSS] = (span){((desc->width - 1.0) / 2 - lens.cx) / lens.fx,
                                  FILL * desc->width / 2 / fabs(lens.fx)};
    frame->spans[DOWN] = (span){((desc->height - 1.0) / 2 - lens.cy) / lens.fy,
                                FILL * desc->height / 2 / fabs(lens.fy)};
    double shrink = 1;
    while (!lens.orthographic && shrink > 0.25 && !survives_distortion(frame, shrink)) {
        shrink *= 0.99;
    }
    frame->spans[ACROSS].half *= shrink;
    frame->spans[DOWN].half *= shrink;
}

/* A vector given for a world whose y is up. */
static rd_vec3 upright(const rd_fit_desc *desc, double x, double y, double z) {
    return desc->z_up ? (rd_vec3){x, -z, y} : (rd_vec3){x, y, z};
}

static heading heading_of(const framing *frame, rd_vec3 right, rd_vec3 down, rd_vec3 forward) {
    return (heading){right, down, forward, {vec3_add(right, vec3_scale(down, frame->shear)), down}};
}

static heading heading_for(const framing *frame, size_t camera) {
    const rd_fit_desc *desc = frame->desc;
    double azimuth = desc->azimuth + (camera ? 360 * (double)camera / (double)desc->turntable : 0);
    double sine = rd_sin_degrees(azimuth);
    double cosine = rd_cos_degrees(azimuth);
    double level = rd_cos_degrees(desc->elevation);
    rd_vec3 forward =
        upright(desc, -sine * level, -rd_sin_degrees(desc->elevation), -cosine * level);
    rd_vec3 right = upright(desc, cosine, 0, -sine);
    return heading_of(frame, right, vec3_cross(forward, right), forward);
}

static double reach(const framing *frame, rd_vec3 direction) {
    return vec3_dot(direction, hull_farthest(&frame->shape, direction));
}

/* The outward normal of the plane of points seen at `slope` along an axis; `side` is 1 or -1. */
static rd_vec3 side_normal(const heading *view, int axis, double side, double slope) {
    return vec3_scale(vec3_sub(view->axes[axis], vec3_scale(view->forward, slope)), side);
}

static rd_vec3 frame_side(const framing *frame, const heading *view, int axis, double side) {
    span own = frame->spans[axis];
    return side_normal(view, axis, side,
                       frame->desc->lens.orthographic ? 0 : own.middle + side * own.half);
}

static rd_vec3 sideways(const framing *frame, const heading *view, double across, double down) {
    return vec3_add(vec3_scale(view->right, across - frame->shear * down),
                    vec3_scale(view->down, down));
}

static double fitted_height(const framing *frame, const double halves[2]) {
    const rd_fit_desc *desc = frame->desc;
    if (!desc->lens.orthographic) {
        return 0;
    }
    if (desc->lens.fy != 0) {
        return desc->height / desc->lens.fy / frame->zoom;
    }
    double height =
        greater(halves[ACROSS] / frame->spans[ACROSS].half, halves[DOWN] / frame->spans[DOWN].half);
    /* A line seen from its end has no size at all. */
    return (height > 1e-6 ? height : 2) * frame->shape.size / frame->zoom;
}

/* To zoom is to fit the scene to a frame that many times as large, about the same middle. */
static framing enlarged(const framing *frame) {
    framing larger = *frame;
    larger.spans[ACROSS].half *= frame->zoom;
    larger.spans[DOWN].half *= frame->zoom;
    return larger;
}

/* Puts `pivot` in the middle of the picture, at `distance` along the view. */
static rd_fit aim(const framing *frame, const heading *view, rd_vec3 pivot, double distance) {
    const rd_fit_desc *desc = frame->desc;
    double size = frame->shape.size;
    double spread = desc->lens.orthographic ? 1 : distance * size;
    rd_vec3 aside = sideways(frame, view, frame->spans[ACROSS].middle * spread,
                             frame->spans[DOWN].middle * spread);
    rd_fit fit = {.target = vec3_add(frame->shape.centre, vec3_sub(vec3_scale(pivot, size), aside)),
                  .up = upright(desc, 0, 1, 0)};
    fit.position = vec3_sub(fit.target, vec3_scale(view->forward, distance * size));
    if (vec3_dot(fit.up, view->down) > -0.01) {
        fit.up = vec3_sub((rd_vec3){0, 0, 0}, view->down);
    }
    return fit;
}

/* Where along an axis an eye at `depth` sees the scene's two ends equally far from the middle.
 * `ends` are guesses at them, which change as the eye moves. */
static double centre_eye(const framing *frame, const heading *view, int axis, double depth,
                         rd_vec3 ends[2]) {
    double middle = frame->spans[axis].middle;
    double eye = 0;
    for (int step = 0; step < CENTRING_STEPS; step++) {
        double offsets[2];
        double depths[2];
        for (int end = 0; end < 2; end++) {
            offsets[end] = vec3_dot(view->axes[axis], ends[end]);
            depths[end] = vec3_dot(view->forward, ends[end]) - depth;
        }
        double before = eye;
        eye = (offsets[0] / depths[0] + offsets[1] / depths[1] - 2 * middle) /
              (1 / depths[0] + 1 / depths[1]);
        double half = (offsets[1] - eye) / depths[1] - middle;
        if ((step > 0 && fabs(eye - before) < 1e-6) || half > frame->spans[axis].half * 0.99999) {
            break;
        }
        ends[0] = hull_farthest(&frame->shape, side_normal(view, axis, -1, middle - half));
        ends[1] = hull_farthest(&frame->shape, side_normal(view, axis, 1, middle + half));
    }
    return eye;
}

/* Where the frame's sides touch the scene, by axis, and how far along the view the eye may come. */
typedef struct contact {
    rd_vec3 ends[2][2];
    double halves[2], places[2];
    double depth;
} contact;

static contact press_sides(const framing *frame, const heading *view, double deepest) {
    contact found = {.depth = deepest};
    for (int axis = 0; axis < 2; axis++) {
        double reaches[2];
        for (int end = 0; end < 2; end++) {
            rd_vec3 normal = frame_side(frame, view, axis, 2 * end - 1);
            found.ends[axis][end] = hull_farthest(&frame->shape, normal);
            reaches[end] = vec3_dot(normal, found.ends[axis][end]);
        }
        found.halves[axis] = (reaches[1] + reaches[0]) / 2;
        found.places[axis] = (reaches[1] - reaches[0]) / 2;
        found.depth = lesser(found.depth, -found.halves[axis] / frame->spans[axis].half);
    }
    return found;
}

static rd_fit fit_alone(const framing *frame) {
    heading view = heading_for(frame, 0);
    double front = -reach(frame, vec3_scale(view.forward, -1));
    double pivot_depth = (front + reach(frame, view.forward)) / 2;
    contact tight = press_sides(frame, &view, front - CLEARANCE);
    double distance = pivot_depth - front + 1;
    if (!frame->desc->lens.orthographic) {
        distance = pivot_depth - tight.depth;
        for (int axis = 0; axis < 2; axis++) {
            tight.places[axis] = centre_eye(frame, &view, axis, tight.depth, tight.ends[axis]) +
                                 frame->spans[axis].middle * distance;
        }
        if (frame->zoom != 1) {
            framing larger = enlarged(frame);
            distance =
                pivot_depth - press_sides(&larger, &view, front - CLEARANCE / frame->zoom).depth;
        }
    }
    rd_vec3 pivot = vec3_add(sideways(frame, &view, tight.places[ACROSS], tight.places[DOWN]),
                             vec3_scale(view.forward, pivot_depth));
    rd_fit fit = aim(frame, &view, pivot, distance);
    fit.view_height = fitted_height(frame, tight.halves);
    return fit;
}

/* How far the scene reaches from a pivot: past each side of the frame, and towards the eye. */
typedef struct overhang {
    double sides[2][2];
    double front;
} overhang;

static double reach_from(const framing *frame, rd_vec3 pivot, rd_vec3 direction) {
    return reach(frame, direction) - vec3_dot(direction, pivot);
}

static overhang measure_overhang(const framing *frame, const heading *view, rd_vec3 pivot) {
    overhang found = {.front = reach_from(frame, pivot, vec3_scale(view->forward, -1))};
    for (int axis = 0; axis < 2; axis++) {
        for (int end = 0; end < 2; end++) {
            found.sides[axis][end] =
                reach_from(frame, pivot, frame_side(frame, view, axis, 2 * end - 1));
        }
    }
    return found;
}

static void widest_sides(const overhang *found, double halves[2]) {
    for (int axis = 0; axis < 2; axis++) {
        halves[axis] = greater(found->sides[axis][0], found->sides[axis][1]);
    }
}

typedef struct circuit {
    const framing *frame;
    rd_vec3 pivot;
    overhang *overhangs; /* by camera */
} circuit;

static void measure_camera(void *context, size_t camera, unsigned worker) {
    (void)worker;
    const circuit *round = context;
    heading view = heading_for(round->frame, camera);
    round->overhangs[camera] = measure_overhang(round->frame, &view, round->pivot);
}

static double middle_along(const framing *frame, rd_vec3 axis) {
    return (reach(frame, axis) - reach(frame, vec3_scale(axis, -1))) / 2;
}

/* Slides the pivot up or down until top and bottom are equally tight, which is the same move for
 * every camera. From high above that would take a long slide, and gain little. */
static void level_pivot(const framing *frame, rd_vec3 *pivot, overhang *worst) {
    heading view = heading_for(frame, 0);
    rd_vec3 up = upright(frame->desc, 0, 1, 0);
    double rate = vec3_dot(
        up, vec3_sub(frame_side(frame, &view, DOWN, 1), frame_side(frame, &view, DOWN, -1)));
    if (fabs(rate) < 0.5) {
        return;
    }
    double rise = (worst->sides[DOWN][1] - worst->sides[DOWN][0]) / rate;
    *pivot = vec3_add(*pivot, vec3_scale(up, rise));
    worst->front += rise * vec3_dot(up, view.forward);
    for (int side = 0; side < 4; side++) {
        worst->sides[side / 2][side % 2] -=
            rise * vec3_dot(up, frame_side(frame, &view, side / 2, side % 2 * 2 - 1));
    }
}

/* The most that any of the turntable's cameras sees. */
static bool worst_overhang(const framing *frame, rd_vec3 pivot, overhang *worst) {
    rd_job *job = frame->shape.job;
    size_t count = frame->desc->turntable;
    circuit round = {frame, pivot, rd_alloc_array(job, count, sizeof(overhang))};
    if (!round.overhangs || !rd_parallel_for(job, count, measure_camera, &round)) {
        return false;
    }
    *worst = round.overhangs[0];
    for (size_t camera = 1; camera < count; camera++) {
        const overhang *own = &round.overhangs[camera];
        worst->front = greater(worst->front, own->front);
        for (int side = 0; side < 4; side++) {
            double *widest = &worst->sides[side / 2][side % 2];
            *widest = greater(*widest, own->sides[side / 2][side % 2]);
        }
    }
    rd_free(job, round.overhangs, count * sizeof(overhang));
    return true;
}

static bool fit_turntable(const framing *frame, rd_fit *fits) {
    rd_vec3 pivot = {middle_along(frame, (rd_vec3){1, 0, 0}),
                     middle_along(frame, (rd_vec3){0, 1, 0}),
                     middle_along(frame, (rd_vec3){0, 0, 1})};
    overhang worst;
    if (!worst_overhang(frame, pivot, &worst)) {
        return false;
    }
    level_pivot(frame, &pivot, &worst);
    bool perspective = !frame->desc->lens.orthographic;
    framing larger = enlarged(frame);
    if (perspective && frame->zoom != 1 && !worst_overhang(&larger, pivot, &worst)) {
        return false;
    }

    double halves[2];
    widest_sides(&worst, halves);
    double front = greater(worst.front, 0);
    double distance = front + 1;
    if (perspective) {
        distance = greater(halves[ACROSS] / larger.spans[ACROSS].half,
                           halves[DOWN] / larger.spans[DOWN].half);
        distance = greater(distance, front + CLEARANCE / frame->zoom);
    }
    for (size_t camera = 0; camera < frame->desc->turntable; camera++) {
        heading view = heading_for(frame, camera);
        fits[camera] = aim(frame, &view, pivot, distance);
        fits[camera].view_height = fitted_height(frame, halves);
    }
    return true;
}

static rd_fit fit_height(const framing *frame) {
    const rd_pose *pose = frame->desc->pose;
    heading view = heading_of(frame, pose->right, pose->down, pose->forward);
    rd_vec3 eye = vec3_scale(vec3_sub(pose->eye, frame->shape.centre), 1 / frame->shape.size);
    overhang found = measure_overhang(frame, &view, eye);
    double halves[2];
    widest_sides(&found, halves);
    double distance = greater(vec3_extent(eye), 1) * frame->shape.size;
    return (rd_fit){pose->eye, vec3_add(pose->eye, vec3_scale(pose->forward, distance)),
                    vec3_scale(pose->down, -1), fitted_height(frame, halves)};
}

bool rd_camera_fit(rd_job *job, const rd_fit_desc *desc, rd_fit *fits) {
    framing frame = {.desc = desc,
                     .shape = hull_of(job, desc->scenes, desc->scene_count),
                     .zoom = desc->zoom > 0 ? desc->zoom : 1};
    measure_lens(&frame);
    if (!desc->pose && desc->turntable > 1) {
        return fit_turntable(&frame, fits);
    }
    fits[0] = desc->pose ? fit_height(&frame) : fit_alone(&frame);
    for (size_t camera = 1; camera < desc->turntable; camera++) {
        fits[camera] = fits[0];
    }
    return rd_job_status(job) == RD_OK;
}
