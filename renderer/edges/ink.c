#include "renderer/edges/ink.h"

#include "renderer/base/ranges.h"

enum { PIXELS_PER_TASK = 1 << 15 };

/* Lines are blended as intensities, as samples are. */
typedef struct blending {
    const ink *layer;
    float color[3];
    float intensities[256]; /* by level */
    float borders[256];     /* the least intensity that is shown as each level */
} blending;

static size_t region_width(const frame *frame) {
    return (size_t)(frame->region.right - frame->region.left);
}

static size_t region_pixels(const frame *frame) {
    return region_width(frame) * (size_t)(frame->region.bottom - frame->region.top);
}

bool ink_prepare(ink *layer, const frame *frame) {
    float width = frame->view->edges.width;
    *layer = (ink){frame, width > 0 ? width / 2 : 0.5,
                   rd_alloc_zeroed(frame->job, region_pixels(frame), 1)};
    return layer->coverage != NULL;
}

void ink_release(ink *layer) {
    rd_free(layer->frame->job, (void *)layer->coverage, region_pixels(layer->frame));
}

static int within(double place, int low, int high) {
    return (int)lesser(greater(place, low), high);
}

rectangle ink_reach(const ink *layer, rd_vec3 start, rd_vec3 end) {
    const frame *frame = layer->frame;
    const rectangle *region = &frame->region;
    rd_vec3 low = vec3_min(start, end), high = vec3_max(start, end);
    double reach = layer->half_width;
    return (rectangle){within(low.x + frame->origin_x - reach, region->left, region->right),
                       within(low.y + frame->origin_y - reach, region->top, region->bottom),
                       within(high.x + frame->origin_x + reach + 1, region->left, region->right),
                       within(high.y + frame->origin_y + reach + 1, region->top, region->bottom)};
}

static void raise_to(_Atomic uint8_t *coverage, uint8_t level) {
    uint8_t held = atomic_load_explicit(coverage, memory_order_relaxed);
    while (held < level && !atomic_compare_exchange_weak(coverage, &held, level)) {
    }
}

/* A pixel is taken to be one unit wide, straight across the line. */
void ink_line(const ink *layer, rd_vec3 start, rd_vec3 end, double strength) {
    const frame *frame = layer->frame;
    rectangle reach = ink_reach(layer, start, end);
    rd_vec3 run = {end.x - start.x, end.y - start.y, 0};
    double per_squared = 1 / vec3_dot(run, run), half_width = layer->half_width;
    for (int y = reach.top; y < reach.bottom; y++) {
        _Atomic uint8_t *row =
            layer->coverage + (size_t)(y - frame->region.top) * region_width(frame);
        for (int x = reach.left; x < reach.right; x++) {
            rd_vec3 offset = {x - frame->origin_x + 0.5 - start.x,
                              y - frame->origin_y + 0.5 - start.y, 0};
            double along = lesser(greater(vec3_dot(offset, run) * per_squared, 0), 1);
            double distance = vec3_length(vec3_sub(offset, vec3_scale(run, along)));
            double covered =
                lesser(distance + half_width, 0.5) - greater(distance - half_width, -0.5);
            if (covered > 0) {
                raise_to(&row[x - frame->region.left], (uint8_t)(covered * strength * 255 + 0.5));
            }
        }
    }
}

static uint8_t level_of(const blending *work, float intensity) {
    unsigned level = 0;
    for (unsigned step = 128; step > 0; step /= 2) {
        level += work->borders[level + step] <= intensity ? step : 0;
    }
    return (uint8_t)level;
}

static void blend_pixels(void *context, size_t begin, size_t end) {
    const blending *work = context;
    uint8_t(*pixels)[4] = work->layer->frame->pixels[RD_COLOR];
    for (size_t i = begin; i < end; i++) {
        uint8_t coverage = atomic_load_explicit(&work->layer->coverage[i], memory_order_relaxed);
        if (coverage == 0) {
            continue;
        }
        uint8_t *pixel = pixels[i];
        float over = (float)coverage / 255, under = (float)pixel[3] / 255 * (1 - over);
        for (int channel = 0; channel < 3; channel++) {
            float sum = work->color[channel] * over + work->intensities[pixel[channel]] * under;
            pixel[channel] = level_of(work, sum / (over + under));
        }
        pixel[3] = (uint8_t)((over + under) * 255 + LEVEL_ROUNDING);
    }
}

void ink_apply(const ink *layer) {
    const frame *frame = layer->frame;
    blending work = {.layer = layer};
    color_decode(frame->view->edges.color, frame->view->scene->gamma, work.color);
    for (int level = 0; level < 256; level++) {
        double middle = level / 255.0, border = (level - (double)LEVEL_ROUNDING) / 255;
        work.intensities[level] = (float)(frame->srgb ? rd_srgb_decode(middle) : middle);
        work.borders[level] = (float)(frame->srgb ? rd_srgb_decode(border) : border);
    }
    for_each_range(frame->job, region_pixels(frame), PIXELS_PER_TASK, blend_pixels, &work);
}
