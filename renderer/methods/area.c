#include "renderer/methods/area.h"

/* A contained facet is dealt with as an intersecting one is: both show in part of the area. */
typedef enum relation { DISJOINT, INTERSECTING_OR_CONTAINED, SURROUNDING } relation;

/* Over an area, the near plane and the peeled layers have taken away all that is nearer than
 * `gone`, and nothing that is behind `intact`. */
typedef struct mask_range {
    float gone, intact;
} mask_range;

static relation classify(const facet *shape, rectangle area) {
    rectangle shared = rectangle_overlap(shape->box, area);
    if (rectangle_is_empty(shared)) {
        return DISJOINT;
    }
    bool surrounds = area_points(shared) == area_points(area);
    for (const edge *side = shape->edges; side < shape->edges + 3; side++) {
        int64_t at_corner = side->a * shared.left + side->b * shared.top + side->c;
        int64_t across = side->a * (shared.right - 1 - shared.left);
        int64_t down = side->b * (shared.bottom - 1 - shared.top);
        if (at_corner + (across > 0 ? across : 0) + (down > 0 ? down : 0) < 0) {
            return DISJOINT;
        }
        surrounds &= at_corner + (across < 0 ? across : 0) + (down < 0 ? down : 0) >= 0;
    }
    return surrounds ? SURROUNDING : INTERSECTING_OR_CONTAINED;
}

static mask_range mask_over(const lattice *grid, rectangle area) {
    const tile *tile = grid->tile;
    float near_key = tile->frame->near_key;
    if (!tile->peeling) {
        return (mask_range){near_key, near_key};
    }
    double least = near_key, most = -INFINITY;
    for (int y = area.top; y < area.bottom; y++) {
        for (int x = area.left; x < area.right; x++) {
            float peeled = tile->peeled_ranks[lattice_index(grid, x, y)];
            least = lesser(least, peeled);
            most = greater(most, peeled);
        }
    }
    return (mask_range){narrow(lesser(most + fabs(most) * (2 * TIE_TOLERANCE), near_key)),
                        narrow(least - fabs(least) * (2 * TIE_TOLERANCE))};
}

static void keep(facet_list *kept, size_t index) {
    const facet *shape = kept->items[index];
    kept->items[index] = kept->items[kept->count];
    kept->items[kept->count++] = shape;
}

facet_list area_candidates(const lattice *grid, rectangle area, facet_list facets) {
    mask_range mask = mask_over(grid, area);
    const facet *wall = NULL; /* the surrounding facet whose farthest point is nearest */
    depth wall_depth = {0};
    facet_list present = {facets.items, 0};
    for (size_t i = 0; i < facets.count; i++) {
        const facet *shape = facets.items[i];
        relation lies = classify(shape, area);
        if (lies == DISJOINT || (grid->masked && facet_farthest(shape, area).key > mask.gone)) {
            continue;
        }
        keep(&present, i);
        if (lies == SURROUNDING && facet_nearest(shape, area).key <= mask.intact) {
            depth farthest = facet_farthest(shape, area);
            if (!wall || in_front(farthest, wall_depth)) {
                wall = shape;
                wall_depth = farthest;
            }
        }
    }
    if (!wall) {
        return present;
    }
    facet_list exposed = {facets.items, 0};
    for (size_t i = 0; i < present.count; i++) {
        const facet *shape = present.items[i];
        if (shape == wall || !plane_hides(wall, shape, rectangle_overlap(shape->box, area))) {
            keep(&exposed, i);
        }
    }
    return exposed;
}

rectangle area_quarter(rectangle area, int which) {
    *(which & 1 ? &area.left : &area.right) = (area.left + area.right) / 2;
    *(which & 2 ? &area.top : &area.bottom) = (area.top + area.bottom) / 2;
    return area;
}
