#include "renderer/frame/stroke.h"

#include "renderer/frame/wide.h"

/* Keeps the part of the segment where a distance, given at its two ends, is not negative. */
static bool clip_segment(rd_vec3 ends[2], double at_start, double at_end) {
    if (at_start < 0 && at_end >= 0) {
        ends[0] = vec3_lerp(ends[1], ends[0], at_end / (at_end - at_start));
    } else if (at_end < 0 && at_start >= 0) {
        ends[1] = vec3_lerp(ends[0], ends[1], at_start / (at_start - at_end));
    }
    return at_start >= 0 || at_end >= 0;
}

static double inside_guard_band(const frame *frame, rd_vec3 point, int side) {
    double position = side < 2 ? point.x : point.y;
    return GUARD_BAND * frame_w(frame, point.z) + (side % 2 ? position : -position);
}

bool stroke_between(const frame *frame, rd_vec3 start, rd_vec3 end, double width, stroke *line) {
    rd_vec3 ends[2] = {start, end};
    for (int side = 0; side < 4; side++) {
        if (!clip_segment(ends, inside_guard_band(frame, ends[0], side),
                          inside_guard_band(frame, ends[1], side))) {
            return false;
        }
    }
    double start_w = frame_w(frame, ends[0].z), end_w = frame_w(frame, ends[1].z);
    double x = ends[0].x / start_w, y = ends[0].y / start_w;
    double run = ends[1].x / end_w - x, rise = ends[1].y / end_w - y;
    double length = sqrt(run * run + rise * rise);
    *line = (stroke){x,
                     y,
                     run / length,
                     rise / length,
                     length,
                     width / 2,
                     frame_key(frame, ends[0].z),
                     frame_key(frame, ends[1].z),
                     frame->distortion.present};
    return start_w > 0 && end_w > 0 && length > 0 && length < 4 * GUARD_BAND;
}

bool stroke_of(const frame *frame, const draw *draw, size_t index, stroke *made) {
    rd_vec3 corners[3];
    draw_corners(draw, index, corners);
    double width = lesser(stroke_width(draw), GUARD_BAND);
    if (draw->mesh->info.primitive == RD_LINES) {
        return stroke_between(frame, corners[0], corners[1], width, made);
    }
    double w = frame_w(frame, corners[0].z), key = frame_key(frame, corners[0].z);
    double x = corners[0].x / w, y = corners[0].y / w;
    bool seen = !frame->distortion.present || distort(frame, &x, &y);
    *made = (stroke){x - width / 2, y, 1, 0, width, width / 2, key, key, false};
    return seen && w > 0 && width > 0 && fabs(made->x) < 2 * GUARD_BAND &&
           fabs(made->y) < 2 * GUARD_BAND;
}

rd_box stroke_bounds(const stroke *line) {
    rd_vec3 start = {line->x, line->y, 0};
    rd_vec3 end =
        vec3_add(start, vec3_scale((rd_vec3){line->along_x, line->along_y, 0}, line->length));
    rd_vec3 margin =
        vec3_scale((rd_vec3){fabs(line->along_y), fabs(line->along_x), 0}, line->half_width);
    return (rd_box){vec3_sub(vec3_min(start, end), margin), vec3_add(vec3_max(start, end), margin)};
}

typedef struct bent_binning {
    chunk *chunk;
    entry binned;
    rectangle covered; /* the tiles under the piece before */
} bent_binning;

static void bin_piece(void *context, const stroke *piece) {
    bent_binning *work = context;
    rd_box bounds = stroke_bounds(piece);
    rectangle tiles =
        tiles_under(work->chunk->frame, bounds.min.x, bounds.min.y, bounds.max.x, bounds.max.y);
    rectangle done = work->covered;
    for (int row = tiles.top; row < tiles.bottom; row++) {
        for (int column = tiles.left; column < tiles.right; column++) {
            if (row < done.top || row >= done.bottom || column < done.left ||
                column >= done.right) {
                chunk_add(work->chunk, column, row, work->binned);
            }
        }
    }
    work->covered = tiles;
}

static void bin_bent_stroke(chunk *chunk, entry binned, const stroke *line) {
    rd_box screen = {{-RD_MAX_SIDE, -RD_MAX_SIDE, 0}, {RD_MAX_SIDE, RD_MAX_SIDE, 0}};
    bend_stroke(chunk->frame, line, screen, bin_piece, &(bent_binning){chunk, binned, {0}});
}

void bin_stroke(chunk *chunk, entry binned, const stroke *line) {
    const frame *frame = chunk->frame;
    if (line->bends) {
        bin_bent_stroke(chunk, binned, line);
        return;
    }
    rd_box bounds = stroke_bounds(line);
    rectangle tiles = tiles_under(frame, bounds.min.x, bounds.min.y, bounds.max.x, bounds.max.y);
    double width = frame->layout->tile_width, height = frame->layout->tile_height;
    double reach =
        line->half_width + (fabs(line->along_y) * width + fabs(line->along_x) * height) / 2;
    for (int row = tiles.top; row < tiles.bottom; row++) {
        for (int column = tiles.left; column < tiles.right; column++) {
            double x = (column + 0.5) * width - frame->origin_x - line->x;
            double y = (row + 0.5) * height - frame->origin_y - line->y;
            if (fabs(y * line->along_x - x * line->along_y) <= reach) {
                chunk_add(chunk, column, row, binned);
            }
        }
    }
}
