/* Wrong requests, and requests that run out of memory. */
#include "tests/support/job_fixture.h"
#include "tests/support/request_fixture.h"
#include "tests/support/suite.h"

#include <stdatomic.h>

#define SCENE(fields) "{'objects': [{'shape': 'box'}], " fields "}"
#define OBJECT(fields) "{'objects': [{" fields "}]}"
#define MESH(fields) OBJECT("'mesh': {'positions': [0,0,0, 1,0,0, 0,1,0], " fields "}")
#define POSITIONS(array) OBJECT("'mesh': {'positions': " array "}")
#define CAMERA(fields) SCENE("'width': 8, 'height': 8, 'camera': {" fields "}")
#define LIGHT(fields) SCENE("'lights': [{" fields "}]")
#define MOTION(fields) OBJECT("'motion': {" fields "}")

static test_request request;

/* clang-format off */
static const struct {
    const char *body, *query, *code, *pointer, *detail;
} refusals[] = {
    {" \n", NULL, "empty_body", "", "empty"},
    {"hello", NULL, "unsupported_media", "", "neither"},
    {"hello", "model_format=stk", "invalid_field", "/model_format", "did you mean \"stl\""},
    {"{'objects': [}", NULL, "invalid_json", "", "line 1, column 14"},
    {"[1]", NULL, "invalid_field", "", "the body must be an object"},
    {"{}", NULL, "invalid_field", "/objects", "is missing"},
    {SCENE("'widht': 1"), NULL, "unknown_field", "/widht", "did you mean \"width\""},
    {SCENE("'width': 1, 'WIDTH': null"), NULL, "invalid_field", "/WIDTH", "duplicate"},
    {SCENE("'width': 1.5"), NULL, "invalid_field", "/width", "a whole number from 1 to 16384, not 1.5"},
    {SCENE("'width': 1e999"), NULL, "invalid_field", "/width", "not infinity"},
    {SCENE("'width': '64px'"), NULL, "invalid_field", "/width", "not \"64px\""},
    {SCENE("'width': 100000"), NULL, "limit_exceeded", "/width", "16384"},
    {SCENE("'width': 2048, 'turntable': 5"), NULL, "limit_exceeded", "", "--max-pixels"},
    {SCENE("'turntable': 1025"), NULL, "limit_exceeded", "/turntable", "1024"},
    {SCENE("'time': NaN"), NULL, "invalid_field", "/time", "not NaN"},
    {SCENE("'samples': 2"), NULL, "invalid_field", "/samples", "1, 4 or 8"},
    {SCENE("'background': [255, 0, 0]"), NULL, "invalid_field", "/background/0", "0-255"},
    {SCENE("'background': 'red'"), NULL, "invalid_field", "/background", "#rrggbb"},
    {SCENE("'background': {'hsv': [0, 50, 50]}"), NULL, "invalid_field", "/background/hsv/1", "percentage"},
    {SCENE("'background': {'xyy': [0.3, 0, 1]}"), NULL, "invalid_field", "/background/xyy", "y of 0"},
    {SCENE("'background': {'cmy': [0,0,0], 'yiq': [0,0,0]}"), NULL, "invalid_field", "/background", "one colour model"},
    {SCENE("'region': [500, 0, 13, 1]"), NULL, "conflicting_fields", "/region", "512 x 512"},
    {SCENE("'output': ['id', 'ID']"), NULL, "invalid_field", "/output/1", "twice"},
    {SCENE("'output': 'depth', 'format': 'jpeg'"), NULL, "conflicting_fields", "/format", "png, raw or npy"},
    {SCENE("'halftone': '2x2', 'format': 'raw'"), NULL, "conflicting_fields", "/halftone", "1-bit"},
    {SCENE("'depth_mode': 'window'"), NULL, "conflicting_fields", "/depth_mode", "\"near\""},
    {SCENE("'depth_bits': 8"), NULL, "conflicting_fields", "/depth_bits", "\"far\""},
    {SCENE("'depth_test': 'always', 'visibility': 'painter'"), NULL, "conflicting_fields", "/depth_test", "zbuffer"},
    {SCENE("'depth_test': 'greater', 'material': {'opacity': 0.5}"), NULL, "conflicting_fields", "/material/opacity", "less_equal"},
    {SCENE("'camera': {}, 'cameras': [{}]"), NULL, "conflicting_fields", "/camera", "\"cameras\""},
    {SCENE("'frames': {'fps': 5}"), NULL, "invalid_field", "/frames/count", "missing"},
    {SCENE("'frames': {'count': 5}, 'turntable': 6"), NULL, "conflicting_fields", "/frames/count", "turntable"},
    {SCENE("'materials': {'a/b': {}, 'a/b': {}}"), NULL, "invalid_field", "/materials/a~1b", "duplicate"},
    {SCENE("'materials': {'Gold': {}}, 'material': 'gold'"), NULL, "invalid_field", "/material", "did you mean \"Gold\""},
    {SCENE("'material': {'texture': 'wood.png'}"), NULL, "invalid_field", "/material/texture", "did not come with"},
    {SCENE("'material': {'texture': 'data:image/png,a'}"), NULL, "invalid_field", "/material/texture", ";base64,"},
    {SCENE("'model_format': 'stl'"), NULL, "conflicting_fields", "/model_format", "scene"},
    {SCENE("'pvs': {'cells': [{'min': [1,0,0], 'max': [0,0,0], 'visible': []}]}"), NULL, "conflicting_fields", "/pvs/cells/0/max", "\"min\""},
    {SCENE(""), "camera.fvo=1", "unknown_field", "/camera/fvo", "did you mean \"fov\""},
    {SCENE(""), "width=1&Width=2", "invalid_field", "/width", "twice"},
    {SCENE(""), "width.x=1", "unknown_field", "/width", "no fields"},
    {SCENE(""), "objects.2.id=1", "invalid_field", "/objects", "0 to 1"},
    {SCENE(""), "camera={", "invalid_json", "/camera", "column 2"},
    {SCENE(""), "camera.position=1,2", "invalid_field", "/camera/position", "3 numbers, not a list of 2"},
    {SCENE(""), "camera.zoom=2&camera.position=1,2,3", "conflicting_fields", "/camera/position", "\"zoom\""},
    {OBJECT("'shape': 'Cube'"), NULL, "invalid_field", "/objects/0/shape", "did you mean \"box\""},
    {OBJECT("'position': [1, 2, 3]"), NULL, "unknown_field", "/objects/0/position", "did you mean \"translate\""},
    {OBJECT("'wobble': 1"), NULL, "unknown_field", "/objects/0/wobble", "the nearest is \"scale\". The fields here are mesh,"},
    {OBJECT("'shape': 'spere'"), NULL, "invalid_field", "/objects/0/shape", "did you mean \"sphere\""},
    {OBJECT("'shape': 'torus', 'segments': 2e9"), NULL, "limit_exceeded", "/objects/0/segments", "--max-triangles"},
    {OBJECT("'segments': 8"), NULL, "conflicting_fields", "/objects/0/segments", "needs \"shape\""},
    {OBJECT("'shape': 'box', 'mesh': 'a'"), NULL, "conflicting_fields", "/objects/0/mesh", "\"shape\""},
    {OBJECT("'mesh': 'a'"), NULL, "invalid_field", "/objects/0/mesh", "not in \"meshes\""},
    {OBJECT("'asset': 'ab'"), NULL, "asset_not_found", "/objects/0/asset", "ab"},
    {OBJECT("'id': 4294967296"), NULL, "invalid_field", "/objects/0/id", "4294967295"},
    {OBJECT("'matrix': [1,0,0,0, 0,1,0,0, 0,0,1,0, 0,0,0,1]"), NULL, "invalid_field", "/objects/0/matrix", "ambiguous"},
    {OBJECT("'matrix': [[1,0,0,0], [0,1,0,0], [0,0,1,0], [5,0,0,1]]"), NULL, "invalid_field", "/objects/0/matrix/3", "transpose"},
    {OBJECT("'scale': 1e30, 'children': [{'scale': 1e30}]"), NULL, "invalid_field", "/objects/0/children/0", "once it is placed"},
    {OBJECT("'scale': 1e30, 'mesh': {'positions': [0,0,0, 1e30,0,0, 0,1,0]}"), NULL, "invalid_field", "/objects/0", "once it is placed"},
    {MOTION("'force': [1, 0, 0], 'mass': 1e-320"), NULL, "invalid_field", "/objects/0", "once it is placed"},
    {MOTION("'force': [1, 0, 0]"), NULL, "conflicting_fields", "/objects/0/motion/force", "\"mass\""},
    {MOTION("'face': 1"), NULL, "invalid_field", "/objects/0/motion/face", "another object"},
    {MOTION("'keyframes': [{'time': 1}, {'time': 1}]"), NULL, "invalid_field", "/objects/0/motion/keyframes/1/time", "later"},
    {POSITIONS("[]"), NULL, "invalid_field", "/objects/0/mesh/positions", "empty"},
    {POSITIONS("[0,0,0,0]"), NULL, "invalid_field", "/objects/0/mesh/positions", "multiple of 3"},
    {POSITIONS("[0,0,0]"), NULL, "invalid_field", "/objects/0/mesh/positions", "without \"indices\""},
    {POSITIONS("[[0,0,0], [0,0]]"), NULL, "invalid_field", "/objects/0/mesh/positions/1", "3 numbers"},
    {POSITIONS("[[0,0,0], 0]"), NULL, "invalid_field", "/objects/0/mesh/positions/1", "a list"},
    {POSITIONS("[[0,0,0], [0,0,NaN]]"), NULL, "invalid_field", "/objects/0/mesh/positions/1/2", "finite"},
    {POSITIONS("[0,null,0]"), NULL, "invalid_field", "/objects/0/mesh/positions/1", "not null"},
    {POSITIONS("{'type': 'float32', 'base64': 'AAAA'}"), NULL, "invalid_field", "/objects/0/mesh/positions/base64", "3 bytes"},
    {POSITIONS("{'type': 'float32', 'base64': 'AA*A'}"), NULL, "invalid_field", "/objects/0/mesh/positions/base64", "after 2"},
    {POSITIONS("{'type': 'float32', 'base64': 'AAAAAAAAgH8AAAAA'}"), NULL, "invalid_field", "/objects/0/mesh/positions/base64", "place 1"},
    {MESH("'indices': [1, 2, 3]"), NULL, "invalid_field", "/objects/0/mesh/indices/2", "from 0 to 2, not 3"},
    {MESH("'indices': [0, -1, 2]"), NULL, "invalid_field", "/objects/0/mesh/indices/1", "from 0 to 2"},
    {MESH("'polygons': [0, 1, 2]"), NULL, "invalid_field", "/objects/0/mesh/polygons", "list of lists"},
    {MESH("'polygons': [[0, 1]]"), NULL, "invalid_field", "/objects/0/mesh/polygons/0", "3 or more"},
    {MESH("'polygons': [[0, 1, 2]], 'primitive': 'lines'"), NULL, "conflicting_fields", "/objects/0/mesh/polygons", "lines"},
    {MESH("'uvs': [0, 0]"), NULL, "conflicting_fields", "/objects/0/mesh/uvs", "need 2 each: 6"},
    {MESH("'uvs': [0, 0, 0, 0, 0, 1e39]"), NULL, "invalid_field", "/objects/0/mesh/uvs/5", "1e38"},
    {MESH("'colors': [0,0,0, 0,0,0, 255,0,0]"), NULL, "invalid_field", "/objects/0/mesh/colors/6", "0-255"},
    {MESH("'vertex_normals': []"), NULL, "unknown_field", "/objects/0/mesh/vertex_normals", "did you mean \"normals\""},
    {LIGHT("'intensity': 1"), NULL, "invalid_field", "/lights/0/type", "missing"},
    {LIGHT("'type': 'point'"), NULL, "invalid_field", "/lights/0/position", "3 numbers"},
    {LIGHT("'type': 'ambient', 'angle': 9"), NULL, "conflicting_fields", "/lights/0/angle", "spot"},
    {LIGHT("'type': 'directional', 'direction': [0,0,0]"), NULL, "invalid_field", "/lights/0/direction", "zero"},
    {LIGHT("'type': 'point', 'position': [0,0,0], 'attenuation': [0,0,0]"), NULL, "invalid_field", "/lights/0/attenuation", "zero"},
    {CAMERA("'position': [0,0,0]"), NULL, "conflicting_fields", "/camera/position", "target"},
    {CAMERA("'position': [0,0,1], 'up': [0,0,2]"), NULL, "conflicting_fields", "/camera/up", "along the view"},
    {CAMERA("'position': [0,0,1]"), "turntable=2", "conflicting_fields", "/turntable", "fitted"},
    {CAMERA("'fov': 180"), NULL, "invalid_field", "/camera/fov", "above 0 and below 180"},
    {CAMERA("'fov': 1e-310"), NULL, "invalid_field", "/camera/fov", "scale"},
    {CAMERA("'fov': 9, 'projection': 'orthographic'"), NULL, "conflicting_fields", "/camera/fov", "view_height"},
    {CAMERA("'view_height': 2"), NULL, "conflicting_fields", "/camera/view_height", "orthographic"},
    {CAMERA("'near': 2, 'far': 2"), NULL, "conflicting_fields", "/camera/far", "greater"},
    {CAMERA("'intrinsics': [[9,0,0], [0,9,0], [4,4,1]]"), NULL, "invalid_field", "/camera/intrinsics", "transposed"},
    {CAMERA("'intrinsics': [[9,0,4], [0,9,4], [0,0,1]]"), "height=null", "conflicting_fields", "/camera/intrinsics", "\"height\""},
    {CAMERA("'extrinsics': [[1.01,0,0,0], [0,1,0,0], [0,0,1,0]]"), NULL, "invalid_field", "/camera/extrinsics", "scales"},
    {CAMERA("'extrinsics': [[1,0.01,0,0], [0,1,0,0], [0,0,1,0]]"), NULL, "invalid_field", "/camera/extrinsics", "shears"},
    {CAMERA("'extrinsics': [[1,0,0,0], [0,-1,0,0], [0,0,1,0]]"), NULL, "invalid_field", "/camera/extrinsics", "mirrors"},
};
/* clang-format on */

START_TEST(each_refusal_names_its_field_and_what_is_right) {
    for (size_t i = 0; i < sizeof refusals / sizeof *refusals; i++) {
        exchange *exchange = make_request(&request, job, refusals[i].body, refusals[i].query);
        const problem *problem = &exchange->problem;
        ck_assert_msg(!exchange_render(exchange), "%s was taken", refusals[i].body);
        ck_assert_msg(strcmp(problem_name(problem->code), refusals[i].code) == 0 &&
                          strcmp(problem->pointer, refusals[i].pointer) == 0 &&
                          strstr(problem->detail, refusals[i].detail),
                      "%s gave %s at %s: %s", refusals[i].body, problem_name(problem->code),
                      problem->pointer, problem->detail);
    }
}
END_TEST

START_TEST(objects_nest_64_deep) {
    char body[2048], *end = stpcpy(body, "{'width': 1, 'objects': [");
    for (int level = 0; level < _i; level++) {
        end = stpcpy(end, "{'children': [");
    }
    for (int level = 0; level <= _i; level++) {
        end = stpcpy(end, "]}");
    }
    exchange *exchange = make_request(&request, job, body, NULL);
    exchange_render(exchange);
    ck_assert_int_eq(exchange->problem.code, _i > 64 ? PROBLEM_LIMIT_EXCEEDED : PROBLEM_NONE);
}
END_TEST

static bool add_asset(exchange *exchange) {
    const asset *asset = exchange_read_asset(exchange, exchange->job);
    return asset && exchange_describe_asset(exchange, "0", asset);
}

static const struct {
    bool (*run)(exchange *exchange);
    const char *body, *query;
} requests[] = {
    {exchange_render,
     "{'meshes': {'a': {'positions': [[0,0,0], [1,0,0], [1,1,0], [0,1,0]], 'polygons': [[0, '1', "
     "2, 3]]}},"
     " 'materials': {'m': {'diffuse': '#123'}}, 'lights': [{'type': 'ambient'}], 'turntable': 2,"
     " 'pvs': {'cells': [{'min': [-99,-99,-99], 'max': [99,99,99], 'visible': [1]}]},"
     " 'objects': [{'mesh': 'a', 'material': 'm', 'motion': {'face': 2}}, {'shape': 'cone', "
     "'segments': 3},"
     "  {'mesh': {'positions': {'type': 'uint16', 'base64': 'AQACAAMA'}, 'primitive': 'points'}}]}",
     "width=8&output=color,depth&camera={'zoom': 2}"},
    {exchange_pvs, SCENE("'cells': [{'min': [2,2,2], 'max': [3,3,3]}]"), NULL},
    {exchange_color, "{'color': '#123'}", "white=c"},
    {add_asset, "{'positions': [0,0,0, 1,0,0, 0,1,0]}", NULL},
    {exchange_openapi, "", NULL},
};

