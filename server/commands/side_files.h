/* The files that a model names, found beside it. For the command line, never the daemon. */
#ifndef SERVER_COMMANDS_SIDE_FILES_H
#define SERVER_COMMANDS_SIDE_FILES_H

/* Opens the regular file that `name` most likely means, or returns -1. Letter case and the kind of
 * slash do not matter, and a path from the author's machine is tried without its first folders.
 * Nothing outside the folder, an absolute path with no links in it, is ever opened. */
int side_file_open(const char *folder, const char *name);

#endif
