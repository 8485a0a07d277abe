/* The rasterd renderer: scenes in, images out, on a plain CPU.
 *
 * Descriptors are meant for designated initialisers: a field left zero takes its default, and later
 * releases only add fields. The renderer trusts its caller to pass finite numbers and indices that
 * are in range. Angles are degrees, the world is right-handed, and image rows run top to bottom.
 * The same input gives the same pixels for any thread count, instruction set and CPU. */
#ifndef RASTERD_H
#define RASTERD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define RD_VERSION "1.0.0"

enum { RD_MAX_SIDE = 16384, RD_MAX_LIGHTS = 64, RD_MAX_SAMPLES = 8, RD_MAX_AREA_SAMPLES = 1024 };

/* ---- Pools: the cores that all jobs share ---- */

typedef enum rd_simd { RD_SIMD_BEST, RD_SIMD_BASELINE, RD_SIMD_AVX2, RD_SIMD_AVX512 } rd_simd;

bool rd_simd_supported(rd_simd simd);
const char *rd_simd_name(rd_simd simd);

typedef struct rd_pool rd_pool;

typedef struct rd_pool_desc {
    unsigned threads; /* the most that compute at once, callers included; 0: the online CPUs */
    rd_simd simd;
} rd_pool_desc;

/* NULL if threads cannot be started or the CPU lacks the instruction set. */
rd_pool *rd_pool_create(const rd_pool_desc *desc);
void rd_pool_destroy(rd_pool *pool);
unsigned rd_pool_threads(const rd_pool *pool);
unsigned rd_pool_busy_threads(const rd_pool *pool);
rd_simd rd_pool_simd(const rd_pool *pool); /* never RD_SIMD_BEST */

/* ---- Budgets: the memory that all jobs share ---- */

typedef struct rd_budget rd_budget;

typedef struct rd_budget_desc {
    size_t limit_bytes; /* 0: no limit */
    /* Called, with no lock held, before an allocation is refused. Returns whether it freed any. */
    bool (*reclaim)(void *context, size_t bytes);
    /* Called before each allocation; true makes it fail. For testing error paths. */
    bool (*should_fail)(void *context);
    void *context;
} rd_budget_desc;

/* Large blocks that jobs give back are kept for the next job, within the limit. */
rd_budget *rd_budget_create(const rd_budget_desc *desc);
void rd_budget_destroy(rd_budget *budget);
size_t rd_budget_used(const rd_budget *budget); /* held by jobs */
size_t rd_budget_limit(const rd_budget *budget);

/* ---- Jobs: one piece of work, with its memory, its deadline and its first failure ---- */

typedef enum rd_status {
    RD_OK,
    RD_CANCELLED,
    RD_TIMED_OUT,
    RD_MEMORY_LIMIT, /* the job alone needs more than the whole budget */
    RD_MEMORY_BUSY,  /* others hold the memory, or the system refused it: a retry may work */
} rd_status;

const char *rd_status_text(rd_status status);

typedef struct rd_job rd_job;

typedef struct rd_job_desc {
    rd_pool *pool;     /* NULL: all work runs on the calling thread */
    rd_budget *budget; /* required, and must outlive the job */
    double timeout_ms; /* from now; 0: none */
} rd_job_desc;

/* One thread at a time drives a job. Any thread may allocate from it, check it or cancel it.
 * A function that takes a job and returns NULL or false has left the reason in its status. */
rd_job *rd_job_create(const rd_job_desc *desc);
void rd_job_destroy(rd_job *job); /* frees all that was allocated or created from it */
void rd_job_cancel(rd_job *job);
rd_status rd_job_status(const rd_job *job);
size_t rd_job_bytes(const rd_job *job);
rd_pool *rd_job_pool(const rd_job *job);
rd_budget *rd_job_budget(const rd_job *job);

/* Whether to go on. Long loops call it about once a millisecond, with no lock held: it notices the
 * deadline, and it is where a long job lends its core to a short one. */
bool rd_job_continue(rd_job *job);

/* Waits for one of the pool's cores, and gives it back. A server wraps a request's work in the
 * pair, and leaves while it waits for I/O. rd_parallel_for enters by itself when it has to.
 * Entering fails only if the job has; leaving a job that has not entered does nothing. */
bool rd_job_enter(rd_job *job);
void rd_job_leave(rd_job *job);

