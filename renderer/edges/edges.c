/* Picks the edges that the view asks for, cuts them into short pieces, and inks what shows. */
#include "renderer/edges/edges.h"

#include "renderer/base/ranges.h"
#include "renderer/edges/adjacency.h"
#include "renderer/edges/hidden.h"
#include "renderer/edges/ink.h"
#include "renderer/frame/stroke.h"

/* A mesh of more triangles is traced by all the workers; smaller ones are traced side by side. */
enum { EDGES_PER_TASK = 256, SHARED_FROM_TRIANGLES = 1024, PIXELS_BETWEEN_CHECKS = 1 << 16 };

/* In pixels. A lens that distorts bends a line only where its pieces meet. */
enum { PIECE_LENGTH = 16, BENT_PIECE_LENGTH = 4 };

typedef struct tracer {
    const frame *frame;
    const kernels *kernels;
    const ink *layer;
    double crease_cosine;
    size_t object;
    int pixels; /* about how many were inked since the job was last asked whether to go on */
} tracer;

/* ---- Choosing ---- */

static bool wing_is_drawn(const draw *draw, int facing, unsigned runs) {
    return facing == 0 || (runs & RUNS_FORWARD && facing_is_drawn(draw, facing)) ||
           (runs & RUNS_BACKWARD && facing_is_drawn(draw, -facing));
}

/* Both normals are taken as if their faces ran forward, so that winding does not matter: those of
 * a flat surface are then opposite, and a front face meets a back face unless their facings are. */
static bool is_chosen(const tracer *work, const mesh_edge *side, const rd_vec3 ends[2]) {
    const frame *frame = work->frame;
    const draw *draw = &frame->draws[work->object];
    const rd_edges *wanted = &frame->view->edges;
    rd_vec3 along = vec3_sub(ends[1], ends[0]), normals[2];
    int facings[2];
    bool drawn = false, has_area = true;
    for (int i = 0; i < 2; i++) {
        rd_vec3 wing = transform_point(&frame->trees.objects[work->object].exact_to_camera,
                                       draw->mesh->positions[side->wings[i]]);
        rd_vec3 across = vec3_sub(wing, ends[0]);
        normals[i] = vec3_cross(along, across);
        facings[i] = facing_of(frame, ends[0], normals[i]);
        drawn |= wing_is_drawn(draw, facings[i], side->runs[i]);
        has_area &= vec3_extent(normals[i]) > 1e-9 * vec3_extent(along) * vec3_extent(across);
    }
    if (!drawn || (wanted->wireframe && !side->diagonal)) {
        return drawn;
    }
    bool border = side->runs[1] == 0;
    if (wanted->silhouette && (border || (has_area && facings[0] != -facings[1]))) {
        return true;
    }
    return wanted->creases && has_area && !border && !side->diagonal &&
           -vec3_dot(vec3_unit(normals[0]), vec3_unit(normals[1])) < work->crease_cosine;
}

/* ---- Tracing ---- */

static bool is_in_reach(const ink *layer, rd_vec3 start, rd_vec3 end) {
    rectangle reach = ink_reach(layer, start, end);
    return reach.left < reach.right && reach.top < reach.bottom;
}

static void ink_runs(const ink *layer, const rd_vec3 ends[2], const piece_sight *seen) {
    for (int first = 0, end; first < PIECE_STEPS && seen->open >> first; first = end) {
        first += __builtin_ctzll(seen->open >> first);
        end = first + 1;
        while (end < PIECE_STEPS && seen->open >> end & 1 &&
               seen->clear[end] == seen->clear[first]) {
            end++;
        }
        ink_line(layer, vec3_lerp(ends[0], ends[1], (double)first / PIECE_STEPS),
                 vec3_lerp(ends[0], ends[1], (double)end / PIECE_STEPS), seen->clear[first]);
    }
}

