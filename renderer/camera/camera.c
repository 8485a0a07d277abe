/* Poses and lenses. */
#include "renderer/base/vec3.h"

rd_pose rd_pose_look_at(rd_vec3 position, rd_vec3 target, rd_vec3 up) {
    /* Halving first keeps the difference finite. */
    rd_vec3 forward = vec3_unit(vec3_sub(vec3_scale(target, 0.5), vec3_scale(position, 0.5)));
    up = vec3_unit(up);
    rd_vec3 right = vec3_cross(forward, up);
    if (vec3_length(right) < 1e-12) {
        /* As a camera at azimuth 0 ends up when it rises or sinks: +x stays on the right. */
        rd_vec3 down = vec3_cross(forward, fabs(forward.x) < 0.9 ? (rd_vec3){1, 0, 0}
                                                                 : (rd_vec3){0, 0, -forward.x});
        right = vec3_cross(down, forward);
    }
    rd_vec3 down = vec3_unit(vec3_cross(forward, right));
    return (rd_pose){position, vec3_cross(down, forward), down, forward};
}

static rd_lens centred_lens(uint32_t width, uint32_t height, double focal) {
    return (rd_lens){.fx = focal, .fy = focal, .cx = (width - 1.0) / 2, .cy = (height - 1.0) / 2};
}

rd_lens rd_lens_perspective(uint32_t width, uint32_t height, double vertical_fov) {
    double cotangent = rd_cos_degrees(vertical_fov / 2) / rd_sin_degrees(vertical_fov / 2);
    return centred_lens(width, height, height / 2.0 * cotangent);
}

rd_lens rd_lens_orthographic(uint32_t width, uint32_t height, double view_height) {
    rd_lens lens = centred_lens(width, height, view_height > 0 ? height / view_height : 0);
    lens.orthographic = true;
    return lens;
}
