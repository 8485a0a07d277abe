/* What a scene asks to be given: the size, the outputs and their formats, and how many views. */
#ifndef PROTOCOL_SCENE_OUTPUTS_H
#define PROTOCOL_SCENE_OUTPUTS_H

#include "protocol/encode/encode.h"
#include "protocol/scene/reader.h"

typedef struct outputs {
    rd_view view; /* what all views share: all but the scene, the camera and the pixels */
    bool wanted[RD_OUTPUT_COUNT];
    encode_options encoding;
    size_t view_count;
    size_t pixel_count; /* of one view */
} outputs;

/* Takes no time and no memory, so that a request past a limit is refused at once. */
bool outputs_read(scene_reader *reader, outputs *outputs);

#endif
