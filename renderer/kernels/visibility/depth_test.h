/* Decides which of two surfaces shows at a sample. The outcome does not depend on which came first:
 * keys that tie are settled by the primitives' order in the scene. */
#ifndef RENDERER_KERNELS_VISIBILITY_DEPTH_TEST_H
#define RENDERER_KERNELS_VISIBILITY_DEPTH_TEST_H

#include "renderer/kernels/stages.h"

/* The drawing loops are compiled once for each. */
typedef enum test_kind {
    TEST_KEYS_ONLY, /* the nearest key, and no slots */
    TEST_NEAREST,   /* the nearest key, and its slot */
    TEST_GENERAL,   /* any depth test and precision, and peeling */
} test_kind;

/* Whether a surface is sure to lose to one that is clearly nearer. */
static inline bool nearest_wins(const rd_view *view) {
    return (view->depth_test == RD_LESS || view->depth_test == RD_LESS_EQUAL) && !view->depth_bits;
}

static inline test_kind test_kind_of(const tile *tile) {
    if (tile->peeling || !nearest_wins(tile->frame->view)) {
        return TEST_GENERAL;
    }
    return tile->keys_only ? TEST_KEYS_ONLY : TEST_NEAREST;
}

void offer_general(tile *tile, unsigned at, vmask inside, vfloat key, int32_t slot)
    KERNEL(offer_general);

/* Returns the ties that the slot loses. */
vmask settle_ties(tile *tile, unsigned at, vmask ties, vfloat key, int32_t slot)
    KERNEL(settle_ties);

/* Offers a primitive to the samples from `at` on. The caller has applied the near plane; an empty
 * sample's key applies the far one. Outside the general test the nearer key is kept even when the
 * farther slot wins a tie, so that depth is the same with slots or without. */
INLINE void offer_within(tile *tile, test_kind kind, size_t at, vmask inside, vfloat key,
                         vfloat minus_tolerance, vfloat tolerance, vint slot) {
    if (kind == TEST_GENERAL) {
        offer_general(tile, (unsigned)at, inside, key, slot[0]);
        return;
    }
    vfloat held = load(&tile->keys[at]);
    if (kind == TEST_NEAREST) {
        vfloat behind = held - key;
        vmask wins = inside & at_most(behind, tolerance);
        vmask ties = wins & at_most(minus_tolerance, behind);
        if (__builtin_expect(any(ties), 0)) {
            wins = without(wins, settle_ties(tile, (unsigned)at, ties, key, slot[0]));
        }
        store_where(&tile->slots[at], wins, slot);
    }
    store(&tile->keys[at], choose(inside, vmax(key, held), held));
}

INLINE void offer(tile *tile, test_kind kind, size_t at, vmask inside, vfloat key, int32_t slot) {
    vfloat tolerance = vabs(key) * TIE_TOLERANCE;
    offer_within(tile, kind, at, inside, key, -tolerance, tolerance, splat_int(slot));
}

#endif
