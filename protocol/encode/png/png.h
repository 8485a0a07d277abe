/* PNG and APNG files, made a strip at a time on all cores. */
#ifndef PROTOCOL_ENCODE_PNG_PNG_H
#define PROTOCOL_ENCODE_PNG_PNG_H

#include "protocol/encode/png/samples.h"

/* Fills a file for each picture or, if `animated`, one file of them all. */
bool encode_png(rd_job *job, const picture_set *set, const sample_format *samples, bool animated,
                encoded_file *files);

#endif
