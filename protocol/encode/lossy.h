/* JPEG and WebP files of colour pictures, a picture to a core. */
#ifndef PROTOCOL_ENCODE_LOSSY_H
#define PROTOCOL_ENCODE_LOSSY_H

#include "protocol/encode/file.h"

enum { WEBP_MAX_SIDE = 16383 };

/* Fills a file for each picture. */
bool encode_lossy(rd_job *job, const picture_set *set, image_format format, encoded_file *files);

#endif
