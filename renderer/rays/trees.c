#include "renderer/rays/trees.h"

#include "renderer/base/job.h"
#include "renderer/base/ranges.h"
#include "renderer/edges/edges.h"
#include "renderer/frame/frame.h"

/* A mesh of more packets is built by all the workers; smaller ones are built side by side. */
enum { PACKETS_PER_TASK = 1024, OBJECTS_PER_TASK = 64 };

static bool has_surface(const rd_mesh *mesh) {
    return mesh->info.primitive == RD_TRIANGLES && mesh->packet_count > 0;
}

/* ---- A mesh's tree ---- */

typedef struct measuring {
    const rd_mesh *mesh;
    bvh_item *items;
} measuring;

/* Identical triangles are stored together, so that a heap of them makes identical packets. */
static bool repeats_previous(const rd_mesh *mesh, size_t packet_number) {
    for (size_t lane = 0; lane < PACKET_SIZE; lane++) {
        size_t index = packet_number * PACKET_SIZE + lane, previous = index - PACKET_SIZE;
        for (int i = 0; i < 3; i++) {
            rd_vec3 apart = vec3_sub(mesh->positions[mesh->corners[index][i]],
                                     mesh->positions[mesh->corners[previous][i]]);
            if (vec3_extent(apart) != 0 || mesh->numbers[index] < mesh->numbers[previous]) {
                return false;
            }
        }
    }
    return true;
}

static void measure_packets(void *context, size_t begin, size_t end) {
    const measuring *work = context;
    for (size_t number = begin; number < end; number++) {
        bvh_item *item = &work->items[number];
        item->number = (uint32_t)number;
        item->original = number == 0 || !repeats_previous(work->mesh, number);
        for (int axis = 0; axis < 3; axis++) {
            float low = INFINITY, high = -INFINITY;
            for (int corner = 0; corner < 3; corner++) {
                const float *at = work->mesh->packets[number].corners[corner][axis];
                for (int lane = 0; lane < PACKET_SIZE; lane++) {
                    low = at[lane] < low ? at[lane] : low;
                    high = at[lane] > high ? at[lane] : high;
                }
            }
            item->low[axis] = low;
            item->high[axis] = high;
        }
    }
}

/* Jobs that race each build the same tree, and the first to finish publishes it: none waits for
 * another, whose deadline may be later than its own. */
static void give_tree(rd_job *job, const rd_mesh *mesh) {
    if (!has_surface(mesh) || mesh->bvh || !rd_job_continue(job)) {
        return;
    }
    size_t count = mesh->packet_count;
    measuring work = {mesh, rd_alloc_array(job, count, sizeof(bvh_item))};
    bool measured =
        work.items && for_each_range(job, count, PACKETS_PER_TASK, measure_packets, &work);
    bvh *tree = measured ? bvh_build(job, work.items, count) : NULL;
    rd_free(job, work.items, count * sizeof(bvh_item));
    const bvh *none = NULL;
    if (tree && atomic_compare_exchange_strong(&((rd_mesh *)mesh)->bvh, &none, tree)) {
        job_hand_over(job, mesh->owner, tree);
    } else {
        bvh_free(job, tree);
    }
}

/* ---- The scene's tree ---- */

typedef struct planting {
    rd_job *job;
    const rd_object *objects;
} planting;

static void give_small_trees(void *context, size_t begin, size_t end) {
    const planting *work = context;
    for (size_t i = begin; i < end; i++) {
        give_tree(work->job, work->objects[i].mesh);
    }
}

/* In the world. False for an object that no ray can meet. */
static bool measure_object(const rd_object *object, rd_vec3 *centre, rd_vec3 *half) {
    const rd_box *bounds = &object->mesh->info.bounds;
    rd_vec3 own = vec3_scale(vec3_sub(bounds->max, bounds->min), 0.5);
    *centre = transform_point(&object->transform, vec3_add(bounds->min, own));
    double sums[3];
    for (int row = 0; row < 3; row++) {
        rd_vec3 along = transform_row(&object->transform, row);
        sums[row] = vec3_dot((rd_vec3){fabs(along.x), fabs(along.y), fabs(along.z)}, own);
    }
    *half = (rd_vec3){sums[0], sums[1], sums[2]};
    return has_surface(object->mesh) && vec3_extent(*half) > 0 &&
           isfinite(vec3_dot(vec3_add(*centre, *half), (rd_vec3){1, 1, 1}));
}

static void choose_space(scene_tree *built) {
    double least = INFINITY, most = 0;
    for (size_t i = 0; i < built->scene->object_count; i++) {
        rd_vec3 centre, half;
        if (measure_object(&built->scene->objects[i], &centre, &half)) {
            built->anchor = vec3_extent(half) < least ? centre : built->anchor;
            least = lesser(least, vec3_extent(half));
            most = greater(most, vec3_extent(half));
        }
    }
    built->unit = most > 0 ? sqrt(least) * sqrt(most) : 1;
}

