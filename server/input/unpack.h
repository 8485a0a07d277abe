/* From a body, as it was sent, to an exchange's files. */
#ifndef SERVER_INPUT_UNPACK_H
#define SERVER_INPUT_UNPACK_H

#include "protocol/exchange.h"

/* Undoes gzip, on the whole and on each part, and splits a form. The type may be NULL. */
bool unpack_body(exchange *exchange, const char *name, const char *content_type, bytes body);

#endif
