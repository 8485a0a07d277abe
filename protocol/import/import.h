/* Model files and images, read in a confined child process. */
#ifndef PROTOCOL_IMPORT_IMPORT_H
#define PROTOCOL_IMPORT_IMPORT_H

#include "protocol/exchange.h"

/* Call first in main(). In a process that was started as an import child it never returns.
 * A program that has not called it starts no children. */
void importer_main_if_child(int argc, char **argv);

/* With start_ahead, a child is made ready in the background; without, on first need. Either way
 * this returns at once. One importer serves any number of threads. */
importer *importer_create(bool start_ahead);
void importer_destroy(importer *importer);

typedef enum content_kind {
    CONTENT_UNKNOWN,
    CONTENT_JSON, /* text that starts as JSON does, in any encoding, and is not a glTF */
    CONTENT_MODEL,
    CONTENT_IMAGE,
} content_kind;

content_kind content_sniff(bytes content);

/* The values of `model_format`, ending in NULL. */
extern const char *const model_format_names[];

/* Reads `file`, with the exchange's other files as its side files. `format` is one of
 * model_format_names, or NULL to go by content. The result's memory comes from `owner`, which may
 * be the exchange's job. NULL sets the exchange's problem. */
const model *import_model(exchange *exchange, rd_job *owner, const named_file *file,
                          const char *format);

/* Reads a PNG, JPEG or WebP as an asset with a texture, on the same terms. */
const asset *import_image(exchange *exchange, rd_job *owner, bytes content);

#endif
