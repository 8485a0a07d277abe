/* What a request's line and headers say. */
#ifndef SERVER_HTTP_REQUEST_HEADERS_H
#define SERVER_HTTP_REQUEST_HEADERS_H

#include "server/http/request/request.h"

/* Names the request and readies its body. False, with the problem set, if it is refused already. */
bool headers_accept(request *request);
bool headers_expect_continue(const request *request);

/* Gives the query to the exchange, in its job's memory. */
bool headers_read_query(request *request);

#endif
