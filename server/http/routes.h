/* The one table of routes. */
#ifndef SERVER_HTTP_ROUTES_H
#define SERVER_HTTP_ROUTES_H

#include "protocol/exchange.h"

struct request;

typedef struct header {
    const char *name, *value;
} header;

typedef struct route {
    const char *method; /* GET answers HEAD too */
    const char *path;   /* a final {id} stands for any one segment */
    /* One of the two fills the reply or the problem. `answer` runs at once on the I/O thread, even
     * while the daemon is full or draining, and has no job. `exchange` goes through the queue. */
    void (*answer)(struct request *request);
    bool (*exchange)(exchange *exchange);
    const char *body;      /* what it takes, for the caller who sent nothing; NULL: drops any */
    unsigned status;       /* of success; 0: 200 */
    bool is_public;        /* needs no token */
    const header *headers; /* optional; ends at a NULL name */
} route;

enum { MAX_ROUTES = 16, ROUTE_LIST_BYTES = 256 };

extern const route routes[];
extern const size_t route_count;

const route *route_find(const char *path, const char *method);

/* Lists with commas. False if no route has the path. */
bool route_list_methods(const char *path, char list[ROUTE_LIST_BYTES]);
void route_list_paths(char list[ROUTE_LIST_BYTES]);

#endif
