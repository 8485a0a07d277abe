/* A scene's lights and background. */
#ifndef PROTOCOL_SCENE_LIGHTS_H
#define PROTOCOL_SCENE_LIGHTS_H

#include "protocol/scene/reader.h"

/* Fills the lights, the gamma and the background. */
bool lights_read(scene_reader *reader, rd_scene *scene);

#endif
