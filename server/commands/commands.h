/* The program's commands. Each sets the problem when it fails. */
#ifndef SERVER_COMMANDS_COMMANDS_H
#define SERVER_COMMANDS_COMMANDS_H

#include "server/config.h"

bool command_serve(const config *config, problem *problem);
bool command_render(const config *config, problem *problem);
bool command_health(const config *config, problem *problem);

#endif
