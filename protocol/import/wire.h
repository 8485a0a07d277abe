/* What the daemon and its import children say to each other. Both are the same binary, so
 * structures cross as they are. The daemon trusts nothing that a worker sends. */
#ifndef PROTOCOL_IMPORT_WIRE_H
#define PROTOCOL_IMPORT_WIRE_H

#include "protocol/problem.h"

/* The argument that makes the program a nursery, and the descriptor on which it takes orders. */
#define NURSERY_ARGUMENT "--import-child"
enum { NURSERY_SOCKET = 3 };

/* What a worker may hold beyond its allowance: the program's own data, shared with the nursery. */
enum { WORKER_OVERHEAD_BYTES = 8 << 20 };

typedef enum order_kind {
    ORDER_START, /* comes with a socket, on which the new worker first writes its pid */
    ORDER_START_WITH_ASSIMP,
    ORDER_STOP,
} order_kind;

typedef struct wire_order {
    int32_t kind, pid;
} wire_order;

/* ---- To a worker: one request, then each file. The first file is the one to read. ---- */

typedef struct wire_request {
    uint64_t allowance; /* bytes of memory */
    uint64_t max_swollen_bytes, max_triangles;
    uint32_t format; /* a file_format; FILE_UNKNOWN goes by content */
    uint32_t file_count;
    uint32_t wants_image;
    uint32_t may_fetch; /* whether MESSAGE_FETCH can find anything */
} wire_request;

/* Followed by the name, the form field and the content. */
typedef struct wire_file {
    uint64_t name_bytes, field_bytes, content_bytes;
} wire_file;

/* ---- From a worker: any number of questions, then one of the last three messages ---- */

typedef enum message_kind {
    MESSAGE_MEMORY, /* `size` more bytes, please; the answer is a uint64_t */
    MESSAGE_FETCH,  /* a name follows; the answer is a uint64_t size, or WIRE_ABSENT, and a file */
    MESSAGE_NEEDS_ASSIMP,
    MESSAGE_PROBLEM, /* its detail follows */
    MESSAGE_RESULT,  /* a wire_result follows, with all that belongs to it */
} message_kind;

typedef struct wire_message {
    uint32_t kind, problem_code;
    uint64_t size;
} wire_message;

#define WIRE_ABSENT UINT64_MAX

/* ---- A result: this header, the four tables, each texture's pixels, then each mesh's arrays.
 * Every piece is padded to WIRE_ALIGNMENT. References count from 1, and 0 is none. ---- */

enum { WIRE_ALIGNMENT = 8 };

/* No number in a result is larger, so that sums and products of a few of them stay finite. */
#define WIRE_LARGEST 1e30

typedef struct wire_result {
    uint32_t texture_count, material_count, mesh_count, part_count;
    uint32_t format, has_camera;
    rd_transform camera;
    warnings warnings;
} wire_result;

typedef struct wire_texture {
    uint32_t width, height;
} wire_texture;

/* Colours and opacity are from 0 to 1. A cutoff above 1 makes everything a hole. */
typedef struct wire_material {
    float diffuse[3], specular[3], emissive[3];
    float opacity, alpha_cutoff, shininess;
    uint32_t texture, emissive_texture;
    uint8_t linear, unlit, cull_back, alpha, wrap_u, wrap_v;
    uint16_t point_size; /* 0: the default */
} wire_material;

enum {
    MESH_DOUBLES = 1,
    MESH_NORMALS = 2,
    MESH_UVS = 4,
    MESH_COLORS = 8,
    MESH_COLOR_ALPHA = 16,
    MESH_LINEAR_COLORS = 32,
};

/* Its arrays are the positions, normals, UVs, colours, indices and polygon sizes that it has. */
typedef struct wire_mesh {
    uint32_t primitive, flags;
    uint32_t vertex_count, index_count, polygon_count, unused;
} wire_mesh;

typedef struct wire_part {
    uint32_t mesh, material;
    rd_transform transform;
} wire_part;

static inline size_t wire_padded(size_t size) {
    return (size + WIRE_ALIGNMENT - 1) / WIRE_ALIGNMENT * WIRE_ALIGNMENT;
}

#endif
