#include "tests/bench/mesa.h"

#define GL_GLEXT_PROTOTYPES
#include <GL/osmesa.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { POSITIONS, NORMALS, UVS, INDICES, BUFFER_COUNT };
enum { DRAWN, RESOLVED };

static const double near = 0.5, far = 20;

typedef struct program {
    GLuint name;
    GLint to_clip, to_world, eye;
} program;

struct mesa {
    const workload *load;
    OSMesaContext context;
    uint32_t window; /* one pixel, never drawn to: OSMesa would copy it out after each frame */
    GLuint framebuffers[2], buffers[BUFFER_COUNT];
    GLsizei index_count;
    program shaded, depth_only;
    bool prepass;
};

static const char depth_vertex_shader[] = "#version 330\n"
                                          "layout(location = 0) in vec3 position;\n"
                                          "uniform mat4 to_clip;\n"
                                          "invariant gl_Position;\n"
                                          "void main() {\n"
                                          "  gl_Position = to_clip * vec4(position, 1);\n"
                                          "}\n";

static const char depth_fragment_shader[] = "#version 330\nvoid main() {}\n";

static const char vertex_shader[] = "#version 330\n"
                                    "layout(location = 0) in vec3 position;\n"
                                    "layout(location = 1) in vec3 normal;\n"
                                    "layout(location = 2) in vec2 uv;\n"
                                    "uniform mat4 to_clip, to_world;\n"
                                    "invariant gl_Position;\n"
                                    "out vec3 P, normal_here;\n"
                                    "out vec2 uv_here;\n"
                                    "void main() {\n"
                                    "  gl_Position = to_clip * vec4(position, 1);\n"
                                    "  P = (to_world * vec4(position, 1)).xyz;\n"
                                    "  normal_here = mat3(to_world) * normal;\n"
                                    "  uv_here = uv;\n"
                                    "}\n";

static void print_color(FILE *text, const char *name, rd_color color, double scale) {
    fprintf(text, "  %s = vec3(%f, %f, %f);\n", name, color.r * scale, color.g * scale,
            color.b * scale);
}

static void print_light(FILE *text, const rd_light *light, const rd_material *material) {
    print_color(text, "C", light->color, light->intensity);
    if (light->type == RD_AMBIENT) {
        fputs("  diffuse += C;\n", text);
        return;
    }
    rd_vec3 at = light->position, along = light->direction;
    if (light->type == RD_POINT) {
        fprintf(text, "  L = normalize(vec3(%f, %f, %f) - P);\n", at.x, at.y, at.z);
    } else {
        fprintf(text, "  L = -normalize(vec3(%f, %f, %f));\n", along.x, along.y, along.z);
    }
    fprintf(text,
            "  facing = dot(N, L);\n"
            "  diffuse += C * max(facing, 0.0);\n"
            "  specular += C * (facing > 0.0 ? pow(max(dot(R, L), 0.0), %f) : 0.0);\n",
            material->shininess);
}

/* The view vector is reflected once, which spares reflecting each light. */
static char *fragment_shader(const workload *load) {
    char *source;
    size_t size;
    FILE *text = open_memstream(&source, &size);
    fputs("#version 330\n"
          "in vec3 P, normal_here;\n"
          "in vec2 uv_here;\n"
          "uniform vec3 eye;\n"
          "uniform sampler2D image;\n"
          "out vec4 color;\n"
          "void main() {\n"
          "  vec3 N = normalize(normal_here), R = reflect(normalize(P - eye), N);\n"
          "  vec3 diffuse = vec3(0), specular = vec3(0), kd, ks, C, L;\n"
          "  float facing;\n",
          text);
    for (size_t i = 0; i < load->light_count; i++) {
        print_light(text, &load->lights[i], &load->material);
    }
    print_color(text, "kd", load->material.diffuse, 1);
    print_color(text, "ks", load->material.specular, 1);
    fputs(load->texture ? "  kd *= texture(image, uv_here).rgb;\n" : "", text);
    fputs("  color = vec4(kd * diffuse + ks * specular, 1);\n}\n", text);
    fclose(text);
    return source;
}

static program link_program(const char *vertex_source, const char *fragment_source) {
    GLuint name = glCreateProgram();
    for (int stage = 0; stage < 2; stage++) {
        GLuint shader = glCreateShader(stage ? GL_FRAGMENT_SHADER : GL_VERTEX_SHADER);
        glShaderSource(shader, 1, stage ? &fragment_source : &vertex_source, NULL);
        glCompileShader(shader);
        glAttachShader(name, shader);
    }
    glLinkProgram(name);
    char log[1024];
    GLint linked;
    glGetProgramiv(name, GL_LINK_STATUS, &linked);
    if (!linked) {
        glGetProgramInfoLog(name, sizeof log, NULL, log);
        die("llvmpipe: %s", log);
    }
    return (program){name, glGetUniformLocation(name, "to_clip"),
                     glGetUniformLocation(name, "to_world"), glGetUniformLocation(name, "eye")};
}

