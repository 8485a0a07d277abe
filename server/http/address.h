/* TCP sockets for --host and --port. */
#ifndef SERVER_HTTP_ADDRESS_H
#define SERVER_HTTP_ADDRESS_H

#include "server/config.h"

/* Both return a socket, or -1 with the problem set. */
int address_listen(const config *config, problem *problem);
int address_connect(const config *config, problem *problem); /* its calls time out */

enum { URL_BYTES = 96 };

/* The URL of a listening socket. Returns its port. */
unsigned address_describe(int listener, char url[URL_BYTES]);

#endif
