/* The daemon's side of an import, when memory, the file or the worker fails it. */
#include "protocol/import/child/sandbox.h"
#include "protocol/import/importer.h"
#include "tests/support/reading.h"
#include "tests/support/suite.h"

#include <glob.h>
#include <math.h>
#include <stdio.h>
#include <sys/socket.h>

enum { ALLOWANCE = 16 << 20 };

/* A quad with every attribute, and a material. */
static const char MODEL[] =
    "mtllib a.mtl\nusemtl a\nv 0 0 0 1 0 0\nv 1 0 0 1 0 0\nv 1 1 0 1 0 0\n"
    "v 0 1 0 1 0 0\nvt 0 0\nvn 0 0 1\nf 1/1/1 2/1/1 3/1/1 4/1/1\nusemtl b\n";
static const char MATERIALS[] = "newmtl a\nKd 1 0 0\nmap_Kd missing.png\n";

static bytes text_bytes(const char *text) {
    return (bytes){(const uint8_t *)text, strlen(text)};
}

static problem_code import_with(importer *importer, rd_budget *budget, bool cancelled) {
    named_file files[] = {{"a.obj", "", text_bytes(MODEL)}, {"a.mtl", "", text_bytes(MATERIALS)}};
    exchange exchange = {.job = rd_job_create(&(rd_job_desc){.budget = budget}),
                         .host.importer = importer,
                         .files = files,
                         .file_count = 2};
    if (!exchange.job) {
        return PROBLEM_MEMORY_BUSY;
    }
    if (cancelled) {
        rd_job_cancel(exchange.job);
    }
    const model *model = import_model(&exchange, exchange.job, files, NULL);
    ck_assert((model != NULL) == (exchange.problem.code == PROBLEM_NONE));
    ck_assert(!model || (model->part_count == 1 && model->parts->material->diffuse.g == 0 &&
                         strstr(model->warnings, "missing.png")));
    rd_job_destroy(exchange.job);
    ck_assert_uint_eq(rd_budget_used(budget), 0);
    return exchange.problem.code;
}

static bool count_down(void *left) {
    return (*(int *)left)-- == 0;
}

START_TEST(each_allocation_may_fail) {
    importer *importer = importer_create(true);
    int left;
    rd_budget *budget =
        rd_budget_create(&(rd_budget_desc){.should_fail = count_down, .context = &left});
    int failing = 0;
    for (left = -1; left < 0; failing++) {
        left = failing;
        problem_code code = import_with(importer, budget, false);
        ck_assert_int_eq(code, left < 0 ? PROBLEM_MEMORY_BUSY : PROBLEM_NONE);
    }
    ck_assert_int_gt(failing, 5);
    rd_budget_destroy(budget);
    importer_destroy(importer);
}
END_TEST

START_TEST(a_cancelled_import_does_not_harm_the_next) {
    importer *importer = importer_create(false);
    rd_budget *budget = rd_budget_create(&(rd_budget_desc){0});
    ck_assert_int_eq(import_with(importer, budget, true), PROBLEM_CANCELLED);
    ck_assert_int_eq(import_with(importer, budget, false), PROBLEM_NONE);
    rd_budget_destroy(budget);
    importer_destroy(importer);
}
END_TEST

/* The worker is told that it has all the memory there is, so only the kernel can stop it. */
START_TEST(the_kernel_holds_a_worker_to_its_memory) {
    importer *importer = importer_create(false);
    worker worker;
    ck_assert(importer_take_worker(importer, &worker) && worker_limit_memory(&worker, ALLOWANCE));
    wire_request request = {.allowance = UINT64_MAX, .file_count = 1};
    wire_file file = {.content_bytes = 2 * (size_t)ALLOWANCE};
    ck_assert_int_eq(send(worker.socket, &request, sizeof request, 0), sizeof request);
    ck_assert_int_eq(send(worker.socket, &file, sizeof file, 0), sizeof file);
    shutdown(worker.socket, SHUT_WR);
    wire_message message;
    ck_assert_int_eq(recv(worker.socket, &message, sizeof message, MSG_WAITALL), sizeof message);
    ck_assert_int_eq(message.problem_code, PROBLEM_MEMORY_BUSY);
    importer_stop_worker(importer, &worker);
    importer_destroy(importer);
}
END_TEST

