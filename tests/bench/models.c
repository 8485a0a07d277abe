/* Model files that the daemon has never seen, with no options. */
#include "tests/bench/daemon.h"
#include "tests/bench/workload.h"

#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { STL_HEADER_BYTES = 84, STL_FACET_BYTES = 50 };

/* Copies of the mesh on a square grid, stood up so that z is up. */
static body make_stl(const geometry *mesh, uint32_t copies) {
    uint32_t facets = copies * (uint32_t)(mesh->index_count / 3);
    uint32_t columns = (uint32_t)ceil(sqrt(copies));
    body file = {.size = STL_HEADER_BYTES + (size_t)facets * STL_FACET_BYTES};
    file.data = allocate(file.size, 1);
    char *facet = mempcpy(file.data + STL_HEADER_BYTES - sizeof facets, &facets, sizeof facets);
    for (uint32_t copy = 0; copy < copies; copy++) {
        uint32_t column = copy % columns, row = copy / columns;
        for (size_t i = 0; i < mesh->index_count; i++) {
            const float *p = mesh->positions + 3 * mesh->indices[i];
            float corner[] = {p[0] + 2.2F * (float)column, 2.2F * (float)row - p[2], p[1]};
            memcpy(facet + sizeof corner * (1 + i % 3), corner, sizeof corner);
            facet += i % 3 == 2 ? STL_FACET_BYTES : 0;
        }
    }
    return file;
}

typedef struct preview {
    daemon_link link;
    body stl;
    char folder[32], model_path[64], picture_path[64];
} preview;

static void post_model(void *context, unsigned frame) {
    preview *task = context;
    snprintf(task->stl.data, 80, "upload %u", frame);
    daemon_post(&task->link, "/v1/render", &task->stl, 1);
}

static void run_program(const preview *task, const char *const *arguments) {
    if (!succeeds(spawn(arguments)) || unlink(task->picture_path) != 0) {
        die("%s made no picture", arguments[0]);
    }
}

static void run_f3d(void *context, unsigned frame) {
    (void)frame;
    const preview *task = context;
    run_program(task, (const char *[]){"f3d", task->model_path, "--resolution=512,512", "--up=+Z",
                                       "--output", task->picture_path, NULL});
}

static void run_rasterd(void *context, unsigned frame) {
    (void)frame;
    const preview *task = context;
    run_program(task, (const char *[]){settings.program, "render", task->model_path, "-o",
                                       task->picture_path, NULL});
}

/* F3D needs an X server. Starting it is not counted. */
static pid_t start_display(void) {
    int ends[2];
    char descriptor[16], display[16] = ":";
    if (pipe(ends) != 0) {
        die("cannot make a pipe");
    }
    snprintf(descriptor, sizeof descriptor, "%d", ends[1]);
    pid_t pid = spawn(
        (const char *[]){"Xvfb", "-displayfd", descriptor, "-nolisten", "tcp", "-noreset", NULL});
    close(ends[1]);
    FILE *answer = fdopen(ends[0], "r");
    if (!answer || fscanf(answer, "%14s", display + 1) != 1) {
        die("Xvfb did not start");
    }
    fclose(answer);
    setenv("DISPLAY", display, true);
    return pid;
}

static void race_f3d(const geometry *bunny) {
    preview task = {.stl = make_stl(bunny, 1), .folder = "/tmp/rasterd-bench-XXXXXX"};
    const char *folder = mkdtemp(task.folder);
    snprintf(task.model_path, sizeof task.model_path, "%s/bunny.stl", task.folder);
    snprintf(task.picture_path, sizeof task.picture_path, "%s/bunny.png", task.folder);
    FILE *file = folder ? fopen(task.model_path, "wb") : NULL;
    if (!file || fwrite(task.stl.data, task.stl.size, 1, file) != 1 || fclose(file) != 0) {
        die("cannot write %s", task.model_path);
    }
    pid_t display = start_display();
    task.link = daemon_start();
    contender sides[] = {{run_f3d, &task, 0}, {post_model, &task, 0}, {run_rasterd, &task, 0}};
    race(sides, LENGTH(sides), settings.repeats / 2 + 1);
    daemon_stop(&task.link);
    kill(display, SIGTERM);
    succeeds(display);
    unlink(task.model_path);
    rmdir(task.folder);

    begin_table("The bunny as a 3.5 MB STL file, to a 512 × 512 PNG",
                "Way | `f3d --output`, ms | rasterd, ms | Speed-up");
    printf("| a request to the daemon | %.0f | %.1f |", sides[0].median_ms, sides[1].median_ms);
    end_row_at_least(sides[0].median_ms / sides[1].median_ms, 12);
    printf("| `rasterd render`, from start to exit | %.0f | %.1f | %.2f× |", sides[0].median_ms,
           sides[2].median_ms, sides[0].median_ms / sides[2].median_ms);
    end_row_without_target();
    free(task.stl.data);
}

typedef struct memory_watch {
    const daemon_link *link;
    atomic_bool done;
    double peak_mib;
} memory_watch;

static void *watch_memory(void *context) {
    memory_watch *watch = context;
    for (; !watch->done; usleep(5000)) {
        watch->peak_mib = fmax(watch->peak_mib, daemon_family_mib(watch->link));
    }
    return NULL;
}

/* Watching takes time, so memory and time come from different requests. */
static void measure_large_model(const geometry *bunny) {
    enum { COPIES = 72 };
    preview task = {.stl = make_stl(bunny, COPIES), .link = daemon_start()};
    memory_watch watch = {.link = &task.link};
    pthread_t watcher;
    pthread_create(&watcher, NULL, watch_memory, &watch);
    post_model(&task, 0);
    watch.done = true;
    pthread_join(watcher, NULL);
    double mib = fmax(watch.peak_mib, daemon_peak_mib(&task.link));
    daemon_stop(&task.link);

    double times[3];
    for (size_t i = 0; i < LENGTH(times); i++) {
        task.link = daemon_start();
        double start = now_ms();
        post_model(&task, 0);
        times[i] = now_ms() - start;
        daemon_stop(&task.link);
    }
    double ms = median(times, LENGTH(times));
    begin_table("Five million triangles as a 251 MB STL file", "Measure | Result");
    printf("| the first request to a new daemon | %.0f ms |", ms);
    end_row(ms < 3000, "< 3000 ms");
    printf("| peak memory, with the importer's process | %.0f MiB |", mib);
    end_row(mib < 1024, "< 1024 MiB");
    free(task.stl.data);
}

void bench_models(void) {
    const geometry *bunny = workload_make(BUNNY).geometry;
    race_f3d(bunny);
    measure_large_model(bunny);
}
