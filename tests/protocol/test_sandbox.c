/* What a confined process can and cannot do. Each attempt runs in a process of its own. */
#include "protocol/import/child/sandbox.h"
#include "tests/support/suite.h"

#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ALLOWED, REFUSED, BROKEN, MEBIBYTE = 1 << 20 };

static long make_socket(void) {
    return socket(AF_UNIX, SOCK_STREAM, 0);
}

static long make_process(void) {
    return syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
}

static long run_program(void) {
    return syscall(SYS_execve, "", NULL, NULL);
}

static long signal_own_group(void) {
    return kill(0, 0);
}

static long read_limit(void) {
    return syscall(SYS_prlimit64, 0, RLIMIT_DATA, NULL, &(struct rlimit){0});
}

static long remove_file(void) {
    return unlink("");
}

static long open_file(void) {
    return syscall(SYS_openat, -1, "", 0);
}

static long map(size_t size, int protection, int flags) {
    return mmap(NULL, size, protection, flags | MAP_ANONYMOUS, -1, 0) == MAP_FAILED ? -1 : 0;
}

static long map_shared(void) {
    return map(MEBIBYTE, PROT_READ | PROT_WRITE, MAP_SHARED);
}

static long map_code(void) {
    return map(MEBIBYTE, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE);
}

static long map_stack(void) {
    return map(MEBIBYTE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_GROWSDOWN);
}

static long map_data(void) {
    return map(MEBIBYTE, PROT_READ | PROT_WRITE, MAP_PRIVATE);
}

static int outcome_of(long (*attempt)(void), bool confined) {
    sandbox sandbox;
    ck_assert(sandbox_prepare(&sandbox));
    pid_t child = fork();
    if (child == 0) {
        bool ready = !confined || sandbox_enter(&sandbox);
        int outcome = !ready ? BROKEN : attempt() == -1 && errno == EPERM ? REFUSED : ALLOWED;
        syscall(SYS_exit_group, outcome);
    }
    int status;
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    return WIFEXITED(status) ? WEXITSTATUS(status) : BROKEN;
}

/* Those from FOR_TOOLS on are what sanitizers and coverage need. */
static long (*const FORBIDDEN[])(void) = {make_socket, make_process, run_program, signal_own_group,
                                          read_limit,  remove_file,  open_file,   map_shared,
                                          map_code,    map_stack};
enum { FOR_TOOLS = 6 };

START_TEST(refuses_what_it_would_otherwise_be_allowed) {
    ck_assert_int_eq(outcome_of(FORBIDDEN[_i], false), ALLOWED);
    ck_assert_int_eq(outcome_of(FORBIDDEN[_i], true), REFUSED);
}
END_TEST

START_TEST(allows_private_memory) {
    ck_assert_int_eq(outcome_of(map_data, true), ALLOWED);
}
END_TEST

void test_suite(TCase *tests) {
    int count = sandbox_is_instrumented() ? FOR_TOOLS : sizeof FORBIDDEN / sizeof *FORBIDDEN;
    tcase_add_loop_test(tests, refuses_what_it_would_otherwise_be_allowed, 0, count);
    tcase_add_test(tests, allows_private_memory);
}
