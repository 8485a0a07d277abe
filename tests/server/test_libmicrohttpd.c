/* The habits of libmicrohttpd that server/http is built around, shown on the bare library.
 * tests/e2e shows that the daemon has none of them. */
#include "server/http/address.h"
#include "tests/support/suite.h"

#include <microhttpd.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

enum { CONNECTION_BYTES = 8192, CONNECTION_LIMIT = 2 };

static const char get[] = "GET / HTTP/1.1\r\nHost: x\r\n\r\n";
static const char post[] = "POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 65536\r\n\r\n";

static enum { REPLY_FIRST, REPLY_IN_UPLOAD, REPLY_LAST, SUSPEND } manner;
static config settings = {.host = "127.0.0.1"};
static struct MHD_Daemon *library;
static struct MHD_Connection *latest;
static size_t begun, ended, received, replies_refused;

static enum MHD_Result reply(struct MHD_Connection *connection) {
    struct MHD_Response *response = MHD_create_response_from_buffer(0, "", MHD_RESPMEM_PERSISTENT);
    replies_refused += MHD_queue_response(connection, MHD_HTTP_OK, response) == MHD_NO;
    MHD_destroy_response(response);
    return MHD_YES;
}

static enum MHD_Result handle(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *data,
                              size_t *size, void **state) {
    (void)context, (void)path, (void)method, (void)version, (void)data;
    if (!*state) {
        *state = latest = connection;
        begun++;
        return manner == REPLY_FIRST ? reply(connection) : MHD_YES;
    }
    if (*size) {
        received += *size;
        *size = 0;
        return manner == REPLY_IN_UPLOAD ? reply(connection) : MHD_YES;
    }
    if (manner == SUSPEND) {
        MHD_suspend_connection(connection);
        return MHD_YES;
    }
    return reply(connection);
}

static void count_end(void *context, struct MHD_Connection *connection, void **state,
                      enum MHD_RequestTerminationCode reason) {
    (void)context, (void)connection, (void)state, (void)reason;
    ended++;
}

static void set_up(void) {
    char url[URL_BYTES];
    int listener = address_listen(&settings, &(problem){0});
    settings.port = address_describe(listener, url);
    manner = REPLY_LAST;
    // clang-format off
    library = MHD_start_daemon(
        MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, handle, NULL,
        MHD_OPTION_LISTEN_SOCKET, listener,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)CONNECTION_LIMIT,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)CONNECTION_BYTES,
        MHD_OPTION_NOTIFY_COMPLETED, count_end, NULL,
        MHD_OPTION_END);
    // clang-format on
    ck_assert_ptr_nonnull(library);
}

static void tear_down(void) {
    MHD_stop_daemon(library);
}

/* Lets the library do all that it will. */
static void settle(void) {
    for (int turn = 0; turn < 20; turn++) {
        MHD_run(library);
        usleep(200);
    }
}

static void say(int caller, const char *text) {
    ck_assert_int_eq(send(caller, text, strlen(text), MSG_NOSIGNAL), strlen(text));
    settle();
}

