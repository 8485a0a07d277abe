#include "server/http/routes.h"

#include "server/http/request/request.h"
#include "server/playground/files.h"

#include <assert.h>
#include <string.h>

/* The content must last as long as the request. */
static void reply_with(request *request, const char *content_type, const void *content,
                       size_t size) {
    request->piece = (bytes){content, size};
    request->work.exchange.reply =
        (reply){.content_type = content_type, .pieces = &request->piece, .piece_count = 1};
}

static void answer_alive(request *request) {
    reply_with(request, "text/plain; charset=utf-8", "ok\n", 3);
}

static void answer_ready(request *request) {
    if (request->service->draining) {
        problem_set(&request->work.exchange.problem, PROBLEM_DRAINING,
                    "the daemon is shutting down");
    } else {
        answer_alive(request);
    }
}

static void answer_metrics(request *request) {
    size_t size;
    FILE *stream = open_memstream(&request->text, &size);
    if (stream) {
        metrics_print(request->service, stream);
    }
    if (stream && fclose(stream) == 0) {
        reply_with(request, "text/plain; version=0.0.4; charset=utf-8", request->text, size);
    } else {
        problem_set(&request->work.exchange.problem, PROBLEM_MEMORY_BUSY,
                    "the system has no memory free; try again");
    }
}

static const char *id_in_path(const request *request) {
    return strrchr(request->path, '/') + 1;
}

static void answer_playground(request *request) {
    const char *name = *id_in_path(request) ? id_in_path(request) : "index.html";
    for (const playground_file *file = playground_files; file->name; file++) {
        if (strcmp(file->name, name) == 0) {
            reply_with(request, file->content_type, file->content.data, file->content.size);
            return;
        }
    }
    problem_set(&request->work.exchange.problem, PROBLEM_NOT_FOUND,
                "the playground has no file %.100s; its page is at /", name);
}

static const header playground_headers[] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; "
     "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
     "require-trusted-types-for 'script'"},
    {"Cache-Control", "no-cache"},
    {0},
};

static bool add_asset(exchange *exchange) {
    request *request = exchange->host.context;
    asset_id id;
    const asset *asset = asset_add(&request->work.assets, &id);
    if (!asset) {
        return false;
    }
    snprintf(request->location, sizeof request->location, "/v1/assets/%s", id.text);
    return exchange_describe_asset(exchange, id.text, asset);
}

static bool describe_asset(exchange *exchange) {
    request *request = exchange->host.context;
    asset_id id;
    const asset *asset = asset_find(&request->work.assets, id_in_path(request), &exchange->problem);
    return asset && asset_id_parse(id_in_path(request), &id) &&
           exchange_describe_asset(exchange, id.text, asset);
}

static bool remove_asset(exchange *exchange) {
    request *request = exchange->host.context;
    return asset_remove(&request->work.assets, id_in_path(request));
}

const route routes[] = {
    {"POST", "/v1/render", .exchange = exchange_render, .body = "a scene as JSON, or a model file"},
    {"POST", "/v1/assets", .exchange = add_asset, .status = MHD_HTTP_CREATED,
     .body = "a mesh as JSON, a model file or an image"},
    {"GET", "/v1/assets/{id}", .exchange = describe_asset},
    {"DELETE", "/v1/assets/{id}", .exchange = remove_asset, .status = MHD_HTTP_NO_CONTENT},
    {"POST", "/v1/pvs", .exchange = exchange_pvs, .body = "a scene with \"cells\", as JSON"},
    {"POST", "/v1/color", .exchange = exchange_color, .body = "{\"color\": ...}"},
    {"POST", "/drake/render", .exchange = exchange_drake, .body = "Drake's multipart form"},
    {"GET", "/healthz", .answer = answer_alive, .is_public = true},
    {"GET", "/readyz", .answer = answer_ready, .is_public = true},
    {"GET", "/metrics", .answer = answer_metrics},
    {"GET", "/openapi.json", .exchange = exchange_openapi},
    {"GET", "/", .answer = answer_playground, .is_public = true, .headers = playground_headers},
    {"GET", "/playground/{id}", .answer = answer_playground, .is_public = true,
     .headers = playground_headers},
};
const size_t route_count = sizeof routes / sizeof *routes;
static_assert(sizeof routes / sizeof *routes <= MAX_ROUTES, "metrics keep a row for each route");

static bool path_matches(const char *pattern, const char *path) {
    size_t fixed = strcspn(pattern, "{");
    return strncmp(pattern, path, fixed) == 0 &&
           (pattern[fixed] ? path[fixed] && !strchr(path + fixed, '/') : !path[fixed]);
}

const route *route_find(const char *path, const char *method) {
    method = strcmp(method, "HEAD") == 0 ? "GET" : method;
    for (const route *route = routes; route < routes + route_count; route++) {
        if (path_matches(route->path, path) && strcmp(route->method, method) == 0) {
            return route;
        }
    }
    return NULL;
}

static void append(char list[ROUTE_LIST_BYTES], const char *item) {
    size_t length = strlen(list);
    snprintf(list + length, ROUTE_LIST_BYTES - length, "%s%s", length ? ", " : "", item);
}

bool route_list_methods(const char *path, char list[ROUTE_LIST_BYTES]) {
    *list = '\0';
    for (const route *route = routes; route < routes + route_count; route++) {
        if (path_matches(route->path, path)) {
            append(list, strcmp(route->method, "GET") == 0 ? "GET, HEAD" : route->method);
        }
    }
    return *list != '\0';
}

void route_list_paths(char list[ROUTE_LIST_BYTES]) {
    *list = '\0';
    for (const route *route = routes; route < routes + route_count; route++) {
        if (route == routes || strcmp(route->path, route[-1].path) != 0) {
            append(list, route->path);
        }
    }
}