/* Blocks are uninitialised, and aligned to 16 bytes, or to 64 when their size is a multiple of 64.
 * Freeing is optional, and takes the size that was asked for. A job that has failed still
 * allocates, so that its error can be written. */
void *rd_alloc(rd_job *job, size_t bytes);
void *rd_alloc_array(rd_job *job, size_t count, size_t size); /* checks for overflow */
void *rd_alloc_zeroed(rd_job *job, size_t count, size_t size);
void *rd_resize(rd_job *job, void *block, size_t old_bytes, size_t new_bytes); /* NULL keeps it */
void rd_free(rd_job *job, void *block, size_t bytes);

/* Counts memory that is held elsewhere, by a library or a child process, until it is released or
 * the job is destroyed. */
bool rd_reserve(rd_job *job, size_t bytes);
void rd_release(rd_job *job, size_t bytes);

/* Runs task(context, index, worker) for each index below count, and waits. Tasks that run at the
 * same time differ in `worker`, which is below rd_job_workers(job). A call from inside a task runs
 * on that task's thread. Once the job has failed, the remaining tasks are skipped. */
typedef void rd_task(void *context, size_t index, unsigned worker);
bool rd_parallel_for(rd_job *job, size_t count, rd_task *task, void *context);
unsigned rd_job_workers(const rd_job *job);

/* ---- Geometry. Unlike libm's, these functions round the same way on every machine. ---- */

typedef struct rd_vec3 {
    double x, y, z;
} rd_vec3;

typedef struct rd_box {
    rd_vec3 min, max;
} rd_box;

/* The top three rows of a matrix that acts on column vectors. */
typedef struct rd_transform {
    double m[3][4];
} rd_transform;

double rd_sin_degrees(double degrees); /* exact at multiples of 90 */
double rd_cos_degrees(double degrees);
double rd_power(double base, double exponent); /* base >= 0 */
double rd_srgb_decode(double encoded);
double rd_srgb_encode(double intensity);

rd_transform rd_transform_identity(void);
/* Scales, then rotates about the fixed x, y and z, then translates. */
rd_transform rd_transform_place(rd_vec3 scale, rd_vec3 rotate, rd_vec3 translate);
rd_transform rd_transform_multiply(const rd_transform *outer, const rd_transform *inner);
rd_vec3 rd_transform_point(const rd_transform *transform, rd_vec3 point);

/* ---- Meshes and textures: prepared once, then shared by any number of renders ---- */

typedef enum rd_primitive { RD_TRIANGLES, RD_LINES, RD_POINTS } rd_primitive;

typedef struct rd_mesh_desc {
    size_t vertex_count;
    const double *positions;      /* x, y, z a vertex; or */
    const float *float_positions; /* the same as floats */
    const float *normals;         /* optional, of any length */
    const float *uvs;             /* optional; origin top left */
    const float *colors;          /* optional; r, g, b, and alpha with color_alpha */
    const uint32_t *indices;      /* NULL: the vertices in order */
    size_t index_count;
    const uint32_t *polygon_sizes; /* optional: the indices are polygons of 3 or more corners */
    size_t polygon_count;
    rd_primitive primitive;
    bool color_alpha;
    bool linear_colors; /* intensities, whatever the scene's gamma */
    bool weld; /* without normals: join equal positions, and keep edges past crease_angle sharp */
    double crease_angle;
} rd_mesh_desc;

typedef struct rd_mesh rd_mesh;

typedef struct rd_mesh_info {
    rd_primitive primitive;
    size_t primitive_count; /* after polygons are cut into triangles */
    size_t vertex_count;
    rd_box bounds;
    bool has_normals, has_colors, has_uvs;
} rd_mesh_info;

typedef enum rd_shape { RD_SPHERE, RD_BOX, RD_PLANE, RD_CYLINDER, RD_CONE, RD_TORUS } rd_shape;

/* A mesh copies what it needs, and lives as long as the job that made it. */
const rd_mesh *rd_mesh_create(rd_job *job, const rd_mesh_desc *desc);
const rd_mesh *rd_mesh_create_shape(rd_job *job, rd_shape shape, uint32_t segments); /* from 3 */
uint64_t rd_shape_triangles(rd_shape shape, uint32_t segments);                      /* saturates */
rd_mesh_info rd_mesh_describe(const rd_mesh *mesh);