static size_t list_objects(const scene_tree *built, bvh_item *items) {
    size_t count = 0;
    for (size_t i = 0; i < built->scene->object_count; i++) {
        rd_vec3 centre, half;
        if (measure_object(&built->scene->objects[i], &centre, &half)) {
            centre = vec3_sub(centre, built->anchor);
            double slack = 2 * RAY_SLACK * (vec3_extent(centre) + vec3_extent(half));
            half = vec3_add(half, (rd_vec3){slack, slack, slack});
            bvh_item *item = &items[count++];
            *item = (bvh_item){.number = (uint32_t)i, .original = true};
            narrow3(vec3_scale(vec3_sub(centre, half), 1 / built->unit), item->low);
            narrow3(vec3_scale(vec3_add(centre, half), 1 / built->unit), item->high);
        }
    }
    return count;
}

bool scene_tree_build(rd_job *job, const rd_scene *scene, scene_tree *built) {
    *built = (scene_tree){.scene = scene};
    size_t count = scene->object_count;
    for (size_t i = 0; i < count; i++) {
        if (scene->objects[i].mesh->packet_count > PACKETS_PER_TASK) {
            give_tree(job, scene->objects[i].mesh);
        }
    }
    bvh_item *items = rd_alloc_array(job, count, sizeof *items);
    if (items && for_each_range(job, count, OBJECTS_PER_TASK, give_small_trees,
                                &(planting){job, scene->objects})) {
        choose_space(built);
        built->objects = bvh_build(job, items, list_objects(built, items));
    }
    rd_free(job, items, count * sizeof *items);
    return built->objects != NULL;
}

void scene_tree_release(rd_job *job, scene_tree *built) {
    bvh_free(job, built->objects);
}

/* ---- In a frame ---- */

static bool casts_shadows(const rd_scene *scene) {
    bool shadows = false;
    for (size_t i = 0; i < scene->light_count; i++) {
        shadows |= scene->lights[i].shadows && scene->lights[i].type != RD_AMBIENT;
    }
    return shadows;
}

bool view_casts_rays(const rd_view *view) {
    return view->visibility == RD_RAYCAST || lens_distorts(&view->camera.lens) ||
           (view->pixels[RD_COLOR] && (casts_shadows(view->scene) || edges_wanted(&view->edges)));
}

/* The tree's coordinates are (position - centre) / unit. Its boxes lack slack for `span` of them.
 */
static placed_tree place(const bvh *tree, rd_transform to_camera, rd_vec3 centre, double unit,
                         double span) {
    placed_tree placed = {.tree = tree, .exact_to_camera = to_camera};
    double reach = 0;
    for (int row = 0; row < 3; row++) {
        rd_vec3 along = transform_row(&to_camera, row);
        double offset = vec3_dot(along, centre) + to_camera.m[row][3];
        along = vec3_scale(along, unit);
        narrow3(along, placed.to_camera[row]);
        placed.to_camera[row][3] = narrow(offset);
        reach =
            greater(reach, fabs(offset) + span * (fabs(along.x) + fabs(along.y) + fabs(along.z)));
    }
    placed.reach = narrow(reach);
    return placed;
}

static void place_objects(void *context, size_t begin, size_t end) {
    const frame *frame = context;
    for (size_t i = begin; i < end; i++) {
        const rd_object *object = &frame->view->scene->objects[i];
        const rd_mesh *mesh = object->mesh;
        frame->trees.objects[i] =
            place(mesh->bvh, frame_object_to_camera(frame, object), mesh->centre, mesh->scale, 1);
    }
}

bool frame_trees_prepare(frame *frame, const scene_tree *shared) {
    bool for_color = frame->lighting.shadows || edges_wanted(&frame->view->edges);
    if (frame->visibility != RD_RAYCAST && !(frame->pixels[RD_COLOR] && for_color)) {
        return true;
    }
    frame_trees *trees = &frame->trees;
    if (shared->scene != frame->view->scene) {
        scene_tree_build(frame->job, frame->view->scene, &trees->own);
        shared = &trees->own;
    }
    if (!shared->objects) {
        return false;
    }
    rd_vec3 anchor = vec3_sub(shared->anchor, frame->view->camera.pose.eye);
    trees->top = place(shared->objects, frame->eye_to_camera, anchor, shared->unit, 0);
    trees->objects = rd_alloc_array(frame->job, frame->draw_count, sizeof(placed_tree));
    return trees->objects &&
           for_each_range(frame->job, frame->draw_count, PACKETS_PER_TASK, place_objects, frame);
}

void frame_trees_release(frame *frame) {
    rd_free(frame->job, frame->trees.objects, frame->draw_count * sizeof(placed_tree));
    scene_tree_release(frame->job, &frame->trees.own);
}
