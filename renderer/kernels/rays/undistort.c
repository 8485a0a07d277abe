/* Inverts OpenCV's distortion by Newton's method, starting from the axis. A step that would cross
 * the fold, or not come nearer, is halved: so the ray found is the one that the lens really sees.
 */
#include "renderer/kernels/rays/rays.h"

enum { MOST_STEPS = 48 };

/* Of the radius: a little more than the rounding of the polynomial. */
#define CLOSE_ENOUGH 2e-6F

/* A place on the plane z = 1, how far its image is from the goal, squared, and Newton's step. */
typedef struct guess {
    vfloat u, v, error, step_u, step_v;
} guess;

/* Beyond a fold, the error is infinite. */
INLINE guess try_place(const float k[5], float fold, vtriple goal, vfloat u, vfloat v) {
    vfloat squared = u * u + v * v;
    vfloat gain = 1 + squared * (k[0] + squared * (k[1] + squared * k[4]));
    vfloat growth = 2 * k[0] + squared * (4 * k[1] + squared * (6 * k[4]));
    vfloat shared = gain + (2 * k[2] * v + 2 * k[3] * u);
    vfloat miss_u = goal.x - (u * shared + k[3] * squared),
           miss_v = goal.y - (v * shared + k[2] * squared);

    /* The Jacobian is symmetric. */
    vfloat uu = shared + u * (growth * u + 4 * k[3]), vv = shared + v * (growth * v + 4 * k[2]);
    vfloat uv = growth * u * v + (2 * k[2] * u + 2 * k[3] * v);
    vfloat determinant = uu * vv - uv * uv, inverse = 1 / determinant;
    vmask unfolded = less(squared, splat(fold * fold)) & less(splat(0), vmin(determinant, uu));
    return (guess){u, v, choose(unfolded, miss_u * miss_u + miss_v * miss_v, splat(INFINITY)),
                   (vv * miss_u - uv * miss_v) * inverse, (uu * miss_v - uv * miss_u) * inverse};
}

vmask undistort(const frame *frame, vfloat *x, vfloat *y) {
    float k[5], fold = (float)frame->distortion.fold, widest = narrow(frame->distortion.widest);
    UNROLLED for (int i = 0; i < 5; i++) {
        k[i] = narrow(frame->view->camera.lens.distortion[i]);
    }
    vtriple goal = clip_to_camera(frame, (vtriple){*x, *y, splat(1)});
    guess best = {splat(0), splat(0), goal.x * goal.x + goal.y * goal.y, goal.x, goal.y};
    vfloat tolerance = best.error * (CLOSE_ENOUGH * CLOSE_ENOUGH);
    vmask possible = at_most(best.error, splat(widest * widest));
    vmask searching = possible & less(tolerance, best.error);
    for (int step = 0; step < MOST_STEPS && any(searching); step++) {
        guess next = try_place(k, fold, goal, best.u + best.step_u, best.v + best.step_v);
        vmask better = searching & less(next.error, best.error);
        vfloat kept = choose(searching, splat(0.5F), splat(1));
        best = (guess){choose(better, next.u, best.u), choose(better, next.v, best.v),
                       choose(better, next.error, best.error),
                       choose(better, next.step_u, best.step_u * kept),
                       choose(better, next.step_v, best.step_v * kept)};
        searching &= less(tolerance, best.error);
    }
    vmask found = without(possible, searching);
    vfloat u = best.u + where(found, best.step_u), v = best.v + where(found, best.step_v);
    const double(*lens)[4] = frame->camera_to_clip.m;
    *x = narrow(lens[0][0]) * u + narrow(lens[0][1]) * v + narrow(lens[0][2]);
    *y = narrow(lens[1][1]) * v + narrow(lens[1][2]);
    return found;
}