static void attach(const workload *load, GLenum attachment, GLenum format, unsigned samples) {
    GLuint buffer;
    glGenRenderbuffers(1, &buffer);
    glBindRenderbuffer(GL_RENDERBUFFER, buffer);
    glRenderbufferStorageMultisample(GL_RENDERBUFFER, samples > 1 ? (GLsizei)samples : 0, format,
                                     (GLsizei)load->width, (GLsizei)load->height);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, attachment, GL_RENDERBUFFER, buffer);
}

static void create_framebuffers(mesa *peer) {
    const workload *load = peer->load;
    glGenFramebuffers(2, peer->framebuffers);
    if (load->samples > 1) {
        glBindFramebuffer(GL_FRAMEBUFFER, peer->framebuffers[RESOLVED]);
        attach(load, GL_COLOR_ATTACHMENT0, GL_RGBA8, 1);
    }
    glBindFramebuffer(GL_FRAMEBUFFER, peer->framebuffers[DRAWN]);
    attach(load, GL_DEPTH_ATTACHMENT, GL_DEPTH_COMPONENT32F, load->samples);
    if (load->output == RD_COLOR) {
        attach(load, GL_COLOR_ATTACHMENT0, GL_RGBA8, load->samples);
    } else {
        glDrawBuffer(GL_NONE);
        glReadBuffer(GL_NONE);
    }
    glViewport(0, 0, (GLsizei)load->width, (GLsizei)load->height);
}

static void upload_attribute(const mesa *peer, GLuint attribute, const float *data, GLint size,
                             size_t count) {
    glBindBuffer(GL_ARRAY_BUFFER, peer->buffers[attribute]);
    glBufferData(GL_ARRAY_BUFFER, (GLsizeiptr)(count * size * sizeof *data), data, GL_STATIC_DRAW);
    glVertexAttribPointer(attribute, size, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(attribute);
}

void mesa_upload(mesa *peer, const geometry *mesh) {
    upload_attribute(peer, POSITIONS, mesh->positions, 3, mesh->vertex_count);
    upload_attribute(peer, NORMALS, mesh->normals, 3, mesh->vertex_count);
    if (peer->load->texture) {
        upload_attribute(peer, UVS, mesh->uvs, 2, mesh->vertex_count);
    }
    glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, peer->buffers[INDICES]);
    glBufferData(GL_ELEMENT_ARRAY_BUFFER, (GLsizeiptr)(mesh->index_count * sizeof(uint32_t)),
                 mesh->indices, GL_STATIC_DRAW);
    peer->index_count = (GLsizei)mesh->index_count;
}

static void upload_texture(const uint8_t *texels) {
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, TEXTURE_SIDE, TEXTURE_SIDE, 0, GL_RGBA,
                 GL_UNSIGNED_BYTE, texels);
    glGenerateMipmap(GL_TEXTURE_2D);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR);
}

/* Clip space has y down, so that rows are read back from the top; that turns the winding. */
static void set_matrices(const program *shader, const workload *load, const rd_camera *camera,
                         const rd_transform *model) {
    const rd_pose *pose = &camera->pose;
    rd_vec3 axes[] = {pose->right, pose->down, pose->forward};
    float to_world[4][4] = {[3][3] = 1}, to_clip[4][4];
    for (int column = 0; column < 4; column++) {
        double w = column == 3, seen[3];
        for (int row = 0; row < 3; row++) {
            to_world[row][column] = (float)model->m[row][column];
            seen[row] = axes[row].x * (model->m[0][column] - w * pose->eye.x) +
                        axes[row].y * (model->m[1][column] - w * pose->eye.y) +
                        axes[row].z * (model->m[2][column] - w * pose->eye.z);
        }
        to_clip[0][column] = (float)(2 * camera->lens.fx / load->width * seen[0]);
        to_clip[1][column] = (float)(2 * camera->lens.fy / load->height * seen[1]);
        to_clip[2][column] = (float)(((far + near) * seen[2] - 2 * far * near * w) / (far - near));
        to_clip[3][column] = (float)seen[2];
    }
    glUniformMatrix4fv(shader->to_clip, 1, GL_TRUE, to_clip[0]);
    glUniformMatrix4fv(shader->to_world, 1, GL_TRUE, to_world[0]);
}

static void draw_objects(const mesa *peer, const program *shader, const rd_camera *camera) {
    rd_vec3 eye = camera->pose.eye;
    glUseProgram(shader->name);
    glUniform3f(shader->eye, (float)eye.x, (float)eye.y, (float)eye.z);
    for (size_t i = 0; i < peer->load->placement_count; i++) {
        rd_transform model = placement_transform(peer->load->placements[i]);
        set_matrices(shader, peer->load, camera, &model);
        glDrawElements(GL_TRIANGLES, peer->index_count, GL_UNSIGNED_INT, NULL);
    }
}

