#include "server/http/address.h"

#include <errno.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 2 };

/* :: takes IPv4 as well, whatever the system's default. */
static bool listen_on(int socket, const struct addrinfo *address) {
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (address->ai_family == AF_INET6) {
        setsockopt(socket, IPPROTO_IPV6, IPV6_V6ONLY, &(int){0}, sizeof(int));
    }
    return bind(socket, address->ai_addr, address->ai_addrlen) == 0 &&
           listen(socket, SOMAXCONN) == 0;
}

static bool connect_to(int socket, const struct addrinfo *address) {
    struct timeval patience = {.tv_sec = PATIENCE_SECONDS};
    setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    return connect(socket, address->ai_addr, address->ai_addrlen) == 0;
}

static int open_socket(const char *host, unsigned port, bool listening, problem *problem) {
    char service[8];
    snprintf(service, sizeof service, "%u", port);
    struct addrinfo *addresses, hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int error = getaddrinfo(host, service, &hints, &addresses);
    if (error) {
        problem_set(problem, PROBLEM_INTERNAL, "--host %s is not an address: %s", host,
                    gai_strerror(error));
        return -1;
    }
    int opened = -1, flags = SOCK_STREAM | SOCK_CLOEXEC | (listening ? SOCK_NONBLOCK : 0);
    for (const struct addrinfo *each = addresses; each && opened < 0; each = each->ai_next) {
        opened = socket(each->ai_family, flags, 0);
        bool ready = opened >= 0 && (listening ? listen_on : connect_to)(opened, each);
        error = errno;
        if (opened >= 0 && !ready) {
            close(opened);
            opened = -1;
        }
    }
    freeaddrinfo(addresses);
    if (opened < 0) {
        problem_set(problem, PROBLEM_INTERNAL, "cannot %s %s port %u: %s%s",
                    listening ? "listen on" : "reach a daemon on", host, port, strerror(error),
                    error == EADDRINUSE ? "; choose another with --port" : "");
    }
    return opened;
}

int address_listen(const config *config, problem *problem) {
    return open_socket(config->host, (unsigned)config->port, true, problem);
}

int address_connect(const config *config, problem *problem) {
    bool everywhere = strcmp(config->host, "0.0.0.0") == 0 || strcmp(config->host, "::") == 0;
    return open_socket(everywhere ? "127.0.0.1" : config->host, (unsigned)config->port, false,
                       problem);
}

unsigned address_describe(int listener, char url[URL_BYTES]) {
    struct sockaddr_storage address = {0};
    socklen_t size = sizeof address;
    char host[64] = "", port[8] = "";
    getsockname(listener, (struct sockaddr *)&address, &size);
    getnameinfo((struct sockaddr *)&address, size, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    snprintf(url, URL_BYTES, strchr(host, ':') ? "http://[%s]:%s" : "http://%s:%s", host, port);
    return (unsigned)strtoul(port, NULL, 10);
}
