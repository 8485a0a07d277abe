/* The daemon's hold on its import children.
 *
 * The program starts itself once more as a nursery: a small process that never sees a caller's
 * bytes. For each file the nursery forks a worker, which confines itself, reads that one file and
 * is killed. A fork costs a tenth of what starting the program does, and one worker always waits.
 */
#ifndef PROTOCOL_IMPORT_IMPORTER_H
#define PROTOCOL_IMPORT_IMPORTER_H

#include "protocol/import/import.h"

#include <sys/types.h>

typedef struct worker {
    int socket; /* -1: none */
    pid_t pid;  /* 0 until the worker has told it; negated if it could not confine itself */
} worker;

/* Hands over a worker that has read nothing yet. On failure errno says why. */
bool importer_take_worker(importer *importer, worker *worker);

/* Has the worker killed and reaped, whatever it is doing, and the next one started. */
void importer_stop_worker(importer *importer, worker *worker);

/* From now on workers have Assimp, which takes too long to load for those that never need it. */
void importer_load_assimp(importer *importer);

/* Caps the memory that a worker can map. */
bool worker_limit_memory(const worker *worker, size_t bytes);

#endif
