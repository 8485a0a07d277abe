/* Trilinear sampling, for textures and environment maps. */
#include "renderer/kernels/shading/levels.h"
#include "renderer/kernels/shading/surface.h"

typedef struct sampler {
    const rd_texture *texture;
    rd_wrap wrap_u, wrap_v;
    const srgb_curves *srgb;
    bool by_alpha; /* clear texels lend no colour to their neighbours */
} sampler;

/* A weighted sum of texels, in levels. Under sRGB it is of their squares, which is close to a sum
 * of intensities and much cheaper than decoding every texel. */
typedef struct texel_sum {
    vtriple color;
    vfloat alpha;
} texel_sum;

/* The two texels on either side of a coordinate, and the second one's share. */
typedef struct texel_pair {
    vint first, second;
    vfloat share;
} texel_pair;

INLINE vfloat wrap_coordinate(vfloat at, rd_wrap wrap) {
    at = clamp(at, -1e6F, 1e6F);
    if (wrap == RD_MIRROR) {
        return vabs(at - 2 * to_float(round_to_int(at * 0.5F)));
    }
    return wrap == RD_CLAMP ? clamp(at, 0, 1) : at - vfloor(at);
}

INLINE texel_pair neighbours(vfloat at, vint size, rd_wrap wrap) {
    vfloat shifted = at * to_float(size) + 0.5F;
    vint second = truncate_to_int(shifted), zero = {0}, last = size - 1;
    return (texel_pair){
        choose_int(exceeds(second, zero), second - 1, wrap == RD_REPEAT ? last : zero),
        choose_int(exceeds(size, second), second, wrap == RD_REPEAT ? zero : last),
        shifted - to_float(second),
    };
}

INLINE void add_texel(const sampler *from, vint index, vfloat weight, texel_sum *sum) {
    vuint texel = (vuint)gather(from->texture->texels, index);
    vtriple color = {to_float((vint)(texel & 0xff)), to_float((vint)(texel >> 8 & 0xff)),
                     to_float((vint)(texel >> 16 & 0xff))};
    if (from->by_alpha) {
        weight *= to_float((vint)(texel >> 24));
        sum->alpha += weight;
    }
    sum->color = add3(sum->color, scale3(from->srgb ? mul3(color, color) : color, weight));
}

INLINE void add_level(const sampler *from, vfloat u, vfloat v, vint level, vfloat weight,
                      texel_sum *sum) {
    const rd_texture *texture = from->texture;
    vint width = vmax_int(splat_int(texture->widths[0]) >> level, splat_int(1));
    vint height = vmax_int(splat_int(texture->heights[0]) >> level, splat_int(1));
    const float *starts =
        (const float *)texture->starts[from->srgb ? RD_GAMMA_SRGB : RD_GAMMA_NONE];
    vint start = (vint)choose(exceeds(level, splat_int(7)), lookup8(starts + 8, level),
                              lookup8(starts, level));
    texel_pair across = neighbours(u, width, from->wrap_u),
               down = neighbours(v, height, from->wrap_v);
    vint upper = start + dot_pairs(down.first, width),
         lower = start + dot_pairs(down.second, width);
    vfloat lower_weight = weight * down.share, upper_weight = weight - lower_weight;
    add_texel(from, upper + across.first, upper_weight - upper_weight * across.share, sum);
    add_texel(from, upper + across.second, upper_weight * across.share, sum);
    add_texel(from, lower + across.first, lower_weight - lower_weight * across.share, sum);
    add_texel(from, lower + across.second, lower_weight * across.share, sum);
}

INLINE vfloat decode_sum(const srgb_curves *srgb, vfloat sum) {
    return srgb ? follow_curve(&srgb->decode, sum * inverse_sqrt(sum) * (1.0F / 255))
                : sum * (1.0F / 255);
}

/* Intensities and alpha. `footprint` is the square of how many texels of level 0 span a pixel. */
static texel_sum sample(const sampler *from, vfloat u, vfloat v, vfloat footprint) {
    int32_t top = from->texture->level_count - 1;
    vfloat detail = clamp(0.5F * vlog2(clamp(footprint, 1, 1e30F)), 0, (float)top);
    vint level = truncate_to_int(detail);
    vfloat coarser = detail - to_float(level);
    u = wrap_coordinate(u, from->wrap_u);
    v = wrap_coordinate(v, from->wrap_v);
    texel_sum sum = {spread3(splat(0)), splat(0)};
    add_level(from, u, v, level, 1 - coarser, &sum);
    if (any(less(splat(0), coarser))) {
        add_level(from, u, v, vmin_int(level + 1, splat_int(top)), coarser, &sum);
    }
    if (from->by_alpha) {
        sum.color = scale3(sum.color, 1 / vmax(sum.alpha, splat(1e-6F)));
    }
    return (texel_sum){{decode_sum(from->srgb, sum.color.x), decode_sum(from->srgb, sum.color.y),
                        decode_sum(from->srgb, sum.color.z)},
                       from->by_alpha ? sum.alpha * (1.0F / 255) : splat(1)};
}

