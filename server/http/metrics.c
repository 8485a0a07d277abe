#include "server/http/metrics.h"

#include "server/http/service.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const char *const stage_names[STAGE_COUNT] = {"queue", "parse", "render", "encode", "total"};

static const double bucket_seconds[BUCKET_COUNT] = {0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005,
                                                    0.01,   0.025,   0.05,   0.1,   0.25,   0.5,
                                                    1,      2.5,     5,      10,    30};

void metrics_count(metrics *metrics, const route *route, unsigned status,
                   const double stage_ms[STAGE_COUNT]) {
    metrics->requests[route ? (size_t)(route - routes) : route_count][status]++;
    for (stage stage = 0; stage_ms && stage < STAGE_COUNT; stage++) {
        double seconds = stage_ms[stage] / 1e3;
        size_t bucket = 0;
        while (bucket < BUCKET_COUNT && seconds > bucket_seconds[bucket]) {
            bucket++;
        }
        metrics->stages[stage].counts[bucket]++;
        metrics->stages[stage].sum_seconds += seconds;
    }
}

static void print_heading(FILE *stream, const char *name, const char *type, const char *help) {
    fprintf(stream, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

static void print_requests(const metrics *metrics, FILE *stream) {
    static const char name[] = "rasterd_requests_total";
    print_heading(stream, name, "counter", "Requests that have ended.");
    for (size_t row = 0; row <= route_count; row++) {
        for (unsigned status = 0; status < STATUS_LIMIT; status++) {
            if (metrics->requests[row][status]) {
                fprintf(stream, "%s{route=\"%s\",method=\"%s\",status=\"%u\"} %" PRIu64 "\n", name,
                        row < route_count ? routes[row].path : "other",
                        row < route_count ? routes[row].method : "other", status,
                        metrics->requests[row][status]);
            }
        }
    }
}

static void print_stages(const metrics *metrics, FILE *stream) {
    static const char name[] = "rasterd_stage_seconds";
    print_heading(stream, name, "histogram", "Wall time by stage, of requests that were run.");
    for (stage stage = 0; stage < STAGE_COUNT; stage++) {
        const histogram *histogram = &metrics->stages[stage];
        const char *label = stage_names[stage];
        uint64_t count = 0;
        for (size_t bucket = 0; bucket < BUCKET_COUNT; bucket++) {
            count += histogram->counts[bucket];
            fprintf(stream, "%s_bucket{stage=\"%s\",le=\"%g\"} %" PRIu64 "\n", name, label,
                    bucket_seconds[bucket], count);
        }
        count += histogram->counts[BUCKET_COUNT];
        fprintf(stream, "%s_bucket{stage=\"%s\",le=\"+Inf\"} %" PRIu64 "\n", name, label, count);
        fprintf(stream, "%s_sum{stage=\"%s\"} %.6f\n", name, label, histogram->sum_seconds);
        fprintf(stream, "%s_count{stage=\"%s\"} %" PRIu64 "\n", name, label, count);
    }
}

static uint64_t resident_bytes(void) {
    char line[128] = "";
    FILE *file = fopen("/proc/self/statm", "re");
    const char *pages = file && fgets(line, sizeof line, file) ? strchr(line, ' ') : NULL;
    if (file) {
        fclose(file);
    }
    return pages ? strtoull(pages, NULL, 10) * (uint64_t)sysconf(_SC_PAGESIZE) : 0;
}

void metrics_print(const service *service, FILE *stream) {
    engine *engine = service->engine;
    scheduler_load load = scheduler_measure(service->scheduler);
    asset_counts assets = cache_counts(&engine->assets.cache);
    const struct {
        const char *name;
        uint64_t value;
        const char *help;
    } scalars[] = {
        {"rasterd_queue_depth", load.waiting, "Requests that wait for their turn."},
        {"rasterd_queue_limit", engine->config->queue, "The value of --queue."},
        {"rasterd_requests_running", load.running, "Requests that share the workers."},
        {"rasterd_workers_busy", rd_pool_busy_threads(engine->pool), "Cores that are computing."},
        {"rasterd_workers", rd_pool_threads(engine->pool), "The value of --threads."},
        {"rasterd_memory_used_bytes", rd_budget_used(engine->budget),
         "Memory that requests and assets hold."},
        {"rasterd_memory_limit_bytes", rd_budget_limit(engine->budget),
         "The value of --max-memory."},
        {"process_resident_memory_bytes", resident_bytes(), "Resident memory size in bytes."},
        {"rasterd_connections", service->connection_count, "Open connections."},
        {"rasterd_connections_cut_total", service->metrics.connections_cut,
         "Slow or idle connections that were closed for the sake of others."},
        {"rasterd_assets", assets.assets, "Assets in memory."},
        {"rasterd_asset_bytes", assets.bytes, "Memory that assets hold."},
        {"rasterd_asset_hits_total", assets.hits, "Uses of an asset that was in memory."},
        {"rasterd_asset_misses_total", assets.misses, "Uses of an asset that was not."},
        {"rasterd_asset_evictions_total", assets.evictions, "Assets dropped to free memory."},
        {"rasterd_draining", service->draining, "1 once the daemon is shutting down."},
    };
    print_requests(&service->metrics, stream);
    print_stages(&service->metrics, stream);
    for (size_t i = 0; i < sizeof scalars / sizeof *scalars; i++) {
        const char *name = scalars[i].name;
        print_heading(stream, name, strstr(name, "_total") ? "counter" : "gauge", scalars[i].help);
        fprintf(stream, "%s %" PRIu64 "\n", name, scalars[i].value);
    }
    print_heading(stream, "rasterd_build_info", "gauge", "The release and the instruction set.");
    fprintf(stream, "rasterd_build_info{version=\"%s\",simd=\"%s\"} 1\n", RD_VERSION,
            rd_simd_name(rd_pool_simd(engine->pool)));
}
