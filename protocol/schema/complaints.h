/* The wording of errors that follow from a type. Each sets the problem and returns false. */
#ifndef PROTOCOL_SCHEMA_COMPLAINTS_H
#define PROTOCOL_SCHEMA_COMPLAINTS_H

#include "protocol/schema/schema.h"

/* Says what the node should be and what it is. */
bool complain_of_value(const json_document *document, const cJSON *node, const value_type *type);
bool complain_of_missing(const json_document *document, const cJSON *record, const field *field);
bool complain_of_unknown(const json_document *document, const cJSON *member,
                         const value_type *record);

/* Says that the text of `node` is no key of `map`, which is the scene's field `map_name` and may be
 * NULL. */
bool complain_of_name(const json_document *document, const cJSON *node, const cJSON *map,
                      const char *map_name);

#endif
