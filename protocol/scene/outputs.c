#include "protocol/scene/outputs.h"

#include <inttypes.h>

static bool read_size(const json_document *document, outputs *outputs) {
    const cJSON *root = document->root, *region = member_of(root, "region");
    rd_view *view = &outputs->view;
    view->width = (uint32_t)number_in(root, "width", number_in(root, "height", 512));
    view->height = (uint32_t)number_in(root, "height", view->width);
    double box[4] = {0, 0, view->width, view->height};
    numbers_of(region, box);
    if (box[2] < 1 || box[3] < 1 || box[0] + box[2] > view->width ||
        box[1] + box[3] > view->height) {
        return json_fail(document, region, PROBLEM_CONFLICTING_FIELDS,
                         "must be [x, y, width, height] of at least one pixel, inside the %" PRIu32
                         " x %" PRIu32 " image",
                         view->width, view->height);
    }
    view->region =
        (rd_region){(uint32_t)box[0], (uint32_t)box[1], (uint32_t)box[2], (uint32_t)box[3]};
    outputs->pixel_count = (size_t)view->region.width * view->region.height;
    return true;
}

static bool read_view_count(const json_document *document, outputs *outputs) {
    const cJSON *root = document->root, *cameras = member_of(root, "cameras");
    const cJSON *frames = member_of(root, "frames"), *count = member_of(frames, "count");
    const cJSON *turntable = member_of(root, "turntable");
    if (frames && !count && !turntable) {
        return json_fail_below(document, frames, "count", PROBLEM_INVALID_FIELD,
                               "is missing; it must be the number of frames");
    }
    if (count && turntable && count->valuedouble != turntable->valuedouble) {
        return json_fail(document, count, PROBLEM_CONFLICTING_FIELDS,
                         "contradicts \"turntable\": %g; make them equal, or leave it out",
                         turntable->valuedouble);
    }
    outputs->view_count = cameras
                              ? (size_t)cJSON_GetArraySize(cameras)
                              : (size_t)number_in(frames, "count", number_in(root, "turntable", 1));
    outputs->encoding.numbered = cameras || frames || turntable;
    outputs->encoding.fps = number_in(frames, "fps", 24);
    return true;
}

static bool add_output(const json_document *document, const cJSON *node, outputs *outputs) {
    rd_output output = node ? (rd_output)node->valueint : RD_COLOR;
    if (outputs->wanted[output]) {
        return json_fail(document, node, PROBLEM_INVALID_FIELD,
                         "is in the list twice; give it once");
    }
    const cJSON *given = member_of(document->root, "format");
    given = cJSON_IsObject(given) ? member_of(given, output_names[output]) : given;
    image_format format = given ? (image_format)given->valueint : format_default(output);
    if (!format_holds(format, output)) {
        return json_fail(document, given, PROBLEM_CONFLICTING_FIELDS,
                         "is %s, which cannot hold the output %s; use %sraw or npy. A map such as "
                         "{\"color\": \"jpeg\"} gives each output its own format",
                         format_names[format], output_names[output],
                         format_holds(FORMAT_PNG, output) ? "png, " : "");
    }
    outputs->wanted[output] = true;
    outputs->encoding.formats[output] = format;
    outputs->encoding.archive |= outputs->encoding.numbered && format != FORMAT_APNG;
    return true;
}

static bool read_encoding(const json_document *document, outputs *outputs) {
    const cJSON *root = document->root, *output = member_of(root, "output");
    encode_options *encoding = &outputs->encoding;
    bool is_list = cJSON_IsArray(output);
    encoding->archive |= is_list;
    encoding->small = keyword_in(root, "compression") == 1;
    encoding->quality = (unsigned)number_in(root, "quality", 90);
    encoding->depth_scale = number_in(root, "depth_scale", 1000);
    if (!is_list && !add_output(document, output, outputs)) {
        return false;
    }
    for (const cJSON *item = first_of(output); item; item = item->next) {
        if (!add_output(document, item, outputs)) {
            return false;
        }
    }
    const cJSON *halftone = member_of(root, "halftone");
    image_format format = encoding->formats[RD_COLOR];
    if (halftone &&
        (!outputs->wanted[RD_COLOR] || (format != FORMAT_PNG && format != FORMAT_APNG))) {
        return json_fail(document, halftone, PROBLEM_CONFLICTING_FIELDS,
                         "makes a 1-bit PNG, so it needs the output color, as png or apng");
    }
    encoding->halftone = halftone ? 2 + (unsigned)halftone->valueint : 0;
    return true;
}

