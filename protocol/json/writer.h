/* JSON written to a growable. A comma is put wherever one is due, and numbers keep every digit. */
#ifndef PROTOCOL_JSON_WRITER_H
#define PROTOCOL_JSON_WRITER_H

#include "protocol/exchange.h"
#include "protocol/growable.h"

/* The key is NULL for an item of a list. */
void json_open(growable *out, const char *key, char bracket);
void json_close(growable *out, char bracket);
void json_write_raw(growable *out, const char *key, const char *json);
void json_write_string(growable *out, const char *key, const char *text);
void json_write_number(growable *out, const char *key, double number); /* null if not finite */
void json_write_vector(growable *out, const char *key, rd_vec3 vector);

/* Makes what was written the exchange's reply. */
bool json_reply(exchange *exchange, growable *out);

#endif
