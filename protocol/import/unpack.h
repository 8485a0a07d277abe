/* A worker's result, checked and made into meshes, textures and materials. */
#ifndef PROTOCOL_IMPORT_UNPACK_H
#define PROTOCOL_IMPORT_UNPACK_H

#include "protocol/exchange.h"

/* Fills the asset with an image or a model whose memory is the owner's, or sets the exchange's
 * problem. `result` may hold any bytes at all, aligned to WIRE_ALIGNMENT. */
bool unpack(exchange *exchange, rd_job *owner, bytes result, bool wants_image, asset *asset);

#endif
