/* From an exchange's files and parameters to one checked JSON document. */
#ifndef PROTOCOL_REQUEST_H
#define PROTOCOL_REQUEST_H

#include "protocol/exchange.h"
#include "protocol/schema/schema.h"

/* A document with no root yet, whose memory comes from `job`. */
json_document request_document(exchange *exchange, rd_job *job);

/* The first file; NULL if there is none, or if it holds only space. */
const named_file *request_body(const exchange *exchange);

/* After a failure to read the body: adds a hint if it looks like a model that `curl -d` sent. */
void request_blame_line_ends(exchange *exchange);

/* Reads the file, which may be NULL, sets the parameters into it, and holds it against the type. */
bool request_read_json(const exchange *exchange, json_document *document, const named_file *file,
                       const value_type *type);

/* What the files of a request are. Any may be NULL. */
typedef struct request_files {
    const named_file *json, *model, *image;
    const char *model_format; /* as a parameter names it */
} request_files;

/* Fails if the body is empty, or `model_format` is no known format. */
bool request_sort_files(exchange *exchange, request_files *files);

/* Reads a scene, whose type is given. Where the scene is a model file, `model_file` is set to it,
 * and the first of the document's objects stands for it. */
bool request_read_scene(exchange *exchange, json_document *document, const value_type *type,
                        const named_file **model_file);

#endif
