#include "renderer/rays/lens.h"

#include "renderer/frame/stroke.h"

/* A ray this far out is within a twentieth of a degree of sideways. */
#define LAST_RADIUS 1024.0

/* In pixels: the length over which a bent line is taken for a parabola, and how far from it the
 * pieces may stray. */
#define STRETCH_LENGTH 48.0
#define BEND_ERROR 0.005

enum { MOST_PIECES = 64 };

bool lens_distorts(const rd_lens *lens) {
    bool distorts = false;
    for (int i = 0; i < 5; i++) {
        distorts |= lens->distortion[i] != 0;
    }
    return distorts && !lens->orthographic;
}

static double radial_gain(const double k[5], double squared) {
    return 1 + squared * (k[0] + squared * (k[1] + squared * k[4]));
}

/* Whether the distorted radius still grows with the ideal one. */
static bool is_growing(const double k[5], double radius) {
    double squared = radius * radius;
    return 1 + squared * (3 * k[0] + squared * (5 * k[1] + squared * 7 * k[4])) > 0;
}

distortion distortion_of(const rd_lens *lens) {
    if (!lens_distorts(lens)) {
        return (distortion){0};
    }
    const double *k = lens->distortion;
    double inside = 0, outside = 1 / LAST_RADIUS;
    while (outside < LAST_RADIUS && is_growing(k, outside)) {
        inside = outside;
        outside *= 1.01;
    }
    for (int i = 0; i < 40; i++) {
        double middle = (inside + outside) / 2;
        *(is_growing(k, middle) ? &inside : &outside) = middle;
    }
    double squared = inside * inside, tangential = 3 * (fabs(k[2]) + fabs(k[3])) * squared;
    return (distortion){true, inside, inside * radial_gain(k, squared) + tangential};
}

/* From the screen to the plane z = 1. */
static rd_vec3 unproject(const frame *frame, double x, double y) {
    const double(*lens)[4] = frame->camera_to_clip.m;
    double v = (y - lens[1][2]) / lens[1][1];
    return (rd_vec3){(x - lens[0][2] - lens[0][1] * v) / lens[0][0], v, 0};
}

rd_vec3 lens_bend(const rd_lens *lens, double u, double v) {
    const double *k = lens->distortion;
    double squared = u * u + v * v, gain = radial_gain(k, squared);
    return (rd_vec3){u * gain + 2 * k[2] * u * v + k[3] * (squared + 2 * u * u),
                     v * gain + 2 * k[3] * u * v + k[2] * (squared + 2 * v * v), 1};
}

static rd_vec3 project_distorted(const frame *frame, rd_vec3 ideal) {
    return transform_direction(&frame->camera_to_clip,
                               lens_bend(&frame->view->camera.lens, ideal.x, ideal.y));
}

bool distort(const frame *frame, double *x, double *y) {
    rd_vec3 ideal = unproject(frame, *x, *y), seen = project_distorted(frame, ideal);
    *x = seen.x;
    *y = seen.y;
    return vec3_length(ideal) < frame->distortion.fold;
}

/* A line on the plane z = 1. Places along it run from 0 to 1. */
typedef struct bending {
    const frame *frame;
    const stroke *line;
    rd_vec3 start, along;
    piece_visitor *visit;
    void *context;
} bending;

static rd_vec3 seen_at(const bending *work, double place) {
    return project_distorted(work->frame, vec3_add(work->start, vec3_scale(work->along, place)));
}

/* A piece runs on a little into the next, which closes the wedge on the outside of their joint. */
static void visit_piece(const bending *work, double from, double to) {
    const stroke *line = work->line;
    rd_vec3 start = seen_at(work, from), run = vec3_sub(seen_at(work, to), start);
    double length = vec3_length(run), overlap = to < 1 ? line->half_width / 16 : 0;
    double rise = line->end_key - line->start_key;
    if (length > 0) {
        work->visit(
            work->context,
            &(stroke){.x = start.x,
                      .y = start.y,
                      .along_x = run.x / length,
                      .along_y = run.y / length,
                      .length = length + overlap,
                      .half_width = line->half_width,
                      .start_key = line->start_key + rise * from,
                      .end_key = line->start_key + rise * (to + (to - from) * overlap / length)});
    }
}

static double place_between(double from, double to, int step, int steps) {
    return step == steps ? to : from + (to - from) * step / steps;
}

static void visit_stretch(const bending *work, rd_box window, double from, double to) {
    rd_vec3 start = seen_at(work, from), end = seen_at(work, to),
            middle = seen_at(work, (from + to) / 2);
    double sag = vec3_length(vec3_sub(middle, vec3_lerp(start, end, 0.5)));
    double margin = 2 * (sag + work->line->half_width) + 1;
    rd_vec3 low = vec3_min(start, end), high = vec3_max(start, end);
    if (high.x + margin > window.min.x && low.x - margin < window.max.x &&
        high.y + margin > window.min.y && low.y - margin < window.max.y) {
        int pieces = (int)lesser(2 + sqrt(sag / BEND_ERROR), MOST_PIECES);
        for (int i = 0; i < pieces; i++) {
            visit_piece(work, place_between(from, to, i, pieces),
                        place_between(from, to, i + 1, pieces));
        }
    }
}

void bend_stroke(const frame *frame, const stroke *line, rd_box window, piece_visitor *visit,
                 void *context) {
    rd_vec3 start = unproject(frame, line->x, line->y);
    rd_vec3 end = unproject(frame, line->x + line->along_x * line->length,
                            line->y + line->along_y * line->length);
    bending work = {frame, line, start, vec3_sub(end, start), visit, context};

    /* The part inside the fold's circle. */
    double squared = vec3_dot(work.along, work.along), fold = frame->distortion.fold;
    double nearest = -vec3_dot(start, work.along) / squared;
    double half_chord = sqrt(nearest * nearest + (fold * fold - vec3_dot(start, start)) / squared);
    double from = greater(0, nearest - half_chord), to = lesser(1, nearest + half_chord);
    int stretches = from < to ? 1 + (int)((to - from) * line->length / STRETCH_LENGTH) : 0;
    for (int i = 0; i < stretches; i++) {
        visit_stretch(&work, window, place_between(from, to, i, stretches),
                      place_between(from, to, i + 1, stretches));
    }
}
