/* A worker's side of the conversation with the daemon. */
#ifndef PROTOCOL_IMPORT_CHILD_WORKER_H
#define PROTOCOL_IMPORT_CHILD_WORKER_H

/* Waits for one request on the socket, and answers it. */
void worker_serve(int socket);

#endif