static bool read_method(const json_document *document, rd_view *view) {
    const cJSON *root = document->root;
    view->samples = (unsigned)number_in(root, "samples", 4);
    view->depth_mode = (rd_depth_mode)keyword_in(root, "depth_mode");
    view->visibility = (rd_visibility)keyword_in(root, "visibility");
    view->depth_test = (rd_depth_test)keyword_in(root, "depth_test");
    view->depth_bits = (unsigned)number_in(root, "depth_bits", 0);
    if (view->visibility != RD_ZBUFFER && (view->depth_bits || view->depth_test != RD_LESS)) {
        return json_fail(document, member_of(root, view->depth_bits ? "depth_bits" : "depth_test"),
                         PROBLEM_CONFLICTING_FIELDS, "is for the visibility zbuffer, not %s",
                         member_of(root, "visibility")->valuestring);
    }
    return true;
}

static bool read_edges(scene_reader *reader, rd_edges *edges) {
    const cJSON *node = member_of(reader->document.root, "edges");
    edges->wireframe = flag_in(node, "wireframe", false);
    edges->creases = member_of(node, "crease_angle") != NULL;
    edges->silhouette = flag_in(node, "silhouette", node && !edges->wireframe && !edges->creases);
    edges->crease_angle = number_in(node, "crease_angle", 0);
    edges->width = (float)number_in(node, "width", 1);
    return reader_color(reader, member_of(node, "color"), &edges->color);
}

static void cover_cells(uint32_t *start, uint32_t *size, uint32_t limit, unsigned side) {
    uint32_t end = (*start + *size + side - 1) / side * side;
    *start -= *start % side;
    *size = (end < limit ? end : limit) - *start;
}

/* A halftone's pixel depends on all of its cell, so a region is drawn out to whole cells. */
static void draw_whole_cells(outputs *outputs) {
    rd_view *view = &outputs->view;
    rd_region *region = &view->region;
    outputs->encoding.crop = *region;
    cover_cells(&region->x, &region->width, view->width, outputs->encoding.halftone);
    cover_cells(&region->y, &region->height, view->height, outputs->encoding.halftone);
    outputs->pixel_count = (size_t)region->width * region->height;
}

bool outputs_read(scene_reader *reader, outputs *outputs) {
    const json_document *document = &reader->document;
    *outputs = (struct outputs){.encoding.archive = reader->exchange->wants_archive};
    if (!read_size(document, outputs) || !read_view_count(document, outputs) ||
        !read_encoding(document, outputs) || !read_method(document, &outputs->view) ||
        !read_edges(reader, &outputs->view.edges)) {
        return false;
    }
    uint64_t pixels = (uint64_t)outputs->pixel_count * outputs->view_count;
    uint64_t limit = reader->exchange->host.limits.max_pixels;
    if (pixels > limit) {
        return problem_set(document->problem, PROBLEM_LIMIT_EXCEEDED,
                           "%zu x %" PRIu32 " x %" PRIu32 " (views, width, height) is %" PRIu64
                           " pixels, past the %" PRIu64
                           " of --max-pixels; ask for regions one by one",
                           outputs->view_count, outputs->view.region.width,
                           outputs->view.region.height, pixels, limit);
    }
    if (outputs->encoding.halftone) {
        draw_whole_cells(outputs);
    }
    return true;
}
