#include "renderer/kernels/visibility/depth_test.h"

vmask settle_ties(tile *tile, unsigned at, vmask ties, vfloat key, int32_t slot) {
    const int32_t *orders = tile_orders(tile);
    if (!orders) {
        return ties;
    }
    vint holder = load_int(&tile->slots[at]);
    vmask empty = same(holder, splat_int(0));
    vmask earlier = without(exceeds(gather(orders, holder), splat_int(orders[slot])), empty);
    return without(ties, earlier | (empty & less(load(&tile->keys[at]), key)));
}

/* What the view's depth test compares. The higher rank wins. */
INLINE vfloat rank_of(const frame *frame, vfloat key) {
    const rd_view *view = frame->view;
    if (view->depth_test == RD_ALWAYS) {
        return splat(0);
    }
    if (view->depth_bits) {
        vfloat window = clamp((frame->near_key - key) / (frame->near_key - frame->far_key), 0, 1);
        key = -to_float(round_to_int(window * (float)((1 << view->depth_bits) - 1)));
    }
    return view->depth_test == RD_GREATER || view->depth_test == RD_GREATER_EQUAL ? -key : key;
}

INLINE vmask beats(vfloat rank, vint order, vfloat other_rank, vint other_order, vfloat tolerance) {
    vfloat ahead = rank - other_rank;
    return less(tolerance, ahead) | (at_most(-tolerance, ahead) & exceeds(other_order, order));
}

void offer_general(tile *tile, unsigned at, vmask inside, vfloat key, int32_t slot) {
    const frame *frame = tile->frame;
    vfloat rank = rank_of(frame, key);
    vfloat tolerance = vabs(rank) * (frame->view->depth_bits ? 0 : TIE_TOLERANCE);
    inside &= less(splat(frame->far_key), key);
    if (tile->peeling) { /* most of what was peeled goes here, before its order is looked up */
        inside &= at_most(-tolerance, load(&tile->peeled_ranks[at]) - rank);
    }
    const int32_t *orders = any(inside) ? tile_orders(tile) : NULL;
    if (!orders) {
        return;
    }
    vint order = splat_int(orders[slot]);
    if (tile->peeling) {
        inside &= beats(load(&tile->peeled_ranks[at]), load_int(&tile->peeled_orders[at]), rank,
                        order, tolerance);
    }
    vint holder = load_int(&tile->slots[at]);
    vfloat held_rank = rank_of(frame, load(&tile->keys[at]));
    vmask wins = inside & (same(holder, splat_int(0)) |
                           beats(rank, order, held_rank, gather(orders, holder), tolerance));
    store_where(&tile->keys[at], wins, (vint)key);
    store_where(&tile->slots[at], wins, splat_int(slot));
}

void start_peeling(tile *tile) {
    tile->peeling = true;
    for (unsigned at = 0; at < TILE_SAMPLES; at += LANES) {
        store(&tile->peeled_ranks[at], splat(INFINITY));
        store_int(&tile->peeled_orders[at], splat_int(0));
    }
}

/* The peeled rank never rises, not even within a tie. Each layer then either lowers it by more than
 * the tolerance or comes later in order, so no surface is found twice. */
void peel(tile *tile, unsigned at, vmask lanes) {
    const int32_t *orders = tile_orders(tile);
    if (orders) {
        vfloat rank =
            vmin(rank_of(tile->frame, load(&tile->keys[at])), load(&tile->peeled_ranks[at]));
        store_where(&tile->peeled_ranks[at], lanes, (vint)rank);
        store_where(&tile->peeled_orders[at], lanes, gather(orders, load_int(&tile->slots[at])));
    }
}
