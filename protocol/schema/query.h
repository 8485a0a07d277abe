/* Query parameters, set into a document before it is checked. */
#ifndef PROTOCOL_SCHEMA_QUERY_H
#define PROTOCOL_SCHEMA_QUERY_H

#include "protocol/exchange.h"
#include "protocol/schema/schema.h"

/* The name is a dotted path, such as "lights.0.intensity", from the root, which is an object of the
 * type. The value replaces what is there. One that starts with a bracket is read as JSON. */
bool query_apply(const json_document *document, const value_type *type, parameter parameter);

#endif