void mesa_queue(mesa *peer, unsigned frame) {
    const workload *load = peer->load;
    rd_camera camera = workload_camera(load, frame);
    glBindFramebuffer(GL_FRAMEBUFFER, peer->framebuffers[DRAWN]);
    glDepthMask(GL_TRUE);
    glDepthFunc(GL_LESS);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    if (peer->prepass) {
        glColorMask(GL_FALSE, GL_FALSE, GL_FALSE, GL_FALSE);
        draw_objects(peer, &peer->depth_only, &camera);
        glColorMask(GL_TRUE, GL_TRUE, GL_TRUE, GL_TRUE);
        glDepthMask(GL_FALSE);
        glDepthFunc(GL_EQUAL);
    }
    draw_objects(peer, load->output == RD_COLOR ? &peer->shaded : &peer->depth_only, &camera);
    if (load->samples > 1) {
        GLint width = (GLint)load->width, height = (GLint)load->height;
        glBindFramebuffer(GL_DRAW_FRAMEBUFFER, peer->framebuffers[RESOLVED]);
        glBlitFramebuffer(0, 0, width, height, 0, 0, width, height, GL_COLOR_BUFFER_BIT,
                          GL_NEAREST);
        glBindFramebuffer(GL_FRAMEBUFFER, peer->framebuffers[RESOLVED]);
    }
    glFlush();
}

void mesa_draw(void *peer, unsigned frame) {
    mesa_queue(peer, frame);
    glFinish();
}

void mesa_read(mesa *peer, void *pixels) {
    GLsizei width = (GLsizei)peer->load->width, height = (GLsizei)peer->load->height;
    if (peer->load->output == RD_COLOR) {
        glReadPixels(0, 0, width, height, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
        return;
    }
    float *depths = pixels;
    glReadPixels(0, 0, width, height, GL_DEPTH_COMPONENT, GL_FLOAT, depths);
    for (size_t i = 0; i < (size_t)width * height; i++) {
        depths[i] = depths[i] == 1 ? 0 : (float)(far * near / (far - depths[i] * (far - near)));
    }
}

static bool prepass_is_faster(const mesa *peer) {
    mesa plain = *peer, with_prepass = *peer;
    with_prepass.prepass = true;
    contender ways[] = {{mesa_draw, &plain, 0}, {mesa_draw, &with_prepass, 0}};
    race(ways, LENGTH(ways), 3);
    return ways[1].median_ms < ways[0].median_ms;
}

static void create_context(mesa *peer) {
    char threads[16];
    snprintf(threads, sizeof threads, "%u", settings.threads > 1 ? settings.threads : 0);
    setenv("LP_NUM_THREADS", threads, true); /* 0: all on the calling thread */
    const int attributes[] = {OSMESA_PROFILE,
                              OSMESA_CORE_PROFILE,
                              OSMESA_CONTEXT_MAJOR_VERSION,
                              3,
                              OSMESA_CONTEXT_MINOR_VERSION,
                              3,
                              0};
    peer->context = OSMesaCreateContextAttribs(attributes, NULL);
    if (!peer->context ||
        !OSMesaMakeCurrent(peer->context, &peer->window, GL_UNSIGNED_BYTE, 1, 1) ||
        !strstr((const char *)glGetString(GL_RENDERER), "llvmpipe")) {
        die("OSMesa gives no llvmpipe context");
    }
}

static char version[256];

mesa *mesa_create(const workload *load) {
    mesa *peer = allocate(1, sizeof *peer);
    peer->load = load;
    create_context(peer);
    snprintf(version, sizeof version, "%s, OpenGL %s", glGetString(GL_RENDERER),
             glGetString(GL_VERSION));
    create_framebuffers(peer);
    GLuint vertex_array;
    glGenVertexArrays(1, &vertex_array);
    glBindVertexArray(vertex_array);
    glGenBuffers(BUFFER_COUNT, peer->buffers);
    mesa_upload(peer, load->geometry);
    if (load->texture) {
        upload_texture(load->texture);
    }
    char *source = fragment_shader(load);
    peer->shaded = link_program(vertex_shader, source);
    peer->depth_only = link_program(depth_vertex_shader, depth_fragment_shader);
    free(source);
    glEnable(GL_DEPTH_TEST);
    glEnable(GL_CULL_FACE);
    glDisable(GL_DITHER);
    glFrontFace(GL_CW);
    glClearColor(load->background.r, load->background.g, load->background.b, 1);
    peer->prepass = load->output == RD_COLOR && prepass_is_faster(peer);
    if (glGetError() != GL_NO_ERROR) {
        die("llvmpipe refused the workload %s", load->name);
    }
    return peer;
}

void mesa_destroy(mesa *peer) {
    OSMesaMakeCurrent(NULL, NULL, 0, 0, 0);
    OSMesaDestroyContext(peer->context);
    free(peer);
}

const char *mesa_version(void) {
    return version;
}

bool mesa_uses_prepass(const mesa *peer) {
    return peer->prepass;
}
