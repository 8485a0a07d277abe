/* Open connections, and the watch on them. libmicrohttpd times only silence, misses a hang-up
 * while a connection is suspended, and stops accepting at its limit, so none is left to it. */
#ifndef SERVER_HTTP_CONNECTION_H
#define SERVER_HTTP_CONNECTION_H

#include "server/http/service.h"

enum {
    CONNECTION_BYTES = 128 << 10, /* the library's buffers: a body is read by half of this */
    CLOSING_CONNECTIONS = 32,     /* room for those that were cut and are not yet gone */
};

typedef struct connection {
    struct MHD_Connection *handle;
    int socket;
    struct request *request; /* NULL between requests, and until the headers are in */
    double paid_until_ms;    /* moving bytes buys time; past this, the peer is idle or slow */
    uint64_t acknowledged_bytes;
    bool cut;
    TAILQ_ENTRY(connection) link;
} connection;

/* Raises the limit on open files to suit, where it can. */
size_t connections_allowed(const config *config);

void connection_notify(void *context, struct MHD_Connection *handle, void **state,
                       enum MHD_ConnectionNotificationCode event);

/* The peer's turn begins: to send a body, to read a reply, or to send its next request. */
void connection_begin_transfer(connection *connection);
void connection_credit(connection *connection, size_t bytes);

/* Enforces deadlines, notices hang-ups, and cuts the slow. */
void connections_sweep(service *service, double now_ms);
void connections_cut_all(service *service);

#endif
