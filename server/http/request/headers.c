#include "server/http/request/headers.h"

#include <inttypes.h>
#include <nettle/memops.h>
#include <nettle/sha2.h>
#include <stdlib.h>
#include <string.h>

static const char *find_header(const request *request, const char *name) {
    return MHD_lookup_connection_value(request->connection->handle, MHD_HEADER_KIND, name);
}

/* A caller's own id is kept if it is plain, so that a request can be followed through a proxy. */
static void choose_id(request *request) {
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:/+=@";
    service *service = request->service;
    const char *given = find_header(request, "X-Request-Id");
    size_t length = given ? strspn(given, plain) : 0;
    if (length > 0 && length <= MAX_REQUEST_ID_LENGTH && !given[length]) {
        memcpy(request->id, given, length);
    } else {
        snprintf(request->id, sizeof request->id, "%016" PRIx64 "-%" PRIx64, service->id_prefix,
                 ++service->request_count);
    }
}

/* Without the white space around it: a token read from a file tends to end in a line feed. */
static void digest_token(const char *token, uint8_t digest[SHA256_DIGEST_SIZE]) {
    token += strspn(token, " \t");
    size_t length = strlen(token);
    while (length && strchr(" \t\r\n", token[length - 1])) {
        length--;
    }
    struct sha256_ctx hash;
    sha256_init(&hash);
    sha256_update(&hash, length, (const uint8_t *)token);
    sha256_digest(&hash, SHA256_DIGEST_SIZE, digest);
}

/* Digests are compared, so the time taken shows neither the token nor its length. */
static bool check_token(const request *request, problem *problem) {
    const char *token = request->service->engine->config->token;
    if (!token || (request->route && request->route->is_public)) {
        return true;
    }
    const char *given = find_header(request, MHD_HTTP_HEADER_AUTHORIZATION);
    if (!given || strncasecmp(given, "Bearer ", 7) != 0) {
        return problem_set(problem, PROBLEM_UNAUTHORIZED,
                           "this daemon needs its token; send \"Authorization: Bearer TOKEN\"");
    }
    uint8_t expected[SHA256_DIGEST_SIZE], actual[SHA256_DIGEST_SIZE];
    digest_token(token, expected);
    digest_token(given + 7, actual);
    return memeql_sec(expected, actual, sizeof actual) ||
           problem_set(problem, PROBLEM_UNAUTHORIZED,
                       "the bearer token is wrong; send the one that --token was given");
}

static bool check_route(const request *request, problem *problem) {
    char list[ROUTE_LIST_BYTES];
    if (request->route) {
        return request->accepted || request->route->answer ||
               problem_set(problem, PROBLEM_DRAINING, "the daemon is shutting down; try again");
    }
    if (route_list_methods(request->path, list)) {
        return problem_set(problem, PROBLEM_METHOD_NOT_ALLOWED, "%s takes %s, and not %s",
                           request->path, list, request->method);
    }
    route_list_paths(list);
    return problem_set(problem, PROBLEM_NOT_FOUND, "there is no route %.100s; there are %s",
                       request->path, list);
}

/* gzip itself is known by its first bytes. */
static bool check_encoding(const request *request, problem *problem) {
    static const char *const known[] = {"", "identity", "gzip", "x-gzip"};
    const char *encoding = find_header(request, MHD_HTTP_HEADER_CONTENT_ENCODING);
    for (size_t i = 0; i < sizeof known / sizeof *known; i++) {
        if (!encoding || strcasecmp(encoding, known[i]) == 0) {
            return true;
        }
    }
    return problem_set(problem, PROBLEM_UNSUPPORTED_MEDIA,
                       "the Content-Encoding is \"%.40s\"; use gzip, or none", encoding);
}

bool headers_accept(request *request) {
    problem *problem = &request->work.exchange.problem;
    choose_id(request);
    request->content_type = find_header(request, MHD_HTTP_HEADER_CONTENT_TYPE);
    const char *length = find_header(request, MHD_HTTP_HEADER_CONTENT_LENGTH);
    bool chunked = find_header(request, MHD_HTTP_HEADER_TRANSFER_ENCODING) != NULL;
    request->body = (body){.service = request->service,
                           .announced = length && !chunked ? strtoull(length, NULL, 10) : 0};
    return check_token(request, problem) && check_route(request, problem) &&
           check_encoding(request, problem) &&
           body_check_size(&request->body, request->body.announced, problem);
}

bool headers_expect_continue(const request *request) {
    const char *expectation = find_header(request, MHD_HTTP_HEADER_EXPECT);
    return expectation && strcasecmp(expectation, "100-continue") == 0;
}

typedef struct query {
    exchange *exchange;
    parameter *parameters;
} query;

static enum MHD_Result add_parameter(void *context, enum MHD_ValueKind kind, const char *name,
                                     size_t name_size, const char *value, size_t value_size) {
    (void)kind;
    query *query = context;
    value = value ? value : "";
    if (strlen(name) != name_size || strlen(value) != value_size) {
        problem_set(&query->exchange->problem, PROBLEM_BAD_REQUEST,
                    "the query parameter \"%.80s\" has %%00 in it", name);
        return MHD_NO;
    }
    if (name_size || value_size) { /* and not the gap in a=1&&b=2 */
        query->parameters[query->exchange->parameter_count++] = (parameter){name, value};
    }
    return MHD_YES;
}

bool headers_read_query(request *request) {
    struct MHD_Connection *handle = request->connection->handle;
    exchange *exchange = &request->work.exchange;
    int count = MHD_get_connection_values_n(handle, MHD_GET_ARGUMENT_KIND, NULL, NULL);
    if (count <= 0) {
        return true;
    }
    query query = {exchange, rd_alloc_array(exchange->job, (size_t)count, sizeof(parameter))};
    if (!query.parameters) {
        return problem_from_job(&exchange->problem, exchange->job);
    }
    exchange->parameters = query.parameters;
    MHD_get_connection_values_n(handle, MHD_GET_ARGUMENT_KIND, add_parameter, &query);
    return !exchange->problem.code;
}