/* The ends are x and y on the ideal screen, and a key. Returns whether to go on. */
static bool trace_piece(tracer *work, const rd_vec3 ends[2]) {
    const frame *frame = work->frame;
    rd_vec3 shown[2] = {ends[0], ends[1]};
    bool has_rays = !frame->distortion.present || (distort(frame, &shown[0].x, &shown[0].y) &&
                                                   distort(frame, &shown[1].x, &shown[1].y));
    work->pixels++;
    if (has_rays && is_in_reach(work->layer, shown[0], shown[1])) {
        piece_sight seen;
        look_at_piece(frame, work->kernels, ends, &seen);
        ink_runs(work->layer, shown, &seen);
        double side = PIECE_LENGTH + 2 * work->layer->half_width;
        work->pixels += (int)lesser(side * side, PIXELS_BETWEEN_CHECKS);
    }
    if (work->pixels < PIXELS_BETWEEN_CHECKS) {
        return true;
    }
    work->pixels = 0;
    return rd_job_continue(frame->job);
}

/* Where the pieces meet does not depend on the region. */
static bool trace_line(tracer *work, const rd_vec3 in_camera[2]) {
    const frame *frame = work->frame;
    stroke line;
    if (!stroke_between(frame, transform_point(&frame->camera_to_clip, in_camera[0]),
                        transform_point(&frame->camera_to_clip, in_camera[1]), 0, &line)) {
        return true;
    }
    rd_vec3 start = {line.x, line.y, line.start_key};
    rd_vec3 end = {line.x + line.along_x * line.length, line.y + line.along_y * line.length,
                   line.end_key};
    bool bends = frame->distortion.present;
    if (!bends && !is_in_reach(work->layer, start, end)) {
        return true;
    }
    int count = 1 + (int)(line.length / (bends ? BENT_PIECE_LENGTH : PIECE_LENGTH));
    rd_vec3 piece[2] = {[1] = start};
    for (int i = 1; i <= count; i++) {
        piece[0] = piece[1];
        piece[1] = i < count ? vec3_lerp(start, end, (double)i / count) : end;
        if (!trace_piece(work, piece)) {
            return false;
        }
    }
    return true;
}

static void trace_edges(void *context, size_t begin, size_t end) {
    tracer work = *(const tracer *)context;
    const rd_mesh *mesh = work.frame->draws[work.object].mesh;
    const rd_transform *to_camera = &work.frame->trees.objects[work.object].exact_to_camera;
    const mesh_edges *all = mesh->edges;
    for (const mesh_edge *side = all->items + begin; side < all->items + end; side++) {
        const rd_vec3 ends[2] = {transform_point(to_camera, mesh->positions[side->ends[0]]),
                                 transform_point(to_camera, mesh->positions[side->ends[1]])};
        if (is_chosen(&work, side, ends) && !trace_line(&work, ends)) {
            return;
        }
    }
}

/* Does nothing unless the object is of the size that `shared` says. */
static void trace_object(tracer work, size_t number, bool shared) {
    const rd_object *object = &work.frame->view->scene->objects[number];
    const rd_mesh_info *info = &object->mesh->info;
    if (object->shadow_only || info->primitive != RD_TRIANGLES || info->primitive_count == 0 ||
        (info->primitive_count >= SHARED_FROM_TRIANGLES) != shared) {
        return;
    }
    rd_job *job = work.frame->job;
    const mesh_edges *all = rd_job_continue(job) ? mesh_edges_of(job, object->mesh) : NULL;
    if (all) {
        work.object = number;
        for_each_range(job, all->count, EDGES_PER_TASK, trace_edges, &work);
    }
}

static void trace_small_object(void *context, size_t number, unsigned worker) {
    (void)worker;
    trace_object(*(const tracer *)context, number, false);
}

void edges_draw(const frame *frame, const kernels *kernels) {
    ink layer;
    if (ink_prepare(&layer, frame)) {
        /* The margin keeps rounding from making a crease of an edge at exactly that angle. */
        tracer work = {frame, kernels, &layer,
                       .crease_cosine = rd_cos_degrees(frame->view->edges.crease_angle) - 1e-9};
        for (size_t number = 0; number < frame->draw_count; number++) {
            trace_object(work, number, true);
        }
        rd_parallel_for(frame->job, frame->draw_count, trace_small_object, &work);
        ink_apply(&layer);
    }
    ink_release(&layer);
}