typedef struct rd_texture_desc {
    uint32_t width, height; /* 1 to RD_MAX_SIDE */
    const uint8_t *rgba;    /* straight alpha */
} rd_texture_desc;

typedef struct rd_texture rd_texture;

const rd_texture *rd_texture_create(rd_job *job, const rd_texture_desc *desc);
bool rd_texture_is_opaque(const rd_texture *texture);

/* ---- Scenes ---- */

typedef struct rd_color {
    float r, g, b;
    bool linear; /* an intensity already: not decoded under RD_GAMMA_SRGB */
} rd_color;

typedef enum rd_gamma { RD_GAMMA_SRGB, RD_GAMMA_NONE } rd_gamma;
typedef enum rd_shading { RD_PHONG, RD_GOURAUD, RD_FLAT, RD_UNLIT } rd_shading;
typedef enum rd_cull { RD_CULL_NONE, RD_CULL_BACK, RD_CULL_FRONT } rd_cull;
typedef enum rd_wrap { RD_REPEAT, RD_CLAMP, RD_MIRROR } rd_wrap;
typedef enum rd_mapping { RD_SPHERE_MAP, RD_PANORAMA } rd_mapping;

/* What the alpha of a texture and of vertex colours does. */
typedef enum rd_alpha { RD_ALPHA_IGNORE, RD_ALPHA_MASK, RD_ALPHA_BLEND } rd_alpha;

/* Start from rd_material_default(): here zero means zero. */
typedef struct rd_material {
    rd_color diffuse, ambient, specular, emissive;
    float shininess;
    float opacity;
    rd_shading shading;
    rd_cull cull;
    bool clockwise; /* which winding is the front */
    const rd_texture *texture;
    rd_wrap wrap_u, wrap_v;
    rd_alpha alpha;
    float alpha_cutoff; /* under RD_ALPHA_MASK, less than this is a hole */
    const rd_texture *emissive_texture;
    const rd_texture *environment;
    rd_mapping mapping;
    float reflectivity;
    float point_size, line_width; /* pixels */
} rd_material;

rd_material rd_material_default(void);

typedef enum rd_light_type { RD_AMBIENT, RD_DIRECTIONAL, RD_POINT, RD_SPOT, RD_AREA } rd_light_type;

/* Start from rd_light_default(): here zero means zero. */
typedef struct rd_light {
    rd_light_type type;
    rd_color color;
    double intensity;
    rd_vec3 position;
    rd_vec3 direction; /* in which the light travels; not zero */
    double attenuation[3];
    double angle, exponent; /* of a spot */
    rd_box flaps;           /* the part of the world that a spot lights; sides may be infinite */
    rd_vec3 u, v;           /* the edges of an area */
    unsigned samples;       /* of an area, up to RD_MAX_AREA_SAMPLES */
    bool shadows;
    bool follows_camera; /* position, direction and edges are in the camera's axes */
} rd_light;

rd_light rd_light_default(rd_light_type type);
const rd_light *rd_default_lights(size_t *count); /* a studio rig that follows the camera */

/* One mesh, placed. */
typedef struct rd_object {
    const rd_mesh *mesh;
    const rd_material *material;
    rd_transform transform;
    uint32_t id;
    uint32_t first_triangle; /* added to its numbers in the triangle output */
    bool shadow_only;        /* not drawn, but still casts shadows */
} rd_object;

typedef struct rd_scene {
    const rd_object *objects; /* of equal depths, the earlier wins */
    size_t object_count;
    const rd_light *lights; /* up to RD_MAX_LIGHTS */
    size_t light_count;
    rd_gamma gamma;
    bool z_up; /* where a panorama's sky is */
    rd_color background;
    bool transparent; /* no background; colour then has straight alpha */
} rd_scene;

/* ---- Cameras, as in OpenCV: x right, y down, z forward; pixel centres at whole numbers ---- */

typedef struct rd_pose {
    rd_vec3 eye;
    rd_vec3 right, down, forward; /* the rows of the world-to-camera rotation */
} rd_pose;

typedef struct rd_lens {
    bool orthographic; /* fx and fy are then pixels a scene unit */
    double fx, fy, cx, cy, skew;
    double distortion[5]; /* k1, k2, p1, p2, k3; perspective only */
} rd_lens;

