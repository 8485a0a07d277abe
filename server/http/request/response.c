#include "server/http/request/response.h"

#include <assert.h>
#include <stdarg.h>
#include <string.h>

static_assert(sizeof(bytes) == sizeof(struct MHD_IoVec) &&
                  offsetof(bytes, size) == offsetof(struct MHD_IoVec, iov_len),
              "a reply's pieces are handed over as they are");

enum { MAX_HEADERS = 24, VALUE_BYTES = 512, SHORT_REPLY_BYTES = 32 << 10 };

typedef struct header_list {
    header headers[MAX_HEADERS];
    size_t count;
    char values[MAX_HEADERS][VALUE_BYTES];
} header_list;

static void add(header_list *list, const char *name, const char *value) {
    assert(list->count < MAX_HEADERS);
    if (value && *value) {
        list->headers[list->count++] = (header){name, value};
    }
}

__attribute__((format(printf, 3, 4))) static void add_formatted(header_list *list, const char *name,
                                                                const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(list->values[list->count], VALUE_BYTES, format, arguments);
    va_end(arguments);
    add(list, name, list->values[list->count]);
}

static void describe_problem(header_list *list, const request *request) {
    char methods[ROUTE_LIST_BYTES];
    add(list, "Content-Type", "application/problem+json");
    if (request->status == MHD_HTTP_UNAUTHORIZED) {
        add(list, "WWW-Authenticate", "Bearer");
    } else if (request->status == MHD_HTTP_SERVICE_UNAVAILABLE) {
        add(list, "Retry-After", "1");
    } else if (request->status == MHD_HTTP_METHOD_NOT_ALLOWED) {
        route_list_methods(request->path, methods);
        add_formatted(list, "Allow", "%s", methods);
    }
}

static void describe_reply(header_list *list, const request *request) {
    const reply *reply = &request->work.exchange.reply;
    add(list, "Content-Type", reply->content_type);
    add(list, "Location", request->location);
    if (reply->width) {
        add_formatted(list, "X-Width", "%u", reply->width);
        add_formatted(list, "X-Height", "%u", reply->height);
    }
    if (reply->dtype) {
        add(list, "X-Dtype", reply->dtype);
        add_formatted(list, "X-Channels", "%u", reply->channels);
    }
    add(list, "X-Camera", reply->camera_json);
    add(list, "X-Warning", request->work.exchange.warnings.text);
    for (const header *own = request->route->headers; own && own->name; own++) {
        add(list, own->name, own->value);
    }
}

/* Settles the status too. */
static void describe(header_list *list, request *request) {
    const exchange *exchange = &request->work.exchange;
    list->count = 0;
    if (exchange->problem.code) {
        request->status = problem_status(exchange->problem.code);
        describe_problem(list, request);
    } else {
        request->status = request->route->status ? request->route->status : MHD_HTTP_OK;
        describe_reply(list, request);
    }
    add(list, "X-Request-Id", request->id);
    add(list, "X-Content-Type-Options", "nosniff");
    if (request->worked) {
        add_formatted(list, "Server-Timing",
                      "queue;dur=%.3f, parse;dur=%.3f, render;dur=%.3f, encode;dur=%.3f",
                      request->queue_ms, exchange->parse_ms, exchange->render_ms,
                      exchange->encode_ms);
    }
}

static struct MHD_Response *create_response(request *request) {
    const exchange *exchange = &request->work.exchange;
    if (exchange->problem.code) {
        char json[PROBLEM_JSON_BYTES];
        request->reply_bytes = problem_to_json(&exchange->problem, json);
        return MHD_create_response_from_buffer(request->reply_bytes, json, MHD_RESPMEM_MUST_COPY);
    }
    const reply *reply = &exchange->reply;
    for (size_t i = 0; i < reply->piece_count; i++) {
        request->reply_bytes += reply->pieces[i].size;
    }
    /* Pieces cost a second system call, after the headers, which is more than a short copy. */
    char joined[SHORT_REPLY_BYTES], *end = joined;
    if (request->reply_bytes <= sizeof joined) {
        for (size_t i = 0; i < reply->piece_count; i++) {
            end = mempcpy(end, reply->pieces[i].data, reply->pieces[i].size);
        }
        return MHD_create_response_from_buffer(request->reply_bytes, joined, MHD_RESPMEM_MUST_COPY);
    }
    return MHD_create_response_from_iovec((const struct MHD_IoVec *)reply->pieces,
                                          (unsigned)reply->piece_count, NULL, NULL);
}

enum MHD_Result response_queue(request *request) {
    header_list list;
    describe(&list, request);
    if (request->service->draining) {
        add(&list, "Connection", "close");
    }
    request->phase = PHASE_SENDING;
    connection_begin_transfer(request->connection);
    struct MHD_Response *response = create_response(request);
    if (!response) {
        return MHD_NO;
    }
    enum MHD_Result result = MHD_YES;
    for (size_t i = 0; i < list.count && result == MHD_YES; i++) {
        result = MHD_add_response_header(response, list.headers[i].name, list.headers[i].value);
    }
    if (result == MHD_YES) {
        result = MHD_queue_response(request->connection->handle, request->status, response);
    }
    MHD_destroy_response(response);
    return result;
}

void response_write_directly(request *request) {
    header_list list;
    describe(&list, request);
    char json[PROBLEM_JSON_BYTES], text[sizeof list.values + sizeof json];
    request->reply_bytes = problem_to_json(&request->work.exchange.problem, json);
    int length =
        sprintf(text, "HTTP/1.1 %u %s\r\nConnection: close\r\nContent-Length: %zu\r\n",
                request->status, MHD_get_reason_phrase_for(request->status), request->reply_bytes);
    for (size_t i = 0; i < list.count; i++) {
        length += sprintf(text + length, "%s: %s\r\n", list.headers[i].name, list.headers[i].value);
    }
    length += sprintf(text + length, "\r\n%.*s", (int)request->reply_bytes, json);
    /* It fits in the socket's buffer, unless the caller has left earlier replies unread. */
    send(request->connection->socket, text, (size_t)length, MSG_NOSIGNAL | MSG_DONTWAIT);
    shutdown(request->connection->socket, SHUT_WR);
}
