#include "server/commands/commands.h"

#include "server/http/address.h"

#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

bool command_health(const config *config, problem *problem) {
    static const char question[] = "GET /readyz HTTP/1.0\r\n\r\n";
    int socket = address_connect(config, problem);
    if (socket < 0) {
        return false;
    }
    char answer[1024] = "";
    if (send(socket, question, strlen(question), 0) > 0) {
        recv(socket, answer, sizeof answer - 1, MSG_WAITALL);
    }
    close(socket);
    answer[strcspn(answer, "\r\n")] = '\0';
    return (strncmp(answer, "HTTP/", 5) == 0 && strstr(answer, " 200 ")) ||
           problem_set(problem, PROBLEM_DRAINING, "the daemon is not ready: %s",
                       *answer ? answer : "it does not answer");
}
