#include "renderer/rays/cutout.h"

static size_t texel_at(double coordinate, int32_t size, rd_wrap wrap) {
    if (wrap == RD_REPEAT) {
        coordinate -= floor(coordinate);
    } else if (wrap == RD_MIRROR) {
        coordinate = fabs(coordinate - 2 * floor(coordinate / 2 + 0.5));
    }
    return (size_t)lesser(greater(coordinate * size, 0), size - 1);
}

float cutout_opacity(const draw *draw, size_t index, const double weights[3]) {
    const rd_mesh *mesh = draw->mesh;
    const style *style = draw->style;
    const rd_material *material = style->material;
    double u = 0, v = 0, alpha = 0;
    for (int i = 0; i < 3; i++) {
        uint32_t corner = mesh->corners[index][i];
        double weight = weights[i] / (weights[0] + weights[1] + weights[2]);
        u += weight * mesh->vertices[corner].u;
        v += weight * mesh->vertices[corner].v;
        alpha += weight * (mesh->has_alpha ? mesh->colors[0][corner][3] : 1);
    }
    const rd_texture *texture = style->texture;
    if (texture) {
        size_t column = texel_at(u, texture->widths[0], material->wrap_u);
        size_t row = texel_at(v, texture->heights[0], material->wrap_v);
        size_t texel = (size_t)texture->starts[0][0] + row * (size_t)texture->widths[0] + column;
        alpha *= (texture->texels[texel] >> 24) / 255.0;
    }
    if ((float)alpha < style->hole_alpha) {
        return 0;
    }
    return material->opacity * (material->alpha == RD_ALPHA_BLEND ? (float)lesser(alpha, 1) : 1);
}
