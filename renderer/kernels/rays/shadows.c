/* Aims shadow rays from the points being shaded.
 *
 * A ray starts just clear of the error in its point's position, which is a small part of a pixel at
 * any scale. Against its own object it starts from the curved surface that the normals describe,
 * `lift` above the triangle: so a smooth mesh's facets do not shade each other where the light
 * ends, and the shadows of other objects stay exactly where they fall. */
#include "renderer/kernels/rays/occlusion.h"
#include "renderer/kernels/rays/rays.h"

/* Bounds on that error: from floats, by distance, and from snapped corners, in pixels. */
#define ROUNDING_ERROR 4e-6F
#define SNAPPING_ERROR (1.0F / 128)

/* A ray stops short by this share, so that a light may lie on a ceiling. */
#define END_MARGIN 1e-4F

/* In camera space: past all that floats can shade. */
#define ENDLESS 1e18F

INLINE vfloat largest_part(vtriple a) {
    return vmax(vmax(vabs(a.x), vabs(a.y)), vabs(a.z));
}

/* A step towards the eye keeps a point that is in a corner out of the other wall. */
INLINE vtriple ray_origin(const frame *frame, const surface *point) {
    float pixel = frame->clip_to_camera[0][0] + frame->clip_to_camera[1][1];
    vfloat distance = largest_part(point->position);
    vfloat w = frame->orthographic ? splat(1) : vabs(point->position.z);
    vfloat error = ROUNDING_ERROR * distance + SNAPPING_ERROR / 2 * pixel * w;
    vtriple view =
        frame->orthographic
            ? (vtriple){splat(0), splat(0), splat(0.5F)}
            : scale3(point->position, 0.5F * inverse_sqrt(dot3(point->position, point->position)));
    return add3(point->position, scale3(sub3(point->face, view), error));
}

INLINE void aim(shadow_rays *rays, const light *source, vtriple origin, const vtriple *place) {
    vtriple direction = place ? sub3(*place, origin) : splat3(source->backward);
    rays->length =
        place ? 1 - END_MARGIN - ROUNDING_ERROR * largest_part(*place) / largest_part(direction)
              : splat(ENDLESS);
    rays->lanes &= less(splat(0), rays->length) & less(largest_part(origin), splat(ENDLESS));
    rays->origin[0] = origin.x;
    rays->origin[1] = origin.y;
    rays->origin[2] = origin.z;
    rays->direction[0] = direction.x;
    rays->direction[1] = direction.y;
    rays->direction[2] = direction.z;
}

INLINE vint draws_of(const tile *tile, vint slots) {
    if (all(same(slots, splat_int(slots[0])))) {
        return splat_int((int32_t)tile->entries[slots[0] / PACKET_SIZE].draw);
    }
    return gather(&tile->entries->draw,
                  slots / PACKET_SIZE * (int32_t)(sizeof(entry) / sizeof(uint32_t)));
}

/* The points of one object go together: they are near each other, so their beam is narrow. */
static void cast_from_object(const batch *points, const light *source, const vtriple *places,
                             uint32_t draw_number, shadow_rays *rays, vfloat *shares) {
    const frame *frame = points->tile->frame;
    size_t count = (size_t)(points->end - points->begin);
    vtriple origins[BATCH_VECTORS];
    /* What is translucent must dim in the same order whatever else is in the batch. */
    bool lifted = points->style->see_through;
    for (size_t i = 0; i < count; i++) {
        const surface *point = &points->begin[i];
        origins[i] = ray_origin(frame, point);
        aim(&rays[i], source, origins[i], places ? &places[i] : NULL);
        lifted |= any(rays[i].lanes & less(splat(0), point->lift));
    }
    occlude(frame, (occluders){NO_DRAW, lifted ? draw_number : NO_DRAW}, rays, count, shares);
    if (!lifted) {
        return;
    }
    for (size_t i = 0; i < count; i++) {
        const surface *point = &points->begin[i];
        rays[i].lanes &= less(splat(0), shares[i]);
        aim(&rays[i], source, add3(origins[i], scale3(point->normal, point->lift)),
            places ? &places[i] : NULL);
    }
    occlude(frame, (occluders){draw_number, NO_DRAW}, rays, count, shares);
}

void cast_shadows(const batch *points, const light *source, const vtriple *places, vfloat *shares) {
    size_t count = (size_t)(points->end - points->begin);
    vint draws[BATCH_VECTORS];
    vmask waiting[BATCH_VECTORS];
    for (size_t i = 0; i < count; i++) {
        const surface *point = &points->begin[i];
        vtriple to_light = places ? sub3(places[i], point->position) : splat3(source->backward);
        waiting[i] = point->lanes & less(splat(0), shares[i]) &
                     less(splat(0), dot3(point->normal, to_light));
        draws[i] = draws_of(points->tile, point->slots);
    }
    for (size_t first = 0; first < count; first++) {
        while (any(waiting[first])) {
            int32_t draw_number = draws[first][first_lane(waiting[first])];
            shadow_rays rays[BATCH_VECTORS];
            for (size_t i = 0; i < count; i++) {
                rays[i].lanes = waiting[i] & same(draws[i], splat_int(draw_number));
                waiting[i] = without(waiting[i], rays[i].lanes);
            }
            cast_from_object(points, source, places, (uint32_t)draw_number, rays, shares);
        }
    }
}
