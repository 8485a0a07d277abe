/* A colour in JSON. */
#ifndef PROTOCOL_COLOR_READ_H
#define PROTOCOL_COLOR_READ_H

#include "protocol/schema/schema.h"

extern const value_type color_type;
extern const value_type background_type; /* a colour, or "transparent" */

/* The sRGB of a node that has passed as color_type. It may be outside the gamut. */
bool color_read(const json_document *document, const cJSON *node, rd_vec3 *srgb);

#endif