typedef struct rd_camera {
    rd_pose pose;
    rd_lens lens;
    double near, far; /* 0: nothing in front of the camera is cut */
} rd_camera;

/* The target must differ from the position. An `up` along the view is replaced. */
rd_pose rd_pose_look_at(rd_vec3 position, rd_vec3 target, rd_vec3 up);
rd_lens rd_lens_perspective(uint32_t width, uint32_t height, double vertical_fov);
rd_lens rd_lens_orthographic(uint32_t width, uint32_t height, double view_height);

typedef struct rd_fit_desc {
    const rd_scene *scenes; /* the frames of a sequence, all of which must fit */
    size_t scene_count;
    uint32_t width, height;
    rd_lens lens;        /* orthographic with fy 0: the view height is fitted too */
    const rd_pose *pose; /* optional: keep this pose, and fit only the view height */
    double azimuth, elevation;
    double zoom; /* 0: 1 */
    bool z_up;
    size_t turntable; /* how many cameras circle the scene; 0: one */
} rd_fit_desc;

typedef struct rd_fit {
    rd_vec3 position, target, up; /* for rd_pose_look_at */
    double view_height;           /* for rd_lens_orthographic */
} rd_fit;

/* Frames the scenes, centred, with a small margin. Fills one rd_fit for each camera. */
bool rd_camera_fit(rd_job *job, const rd_fit_desc *desc, rd_fit *fits);

/* ---- Rendering ---- */

typedef enum rd_output {
    RD_COLOR,    /* uint8_t r, g, b, a */
    RD_DEPTH,    /* float; empty is 0, or 1 under RD_DEPTH_WINDOW */
    RD_NORMAL,   /* float x, y, z in the camera's axes; empty is 0 */
    RD_ID,       /* uint32_t; empty is 0 */
    RD_TRIANGLE, /* int32_t; empty is -1 */
    RD_OUTPUT_COUNT
} rd_output;

size_t rd_output_pixel_bytes(rd_output output);

typedef enum rd_depth_mode { RD_DEPTH_Z, RD_DEPTH_RANGE, RD_DEPTH_WINDOW } rd_depth_mode;

typedef enum rd_visibility {
    RD_ZBUFFER,
    RD_SCANLINE,
    RD_PAINTER,
    RD_WARNOCK,
    RD_RAYCAST, /* also what a lens with distortion uses, whatever is asked for */
} rd_visibility;

typedef enum rd_depth_test {
    RD_LESS,
    RD_LESS_EQUAL,
    RD_GREATER,
    RD_GREATER_EQUAL,
    RD_ALWAYS,
} rd_depth_test;

typedef struct rd_region {
    uint32_t x, y, width, height;
} rd_region;

/* Lines drawn over the colour output, with the hidden ones removed. */
typedef struct rd_edges {
    bool silhouette, wireframe, creases;
    double crease_angle;
    rd_color color;
    float width; /* pixels; 0: 1 */
} rd_edges;

typedef struct rd_view {
    const rd_scene *scene;
    rd_camera camera;
    uint32_t width, height;   /* 1 to RD_MAX_SIDE */
    rd_region region;         /* width 0: the whole image */
    unsigned samples;         /* for colour: 1, 4 or 8; 0: 1 */
    rd_depth_mode depth_mode; /* RD_DEPTH_WINDOW needs near and far */
    rd_visibility visibility;
    rd_depth_test depth_test; /* RD_ZBUFFER only */
    unsigned depth_bits;      /* RD_ZBUFFER only: 4 to 24, with near and far; 0: full precision */
    rd_edges edges;
    void *pixels[RD_OUTPUT_COUNT];  /* room for the region, rows packed; NULL: not wanted */
    void (*on_done)(void *context); /* optional; may run on any of the pool's threads */
    void *context;
} rd_view;

/* Draws the views, in parallel, into their pixels. Working memory is given back on return. */
bool rd_render(rd_job *job, const rd_view *views, size_t view_count);

/* Sets visible[i] for each of the scene's objects that a camera anywhere in the cell could see,
 * and clears the others. Conservative: it may keep a hidden object, and never drops a seen one. */
bool rd_potentially_visible(rd_job *job, const rd_scene *scene, const rd_box *cells,
                            size_t cell_count, bool *visible /* [cell][object] */);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif
