/* Fails each allocation of a request in turn, from the socket to the socket. */
#include "server/http/address.h"
#include "server/http/service.h"
#include "tests/server/scratch.h"
#include "tests/support/suite.h"

#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/signalfd.h>
#include <unistd.h>

enum { REPLY_BYTES = 16384 };

static config settings;
static engine shared;
static int listener, signals[2];
static pthread_t io_thread;
static atomic_long countdown;

static bool should_fail(void *context) {
    (void)context;
    return --countdown == 0;
}

static void *serve(void *context) {
    service_run(&shared, listener, signals[0], &(problem){0});
    return context;
}

static void set_up(void) {
    char url[URL_BYTES];
    problem failure = {0};
    scratch_create();
    signal(SIGPIPE, SIG_IGN);
    static char *no_variables[] = {NULL};
    environ = no_variables;
    char *flags[] = {"--port=0", "--threads=2", "--asset-dir", scratch};
    shared = (engine){.should_fail = should_fail};
    ck_assert(config_read(&settings, 4, flags, &failure));
    ck_assert(engine_start(&shared, &settings, false, &failure));
    listener = address_listen(&settings, &failure);
    settings.port = address_describe(listener, url);
    /* The log goes to a file. A sanitizer's report still fails the test by its exit status. */
    int log = open(scratch_path("log"), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    ck_assert(dup2(log, STDERR_FILENO) >= 0 && close(log) == 0 && pipe2(signals, O_CLOEXEC) == 0);
    ck_assert_int_eq(pthread_create(&io_thread, NULL, serve, NULL), 0);
}

static void tear_down(void) {
    struct signalfd_siginfo stop = {0};
    ck_assert(write(signals[1], &stop, sizeof stop) > 0);
    pthread_join(io_thread, NULL);
    engine_stop(&shared);
    scratch_remove();
}

typedef struct answer {
    char text[REPLY_BYTES];
    long status;
    const char *body;
    size_t size;
} answer;

/* Reads until the daemon closes, by when it has let go of the request. */
static void post(const char *path, const char *type, const char *body, answer *answer) {
    int socket = address_connect(&settings, &(problem){0});
    setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0}, sizeof(struct timeval));
    dprintf(socket, "POST %s HTTP/1.0\r\nContent-Type: %s\r\nContent-Length: %zu\r\n\r\n%s", path,
            type, strlen(body), body);
    ssize_t size = recv(socket, answer->text, REPLY_BYTES - 1, MSG_WAITALL);
    close(socket);
    ck_assert_int_gt(size, 0);
    answer->text[size] = '\0';
    answer->status = strtol(strchr(answer->text, ' '), NULL, 10);
    answer->body = strstr(answer->text, "\r\n\r\n") + 4;
    answer->size = (size_t)(answer->text + size - answer->body);
}

/* Leaks show as memory that never comes back, which times the test out. */
static void await_empty_budget(void) {
    for (cache_evict(&shared.assets.cache, SIZE_MAX); rd_budget_used(shared.budget);
         cache_evict(&shared.assets.cache, SIZE_MAX)) {
        usleep(100);
    }
}

static void fail_each(const char *path, const char *type, const char *body, answer *expected) {
    static answer actual;
    countdown = 0;
    post(path, type, body, expected);
    ck_assert_msg(expected->status / 100 == 2, "%s", expected->text);
    long failed = 0, mended = 0;
    do {
        await_empty_budget();
        countdown = ++failed;
        post(path, type, body, &actual);
        if (actual.status != 503) {
            ck_assert_msg(actual.status == expected->status, "at %ld: %s", failed, actual.text);
            ck_assert_msg(actual.size == expected->size &&
                              memcmp(actual.body, expected->body, actual.size) == 0,
                          "the reply differs when allocation %ld fails", failed);
            mended++;
        }
    } while (countdown <= 0);
    ck_assert_int_gt(mended, 5); /* by the second attempt */
}

START_TEST(a_scene) {
    static answer picture;
    fail_each("/v1/render?width=16&output=color,depth", "application/json",
              "{\"objects\": [{\"shape\": \"torus\", \"segments\": 6}, {\"mesh\": {\"positions\": "
              "[0,0,0, 1,0,0, 1,1,0, 0,1,0], \"polygons\": [[0,1,2,3]]}}]}",
              &picture);
}
END_TEST

START_TEST(a_form_as_an_asset_and_then_from_the_folder) {
    static answer description, picture;
    fail_each(
        "/v1/assets", "multipart/form-data; boundary=b",
        "--b\nContent-Disposition: form-data; filename=a.obj\n\n"
        "mtllib a.mtl\nusemtl red\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n\n"
        "--b\nContent-Disposition: form-data; filename=a.mtl\n\nnewmtl red\nKd 1 0 0\n\n--b--",
        &description);
    char scene[256];
    snprintf(scene, sizeof scene, "{\"width\": 16, \"objects\": [{\"asset\": \"%.64s\"}]}",
             strstr(description.text, "/v1/assets/") + strlen("/v1/assets/"));
    fail_each("/v1/render", "application/json", scene, &picture);
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, a_scene);
    tcase_add_test(tests, a_form_as_an_asset_and_then_from_the_folder);
}