static bool count_down(void *context) {
    return atomic_fetch_sub((atomic_int *)context, 1) == 1;
}

START_TEST(each_allocation_fails_in_turn) {
    atomic_int left = 0;
    rd_budget *budget =
        rd_budget_create(&(rd_budget_desc){.should_fail = count_down, .context = &left});
    int failing = 0;
    while (left <= 0) {
        rd_job *owner = rd_job_create(&(rd_job_desc){.budget = budget});
        exchange *exchange = make_request(&request, owner, requests[_i].body, requests[_i].query);
        left = ++failing;
        bool done = requests[_i].run(exchange);
        ck_assert_msg(done == (left > 0) &&
                          exchange->problem.code == (done ? PROBLEM_NONE : PROBLEM_MEMORY_BUSY),
                      "allocation %d: %s", failing, exchange->problem.detail);
        rd_job_destroy(owner);
        ck_assert_uint_eq(rd_budget_used(budget), 0);
    }
    ck_assert_int_gt(failing, 5);
    rd_budget_destroy(budget);
}
END_TEST

void test_suite(TCase *tests) {
    use_job_fixture(tests);
    tcase_add_test(tests, each_refusal_names_its_field_and_what_is_right);
    tcase_add_loop_test(tests, objects_nest_64_deep, 64, 66);
    tcase_add_loop_test(tests, each_allocation_fails_in_turn, 0,
                        sizeof requests / sizeof *requests);
}
