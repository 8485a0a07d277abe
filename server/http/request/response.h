/* A request's reply, or its problem, as HTTP. */
#ifndef SERVER_HTTP_REQUEST_RESPONSE_H
#define SERVER_HTTP_REQUEST_RESPONSE_H

#include "server/http/request/request.h"

/* A long reply is sent from where its pieces lie, so the request keeps them until it ends. */
enum MHD_Result response_queue(request *request);

/* Writes the problem to the socket without the library, and ends our side of the connection. */
void response_write_directly(request *request);

#endif
