/* A camera in JSON: one pose and one lens. */
#ifndef PROTOCOL_SCENE_CAMERA_H
#define PROTOCOL_SCENE_CAMERA_H

#include "protocol/scene/reader.h"

/* What a camera looks at, and through what. */
typedef struct camera_subject {
    const rd_scene *scenes; /* one, or one for each frame */
    size_t scene_count;
    const rd_view *view; /* its size, and whether it needs near and far */
    size_t turntable;    /* 0: none */
} camera_subject;

/* Reads the node, which may be NULL, as one camera or as those of the turntable. If any of it was
 * fitted, and `json` is not NULL, that is set to JSON that gives the first camera exactly. */
bool camera_read(scene_reader *reader, const cJSON *node, const camera_subject *subject,
                 rd_camera *cameras, const char **json);

#endif
