#include "renderer/edges/hidden.h"

#include "renderer/kernels/rays/beam.h"
#include "renderer/rays/cutout.h"

/* A line that is never more than this share of its depth behind a plane lies on it. That allows for
 * models whose positions were rounded to floats. */
#define ON_PLANE 1e-5

/* In pixels. A line that runs along the seam of two triangles is taken to lie this far to one side
 * of it, so that exactly one of them hides or dims it. */
#define NUDGE_X 1e-7
#define NUDGE_Y 0.3183e-7

typedef struct sighting {
    beam beam;
    rd_vec3 rays[2]; /* through the ends: camera space's x and y where w is 1, and 1 */
    rd_vec3 nudge;
    double keys[2];
    piece_sight *seen;
} sighting;

/* The steps at which a value is not negative, given what it is at the piece's two ends. */
static uint64_t steps_where(double at_start, double at_end) {
    if ((at_start >= 0) == (at_end >= 0)) {
        return at_start >= 0 ? UINT64_MAX : 0;
    }
    double crossing = at_start / (at_start - at_end) * PIECE_STEPS + 0.5;
    uint64_t after = crossing < PIECE_STEPS ? UINT64_MAX << (int)crossing : 0;
    return at_start >= 0 ? ~after : after;
}

static void dim_steps(piece_sight *seen, uint64_t steps, const draw *draw, size_t index,
                      double weights[2][3]) {
    for (; steps; steps &= steps - 1) {
        int step = __builtin_ctzll(steps);
        double here[3];
        for (int i = 0; i < 3; i++) {
            here[i] = weights[0][i] + (weights[1][i] - weights[0][i]) * (step + 0.5) / PIECE_STEPS;
        }
        const style *style = draw->style;
        seen->clear[step] *=
            1 - (style->has_holes ? cutout_opacity(draw, index, here) : style->material->opacity);
    }
}

/* A corner's weight over w is linear on the screen, as keys are. So each condition for being
 * hidden, that of lying inside a side or behind the plane, holds from one end to some step. */
static void hold_against(const sighting *sight, uint32_t draw_number, size_t index) {
    const frame *frame = sight->beam.frame;
    const draw *draw = &frame->draws[draw_number];
    rd_vec3 corners[3], seen_as[3];
    for (int i = 0; i < 3; i++) {
        corners[i] = transform_point(&frame->trees.objects[draw_number].exact_to_camera,
                                     draw->mesh->positions[draw->mesh->corners[index][i]]);
        seen_as[i] = (rd_vec3){corners[i].x, corners[i].y, frame_w(frame, corners[i].z)};
    }
    rd_vec3 normal = vec3_cross(vec3_sub(corners[1], corners[0]), vec3_sub(corners[2], corners[0]));
    if (!facing_is_drawn(draw, facing_of(frame, corners[0], normal))) {
        return;
    }
    double per_area = 1 / (frame->orthographic ? normal.z : vec3_dot(normal, corners[0]));
    double weights[2][3], keys[2] = {0};
    uint64_t hidden = sight->seen->open;
    for (int i = 0; i < 3 && hidden; i++) {
        rd_vec3 from = seen_as[(i + 1) % 3];
        rd_vec3 side = vec3_cross(from, vec3_sub(seen_as[(i + 2) % 3], from));
        for (int end = 0; end < 2; end++) {
            weights[end][i] = vec3_dot(side, sight->rays[end]) * per_area;
            keys[end] += weights[end][i] * (frame->orthographic ? -corners[i].z : 1);
        }
        double nudge = vec3_dot(side, sight->nudge) * per_area;
        hidden &= steps_where(weights[0][i] + nudge, weights[1][i] + nudge);
    }
    double ahead[2] = {keys[0] - sight->keys[0], keys[1] - sight->keys[1]};
    if (!hidden || !(ahead[0] > ON_PLANE * fabs(sight->keys[0]) ||
                     ahead[1] > ON_PLANE * fabs(sight->keys[1]))) {
        return;
    }
    hidden &= steps_where(ahead[0], ahead[1]) &
              steps_where(frame->near_key - keys[0], frame->near_key - keys[1]);
    if (draw->style->see_through) {
        dim_steps(sight->seen, hidden, draw, index, weights);
    } else {
        sight->seen->open &= ~hidden;
    }
}

static void visit_leaf(beam *beam, const leaf *found) {
    const sighting *sight = (const sighting *)beam;
    FOR_EACH_BIT (lane, found->lanes) {
        hold_against(sight, found->draw, (size_t)found->packet * PACKET_SIZE + lane);
    }
    beam->length = sight->seen->open ? beam->length : -1;
}

/* From the eye, around the piece, as far as its farther end. */
static void shape_beam(sighting *sight) {
    beam *beam = &sight->beam;
    const frame *frame = beam->frame;
    rd_vec3 middle = vec3_lerp(sight->rays[0], sight->rays[1], 0.5);
    rd_vec3 half = vec3_sub(sight->rays[1], middle);
    for (int axis = 0; axis < 2; axis++) {
        double centre = axis ? middle.y : middle.x, reach = fabs(axis ? half.y : half.x);
        reach += RAY_SLACK * (reach + fabs(centre));
        if (frame->orthographic) {
            beam->low[axis] = narrow(centre - reach);
            beam->high[axis] = narrow(centre + reach);
        } else {
            beam->shear[axis] = narrow(centre);
            beam->low_slope[axis] = narrow(-reach);
            beam->high_slope[axis] = narrow(reach);
        }
    }
    beam->length = narrow(frame_key(frame, lesser(sight->keys[0], sight->keys[1])));
}

void look_at_piece(const frame *frame, const kernels *kernels, const rd_vec3 ends[2],
                   piece_sight *seen) {
    sighting sight = {
        .beam = {.frame = frame,
                 .axes = {0, 1, 2},
                 .sign = 1,
                 .from_eye = true,
                 .skipped_draw = NO_DRAW,
                 .visit = visit_leaf},
        .keys = {ends[0].z, ends[1].z},
        .seen = seen,
    };
    const double(*lens)[4] = frame->camera_to_clip.m;
    sight.nudge = (rd_vec3){NUDGE_X / lens[0][0], NUDGE_Y / lens[1][1], 0};
    int w_column = frame->orthographic ? 3 : 2;
    for (int end = 0; end < 2; end++) {
        double y = (ends[end].y - lens[1][w_column]) / lens[1][1];
        sight.rays[end] =
            (rd_vec3){(ends[end].x - lens[0][w_column] - lens[0][1] * y) / lens[0][0], y, 1};
    }
    for (int step = 0; step < PIECE_STEPS; step++) {
        seen->clear[step] = 1;
    }
    seen->open = steps_where(frame->near_key - ends[0].z, frame->near_key - ends[1].z) &
                 steps_where(ends[0].z - frame->far_key, ends[1].z - frame->far_key);
    shape_beam(&sight);
    kernels->walk(&sight.beam);
}
