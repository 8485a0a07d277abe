/* Depth by ray casting, against Embree, with both hierarchies already built. */
#include "tests/bench/ours.h"
#include "tests/bench/picture.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#if __has_include(<embree4/rtcore.h>)
#include <embree4/rtcore.h>
#else
#include <embree3/rtcore.h>
#endif

enum { PACKET_SIDE = 4, PACKET_RAYS = 16 };

typedef struct embree {
    const ours *host; /* lends its workload and its threads */
    RTCScene scene;
    rd_camera camera;
    float *depths;
} embree;

static void trace_packet(RTCScene scene, struct RTCRayHit16 *packet) {
    static const _Alignas(64) int all[PACKET_RAYS] = {-1, -1, -1, -1, -1, -1, -1, -1,
                                                      -1, -1, -1, -1, -1, -1, -1, -1};
#if RTC_VERSION_MAJOR >= 4
    struct RTCIntersectArguments arguments;
    rtcInitIntersectArguments(&arguments);
    arguments.flags = RTC_RAY_QUERY_FLAG_COHERENT;
    rtcIntersect16(all, scene, packet, &arguments);
#else
    struct RTCIntersectContext context;
    rtcInitIntersectContext(&context);
    context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
    rtcIntersect16(all, scene, &context, packet);
#endif
}

/* A direction is 1 long along the view axis, so that the distance of a hit is its depth. */
static void aim_first_packet(const rd_camera *camera, size_t top, struct RTCRay16 *rays) {
    const rd_pose *pose = &camera->pose;
    for (size_t i = 0; i < PACKET_RAYS; i++) {
        size_t column = i % PACKET_SIDE, row = top + i / PACKET_SIDE;
        double x = ((double)column - camera->lens.cx) / camera->lens.fx;
        double y = ((double)row - camera->lens.cy) / camera->lens.fy;
        rays->org_x[i] = (float)pose->eye.x;
        rays->org_y[i] = (float)pose->eye.y;
        rays->org_z[i] = (float)pose->eye.z;
        rays->dir_x[i] = (float)(pose->forward.x + x * pose->right.x + y * pose->down.x);
        rays->dir_y[i] = (float)(pose->forward.y + x * pose->right.y + y * pose->down.y);
        rays->dir_z[i] = (float)(pose->forward.z + x * pose->right.z + y * pose->down.z);
        rays->mask[i] = ~0U;
    }
}

static void trace_band(void *context, size_t band, unsigned worker) {
    (void)worker;
    const embree *peer = context;
    size_t width = peer->host->load.width, top = band * PACKET_SIDE;
    rd_vec3 right = peer->camera.pose.right;
    struct RTCRayHit16 packet = {0};
    aim_first_packet(&peer->camera, top, &packet.ray);
    const struct RTCRay16 first = packet.ray;
    for (size_t left = 0; left < width; left += PACKET_SIDE) {
        double shift = (double)left / peer->camera.lens.fx;
        for (size_t i = 0; i < PACKET_RAYS; i++) {
            packet.ray.dir_x[i] = first.dir_x[i] + (float)(shift * right.x);
            packet.ray.dir_y[i] = first.dir_y[i] + (float)(shift * right.y);
            packet.ray.dir_z[i] = first.dir_z[i] + (float)(shift * right.z);
            packet.ray.tfar[i] = INFINITY;
            packet.hit.geomID[i] = RTC_INVALID_GEOMETRY_ID;
        }
        trace_packet(peer->scene, &packet);
        float depths[PACKET_RAYS];
        for (size_t i = 0; i < PACKET_RAYS; i++) {
            depths[i] = packet.ray.tfar[i] == INFINITY ? 0 : packet.ray.tfar[i];
        }
        for (size_t row = 0; row < PACKET_SIDE; row++) {
            memcpy(peer->depths + (top + row) * width + left, depths + row * PACKET_SIDE,
                   PACKET_SIDE * sizeof *depths);
        }
    }
}

static void embree_draw(void *context, unsigned frame) {
    embree *peer = context;
    peer->camera = workload_camera(&peer->host->load, frame);
    peer->camera.pose.eye.y -= peer->host->load.placements[0].translate.y; /* the mesh stays put */
    rd_parallel_for(peer->host->owner, peer->host->load.height / PACKET_SIDE, trace_band, peer);
}

static RTCScene build_scene(RTCDevice device, const geometry *mesh) {
    RTCGeometry triangles = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE);
    rtcSetSharedGeometryBuffer(triangles, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3,
                               mesh->positions, 0, 3 * sizeof(float), mesh->vertex_count);
    rtcSetSharedGeometryBuffer(triangles, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, mesh->indices,
                               0, 3 * sizeof(uint32_t), mesh->index_count / 3);
    rtcCommitGeometry(triangles);
    RTCScene scene = rtcNewScene(device);
    rtcSetSceneBuildQuality(scene, RTC_BUILD_QUALITY_HIGH);
    rtcAttachGeometry(scene, triangles);
    rtcReleaseGeometry(triangles);
    rtcCommitScene(scene);
    return scene;
}

void bench_rays(void) {
    workload load = workload_make(BUNNY);
    load.name = "rays";
    load.output = RD_DEPTH;
    load.material.cull = RD_CULL_NONE; /* Embree, as packaged, cannot cull */
    ours *renderer = ours_create(&load, settings.threads, settings.simd);
    renderer->view.visibility = RD_RAYCAST;
    RTCDevice device = rtcNewDevice(NULL);
    embree peer = {.host = renderer,
                   .scene = build_scene(device, load.geometry),
                   .depths = picture_allocate(&load)};
    contender sides[] = {{embree_draw, &peer, 0}, {ours_draw, renderer, 0}};
    race(sides, LENGTH(sides), settings.repeats);
    picture_compare(&load, renderer->view.pixels[RD_DEPTH], "embree", peer.depths);

    begin_table("Ray casting against Embree " RTC_VERSION_STRING,
                "Workload | Embree, ms | rasterd, ms | Cost");
    printf("| the bunny's depth, 1920 × 1080 | %.1f | %.1f |", sides[0].median_ms,
           sides[1].median_ms);
    end_row_at_most(sides[1].median_ms / sides[0].median_ms, 1.5);
    free(peer.depths);
    rtcReleaseScene(peer.scene);
    rtcReleaseDevice(device);
    ours_destroy(renderer);
}