/* The result that MODEL gives. */
typedef struct sample {
    wire_result header;
    wire_material material;
    wire_mesh mesh;
    wire_part part;
    double positions[12];
    float normals[12], uvs[8], colors[12];
    uint32_t indices[4], sizes[2];
} sample;

static sample read_sample(void) {
    char input[500];
    snprintf(input, sizeof input, "%s" SIDE_FILE_MARK "a.mtl\n%s", MODEL, MATERIALS);
    problem problem;
    bytes result = read_here(text_bytes(input), false, ALLOWANCE, &problem);
    ck_assert_uint_eq(result.size, sizeof(sample));
    sample sample = *(const struct sample *)result.data;
    free((void *)result.data);
    return sample;
}

static problem_code unpack_sample(const sample *sample, size_t size) {
    return unpack_here((bytes){(const uint8_t *)sample, size}, false);
}

START_TEST(a_result_that_is_cut_short_is_refused) {
    sample sample = read_sample();
    for (size_t size = 0; size < sizeof sample; size++) {
        ck_assert_int_eq(unpack_sample(&sample, size), PROBLEM_INVALID_MODEL);
    }
    ck_assert_int_eq(unpack_sample(&sample, sizeof sample), PROBLEM_NONE);
    ck_assert_int_eq(unpack_here((bytes){(uint8_t *)&sample, sizeof sample}, true),
                     PROBLEM_INVALID_IMAGE);
}
END_TEST

START_TEST(a_result_with_any_one_lie_is_refused) {
    sample lies[22];
    size_t count = sizeof lies / sizeof *lies;
    for (size_t i = 0; i < count; i++) {
        lies[i] = read_sample();
    }
    sample *lie = lies;
    lie++->header.format = FILE_ZIP;
    lie++->header.part_count = 0;
    lie++->header.mesh_count = UINT32_MAX;
    lie++->header.camera.m[2][3] = NAN;
    lie++->material.diffuse[1] = -1;
    lie++->material.shininess = INFINITY;
    lie++->material.opacity = NAN;
    lie++->material.texture = 1;
    lie++->material.emissive_texture = 1;
    lie++->material.wrap_v = RD_MIRROR + 1;
    lie++->mesh.primitive = RD_LINES;
    lie++->mesh.polygon_count = 0;
    lie++->part.mesh = 0;
    lie++->part.mesh = 2;
    lie++->part.material = 2;
    lie++->part.transform.m[1][1] = 1e300;
    lie++->positions[11] = INFINITY;
    lie++->normals[0] = NAN;
    lie++->uvs[7] = NAN;
    lie++->colors[3] = 2;
    lie++->indices[3] = 4;
    lie++->sizes[0] = 5;
    ck_assert_ptr_eq(lie, lies + count);
    for (size_t i = 0; i < count; i++) {
        ck_assert_msg(unpack_sample(&lies[i], sizeof *lies) == PROBLEM_INVALID_MODEL, "lie %zu", i);
    }
}
END_TEST

/* Whole, each seed is read. Cut anywhere, it gives a problem or a sound result. */
START_TEST(every_format_may_be_cut_short) {
    glob_t seeds;
    ck_assert_int_eq(glob("tests/fuzz/seeds/model/*", 0, NULL, &seeds), 0);
    for (size_t i = 0; i < seeds.gl_pathc; i++) {
        static uint8_t data[16384];
        FILE *file = fopen(seeds.gl_pathv[i], "rb");
        size_t whole = fread(data, 1, sizeof data, file);
        fclose(file);
        for (size_t size = whole % 3; size <= whole; size += 3) {
            problem problem;
            bytes result = read_here((bytes){data, size}, false, ALLOWANCE, &problem);
            if (result.data ? unpack_here(result, false) != PROBLEM_NONE
                            : size == whole || problem_status(problem.code) / 100 != 4) {
                ck_abort_msg("%s at %zu: %s", seeds.gl_pathv[i], size, problem.detail);
            }
            free((void *)result.data);
        }
    }
    globfree(&seeds);
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_test(tests, each_allocation_may_fail);
    tcase_add_test(tests, a_cancelled_import_does_not_harm_the_next);
    if (!sandbox_is_instrumented()) {
        tcase_add_test(tests, the_kernel_holds_a_worker_to_its_memory);
    }
    tcase_add_test(tests, a_result_that_is_cut_short_is_refused);
    tcase_add_test(tests, a_result_with_any_one_lie_is_refused);
    tcase_add_test(tests, every_format_may_be_cut_short);
}
