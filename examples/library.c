/* A torus as a PAM image: cc library.c $(pkg-config --cflags --libs rasterd); ./a.out >torus.pam */
#include <rasterd.h>
#include <stdio.h>

int main(void) {
    static uint8_t pixels[480][640][4];
    rd_pool *pool = rd_pool_create(&(rd_pool_desc){0});
    rd_budget *budget = rd_budget_create(&(rd_budget_desc){0});
    rd_job *job = budget ? rd_job_create(&(rd_job_desc){.pool = pool, .budget = budget}) : NULL;
    if (!pool || !job) {
        return 1;
    }
    rd_material material = rd_material_default();
    rd_object torus = {.mesh = rd_mesh_create_shape(job, RD_TORUS, 96),
                       .material = &material,
                       .transform = rd_transform_identity()};
    rd_scene scene = {.objects = &torus, .object_count = 1, .transparent = true};
    scene.lights = rd_default_lights(&scene.light_count);
    rd_view view = {.scene = &scene, .width = 640, .height = 480, .samples = 4, .pixels = {pixels}};
    view.camera.pose = rd_pose_look_at((rd_vec3){0, 2, 2}, (rd_vec3){0, 0, 0}, (rd_vec3){0, 1, 0});
    view.camera.lens = rd_lens_perspective(view.width, view.height, 40);

    bool done =
        torus.mesh && rd_render(job, &view, 1) &&
        puts("P7\nWIDTH 640\nHEIGHT 480\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB_ALPHA\nENDHDR") &&
        fwrite(pixels, sizeof pixels, 1, stdout);
    rd_job_destroy(job);
    rd_budget_destroy(budget);
    rd_pool_destroy(pool);
    return !done;
}