/* The slope of u on the screen is (slope of u / w - u * slope of 1 / w) * w. */
static texel_sum sample_at_uv(const batch *points, const surface *point, const rd_texture *texture,
                              bool by_alpha) {
    const style *style = points->style;
    vfloat planes[8];
    read_attribute(points, point, ATTRIBUTE_UV, 8, planes);
    const vfloat *u_plane = planes, *v_plane = planes + 3, *w_slopes = planes + 6;
    vfloat u = evaluate(u_plane, point) * point->w, v = evaluate(v_plane, point) * point->w;
    vfloat width = point->w * (float)texture->widths[0],
           height = point->w * (float)texture->heights[0];
    vfloat u_x = (u_plane[0] - u * w_slopes[0]) * width,
           v_x = (v_plane[0] - v * w_slopes[0]) * height;
    vfloat u_y = (u_plane[1] - u * w_slopes[1]) * width,
           v_y = (v_plane[1] - v * w_slopes[1]) * height;
    sampler from = {texture, style->material->wrap_u, style->material->wrap_v,
                    points->tile->frame->srgb, by_alpha};
    return sample(&from, u, v, vmax(u_x * u_x + v_x * v_x, u_y * u_y + v_y * v_y));
}

void apply_texture(const batch *points) {
    const style *style = points->style;
    for (surface *point = points->begin; point < points->end; point++) {
        texel_sum texel = sample_at_uv(points, point, style->texture, style->has_holes);
        point->color = mul3(point->color, texel.color);
        point->alpha *= texel.alpha;
    }
}

void add_emissive_texture(const batch *points) {
    const style *style = points->style;
    for (surface *point = points->begin; point < points->end; point++) {
        texel_sum texel = sample_at_uv(points, point, style->emissive_texture, false);
        point->color = add3(point->color, mul3(splat3(style->emissive), texel.color));
    }
}

/* The square of about how far the mirror direction turns from one pixel to the next, in radians:
 * twice as far as the normal does, and as far as the view does. */
static vfloat mirror_spread(const batch *points, const surface *point) {
    vfloat planes[9];
    read_attribute(points, point, ATTRIBUTE_NORMAL, 9, planes);
    const vfloat *x = planes, *y = planes + 3, *z = planes + 6;
    vtriple normal = {evaluate(x, point), evaluate(y, point), evaluate(z, point)};
    vtriple turn_x = cross3(point->normal, (vtriple){x[0], y[0], z[0]});
    vtriple turn_y = cross3(point->normal, (vtriple){x[1], y[1], z[1]});
    const frame *frame = points->tile->frame;
    float view_turn = frame->orthographic ? 0 : frame->clip_to_camera[1][1];
    return 4 * vmax(dot3(turn_x, turn_x), dot3(turn_y, turn_y)) / dot3(normal, normal) +
           view_turn * view_turn;
}

/* OpenGL's formula, in its axes, where y is up and z points to the viewer. */
static texel_sum sample_sphere_map(sampler *from, vtriple mirror, vfloat spread) {
    vtriple halfway = unit3((vtriple){mirror.x, mirror.y, 1 - mirror.z});
    float texels_per_radian = (float)from->texture->heights[0] / 4;
    from->wrap_u = RD_CLAMP;
    return sample(from, 0.5F + 0.5F * halfway.x, 0.5F + 0.5F * halfway.y,
                  spread * (texels_per_radian * texels_per_radian));
}

/* The middle of the picture is what a camera at azimuth 0 looks towards. */
static texel_sum sample_panorama(sampler *from, const frame *frame, vtriple mirror, vfloat spread) {
    vtriple world = rotate3(frame->camera_to_world, mirror);
    bool z_up = frame->view->scene->z_up;
    vfloat up = z_up ? world.z : world.y, ahead = z_up ? world.y : -world.z;
    float texels_per_radian = (float)(from->texture->heights[0] / M_PI);
    return sample(from, 0.5F + atan2_turns(world.x, ahead),
                  2 * atan2_turns(vsqrt(world.x * world.x + ahead * ahead), up),
                  spread * (texels_per_radian * texels_per_radian));
}

void mix_environment(const batch *points) {
    const frame *frame = points->tile->frame;
    const rd_material *material = points->style->material;
    sampler from = {material->environment, RD_REPEAT, RD_CLAMP, frame->srgb, false};
    for (surface *point = points->begin; point < points->end; point++) {
        vtriple mirror = unit3(reflect(view_direction(frame, point), point->normal));
        vfloat spread = mirror_spread(points, point);
        texel_sum seen = material->mapping == RD_SPHERE_MAP
                             ? sample_sphere_map(&from, mirror, spread)
                             : sample_panorama(&from, frame, mirror, spread);
        point->color = mix3(saturate3(point->color), seen.color, splat(material->reflectivity));
    }
}
