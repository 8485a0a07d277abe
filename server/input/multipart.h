/* multipart/form-data (RFC 7578). libmicrohttpd's own reader copies every byte, hands it over in
 * pieces and loses unquoted names; this one points into the body. */
#ifndef SERVER_INPUT_MULTIPART_H
#define SERVER_INPUT_MULTIPART_H

#include "protocol/bytes.h"
#include "protocol/problem.h"

enum { MAX_FILES = 4096 };

bool multipart_detect(const char *content_type);

/* One file for each part, in order, and at least one. Their names come from the job. */
named_file *multipart_split(rd_job *job, const char *content_type, bytes body, size_t *count,
                            problem *problem);

#endif
