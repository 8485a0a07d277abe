#include "protocol/import/child/sandbox.h"

#include <errno.h>
#include <linux/seccomp.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

/* A backstop for a worker whose request has no deadline. */
enum { MAX_CPU_SECONDS = 600 };

/* Each is linked only into builds that have its tool. */
extern void address_sanitizer(void) __asm__("__asan_init") __attribute__((weak));
extern void thread_sanitizer(void) __asm__("__tsan_init") __attribute__((weak));
extern void write_coverage(void) __asm__("__gcov_exit") __attribute__((weak));

bool sandbox_is_instrumented(void) {
    return address_sanitizer || thread_sanitizer || write_coverage;
}

void sandbox_save_coverage(void) {
    if (write_coverage) {
        write_coverage();
    }
}

static bool allow(scmp_filter_ctx filter, const int *calls, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (seccomp_rule_add(filter, SCMP_ACT_ALLOW, calls[i], 0) != 0) {
            return false;
        }
    }
    return true;
}

/* RLIMIT_DATA counts only private, writable memory, so no other kind may be made. */
static bool allow_counted_memory(scmp_filter_ctx filter) {
    return seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(mmap), 2,
                            SCMP_A2(SCMP_CMP_EQ, PROT_READ | PROT_WRITE, 0),
                            SCMP_A3(SCMP_CMP_EQ, MAP_PRIVATE | MAP_ANONYMOUS, 0)) == 0 &&
           seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(mremap), 1,
                            SCMP_A3(SCMP_CMP_EQ, MREMAP_MAYMOVE, 0)) == 0 &&
           seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(madvise), 1,
                            SCMP_A2(SCMP_CMP_EQ, MADV_HUGEPAGE, 0)) == 0;
}

static bool add_rules(scmp_filter_ctx filter) {
    static const int always[] = {SCMP_SYS(read),         SCMP_SYS(write),    SCMP_SYS(brk),
                                 SCMP_SYS(munmap),       SCMP_SYS(exit),     SCMP_SYS(exit_group),
                                 SCMP_SYS(rt_sigreturn), SCMP_SYS(getrandom)};
    static const int for_tools[] = {
        SCMP_SYS(mmap),        SCMP_SYS(mremap),       SCMP_SYS(mprotect),       SCMP_SYS(madvise),
        SCMP_SYS(sigaltstack), SCMP_SYS(getpid),       SCMP_SYS(gettid),         SCMP_SYS(futex),
        SCMP_SYS(sched_yield), SCMP_SYS(rt_sigaction), SCMP_SYS(rt_sigprocmask), SCMP_SYS(pipe2),
        SCMP_SYS(close),       SCMP_SYS(clock_gettime)};
    static const int for_coverage[] = {SCMP_SYS(openat), SCMP_SYS(fcntl), SCMP_SYS(lseek),
                                       SCMP_SYS(fstat), SCMP_SYS(newfstatat)};
    /* C++ libraries initialise their statics with pthread_once, which wakes nobody but must not
     * fail. */
    return allow(filter, always, sizeof always / sizeof *always) &&
           (sandbox_is_instrumented()
                ? allow(filter, for_tools, sizeof for_tools / sizeof *for_tools)
                : allow_counted_memory(filter) &&
                      seccomp_rule_add(filter, SCMP_ACT_ERRNO(0), SCMP_SYS(futex), 0) == 0) &&
           (!write_coverage ||
            allow(filter, for_coverage, sizeof for_coverage / sizeof *for_coverage));
}

bool sandbox_prepare(sandbox *sandbox) {
    int ends[2];
    if (pipe(ends) != 0) {
        return false;
    }
    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ERRNO(EPERM));
    bool exported = filter && add_rules(filter) && seccomp_export_bpf(filter, ends[1]) == 0;
    ssize_t size = exported ? read(ends[0], sandbox->program, sizeof sandbox->program) : -1;
    seccomp_release(filter);
    close(ends[0]);
    close(ends[1]);
    sandbox->length = (unsigned short)((size_t)size / sizeof *sandbox->program);
    return size > 0 && (size_t)size < sizeof sandbox->program;
}

bool sandbox_enter(const sandbox *sandbox) {
    struct sock_fprog program = {sandbox->length, (struct sock_filter *)sandbox->program};
    /* Either fails only where the limit is already lower. */
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    setrlimit(RLIMIT_CPU, &(struct rlimit){MAX_CPU_SECONDS, MAX_CPU_SECONDS});
    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0;
}
