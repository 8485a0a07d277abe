/* Undoing gzip, within a limit. */
#ifndef SERVER_INPUT_GZIP_H
#define SERVER_INPUT_GZIP_H

#include "protocol/bytes.h"
#include "protocol/problem.h"

bool gzip_detect(bytes content);

/* Replaces the content with what it holds, in the job's memory. Takes several members in a row. */
bool gzip_undo(rd_job *job, bytes *content, size_t max_bytes, problem *problem);

#endif