static int call(const char *text) {
    int caller = address_connect(&settings, &(problem){0});
    setsockopt(caller, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    say(caller, text);
    return caller;
}

static bool was_answered(int caller) {
    char text[512];
    return recv(caller, text, sizeof text, MSG_DONTWAIT) > 12 && memcmp(text + 9, "200", 3) == 0;
}

static bool was_closed(int caller) {
    return poll(&(struct pollfd){.fd = caller, .events = POLLRDHUP}, 1, 0) > 0;
}

/* So nothing is served while a handler blocks. */
START_TEST(handlers_run_on_the_polling_thread) {
    int caller = call("");
    ck_assert_int_gt(send(caller, get, strlen(get), 0), 0);
    usleep(5000);
    ck_assert_uint_eq(begun, 0);
    settle();
    ck_assert(was_answered(caller));
}
END_TEST

START_TEST(stopping_aborts_while_a_connection_is_suspended) {
    manner = SUSPEND;
    call(get);
    close(STDERR_FILENO);
    MHD_stop_daemon(library);
}
END_TEST

START_TEST(a_reply_on_the_first_call_closes_the_connection) {
    int kept = call(get);
    manner = REPLY_FIRST;
    int lost = call(get);
    ck_assert(was_answered(kept) && !was_closed(kept));
    ck_assert(was_answered(lost) && was_closed(lost));
}
END_TEST

START_TEST(an_early_reply_resets_a_caller_that_is_still_sending) {
    manner = REPLY_FIRST;
    int caller = call(post);
    say(caller, "body");
    ck_assert_int_lt(send(caller, "more", 4, MSG_NOSIGNAL), 0);
}
END_TEST

START_TEST(no_reply_can_be_queued_in_an_upload) {
    manner = REPLY_IN_UPLOAD;
    int caller = call(post);
    say(caller, "body");
    ck_assert(replies_refused == 1 && !was_answered(caller));
}
END_TEST

START_TEST(the_memory_limit_does_not_cap_a_body) {
    char piece[CONNECTION_BYTES + 1] = "";
    int caller = call(post);
    for (int i = 0; i < 8; i++) {
        say(caller, memset(piece, ' ', CONNECTION_BYTES));
    }
    ck_assert(received == (size_t)8 * CONNECTION_BYTES && was_answered(caller));
}
END_TEST

START_TEST(the_timeout_is_off_and_then_counts_only_silence) {
    MHD_UNSIGNED_LONG_LONG before_ms, after_ms;
    int caller = call(post);
    ck_assert(MHD_get_timeout(library, &before_ms) == MHD_NO);
    MHD_set_connection_option(latest, MHD_CONNECTION_OPTION_TIMEOUT, 1000U);
    for (int turn = 0; turn < 3; turn++) {
        usleep(100000);
        MHD_get_timeout(library, &before_ms);
        say(caller, " ");
        if (MHD_get_timeout(library, &after_ms) == MHD_YES && after_ms > before_ms) {
            return;
        }
    }
    ck_abort_msg("a byte did not put the timeout off");
}
END_TEST

START_TEST(a_hang_up_goes_unnoticed_while_suspended) {
    manner = SUSPEND;
    close(call(get));
    settle();
    ck_assert(begun == 1 && ended == 0);
    manner = REPLY_LAST;
    MHD_resume_connection(latest);
    settle();
    ck_assert_uint_eq(ended, 1);
}
END_TEST

START_TEST(a_hang_up_that_comes_with_the_last_bytes_goes_unnoticed) {
    int caller = call(post);
    ck_assert_int_eq(send(caller, "body", 4, 0), 4);
    close(caller);
    settle();
    ck_assert(received == 4 && ended == 0);
}
END_TEST

START_TEST(a_caller_past_the_limit_hears_nothing) {
    int idle = call("");
    call("");
    int late = call(get);
    ck_assert(begun == 0 && !was_answered(late) && !was_closed(late));
    close(idle);
    settle();
    ck_assert(was_answered(late));
}
END_TEST

START_TEST(kept_connections_bring_requests_after_quiescing) {
    int caller = call("");
    close(MHD_quiesce_daemon(library));
    say(caller, get);
    ck_assert(was_answered(caller));
}
END_TEST

static size_t pieces, pieces_without_key;

static enum MHD_Result count_piece(void *context, enum MHD_ValueKind kind, const char *key,
                                   const char *file, const char *type, const char *encoding,
                                   const char *data, uint64_t offset, size_t size) {
    (void)context, (void)kind, (void)file, (void)type, (void)encoding, (void)data, (void)offset;
    pieces += size > 0;
    pieces_without_key += size > 0 && !key;
    return MHD_YES;
}

START_TEST(the_form_reader_splits_values_loses_bare_names_and_reports_a_cut_late) {
    call("POST / HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n"
         "Content-Type: multipart/form-data; boundary=bound\r\n\r\n");
    char form[2048];
    int size = sprintf(form, "--bound\r\nContent-Disposition: form-data; name=a\r\n\r\n%1500s", "");
    struct MHD_PostProcessor *reader = MHD_create_post_processor(latest, 512, count_piece, NULL);
    ck_assert(MHD_post_process(reader, form, size) == MHD_YES);
    ck_assert(pieces > 1 && pieces_without_key == pieces);
    ck_assert(MHD_destroy_post_processor(reader) == MHD_NO);
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, handlers_run_on_the_polling_thread);
    tcase_add_test(tests, the_memory_limit_does_not_cap_a_body);
    tcase_add_test(tests, the_timeout_is_off_and_then_counts_only_silence);
    tcase_add_test(tests, kept_connections_bring_requests_after_quiescing);
    /* Other releases are free to do better in these. */
    if (strcmp(MHD_get_version(), "0.9.75") == 0) {
        tcase_add_test_raise_signal(tests, stopping_aborts_while_a_connection_is_suspended,
                                    SIGABRT);
        tcase_add_test(tests, a_reply_on_the_first_call_closes_the_connection);
        tcase_add_test(tests, an_early_reply_resets_a_caller_that_is_still_sending);
        tcase_add_test(tests, no_reply_can_be_queued_in_an_upload);
        tcase_add_test(tests, a_hang_up_goes_unnoticed_while_suspended);
        tcase_add_test(tests, a_hang_up_that_comes_with_the_last_bytes_goes_unnoticed);
        tcase_add_test(tests, a_caller_past_the_limit_hears_nothing);
        tcase_add_test(tests,
                       the_form_reader_splits_values_loses_bare_names_and_reports_a_cut_late);
    }
}
