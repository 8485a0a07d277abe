/* The OUT of `rasterd render`: a file, a device, or - for standard output. */
#ifndef SERVER_COMMANDS_OUTPUT_H
#define SERVER_COMMANDS_OUTPUT_H

#include "protocol/exchange.h"

/* Finds, before the work is done, what would stop it from being written. */
bool output_check(const char *path, problem *problem);

/* The scene's `format` that the extension asks for; NULL where it leaves that to the scene. */
bool output_choose_format(const char *path, const char **format, problem *problem);
bool output_is_archive(const char *path);

/* A file appears whole or not at all. Refuses a reply that its extension would misname. */
bool output_write(const char *path, const reply *reply, problem *problem);

#endif
