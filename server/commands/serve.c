#include "server/commands/commands.h"

#include "server/http/address.h"
#include "server/http/service.h"
#include "server/log.h"

#include <malloc.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

/* Call before any thread starts, so that all inherit the mask. */
static int catch_signals(void) {
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    return signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
}

static void log_start(const engine *engine, int listener) {
    char url[URL_BYTES];
    unsigned port = address_describe(listener, url);
    log_line line;
    log_begin(&line, "listening");
    log_text(&line, "url", url);
    log_number(&line, "port", port);
    log_text(&line, "version", RD_VERSION);
    log_number(&line, "threads", rd_pool_threads(engine->pool));
    log_text(&line, "simd", rd_simd_name(rd_pool_simd(engine->pool)));
    log_number(&line, "max_memory", (double)engine->config->max_memory_bytes);
    log_end(&line);
}

bool command_serve(const config *config, problem *problem) {
    int signals = catch_signals();
    if (signals < 0) {
        return problem_set(problem, PROBLEM_INTERNAL, "cannot catch signals: %m");
    }
#ifdef M_ARENA_MAX
    /* Threads outnumber the cores that they take turns on, and each would keep a heap of its own.
     */
    mallopt(M_ARENA_MAX, (int)config->threads + 1);
#endif
    engine engine = {0};
    int listener = address_listen(config, problem);
    if (listener >= 0) {
        if (engine_start(&engine, config, true, problem)) {
            log_start(&engine, listener);
            service_run(&engine, listener, signals, problem);
        }
        engine_stop(&engine);
    }
    close(signals);
    if (!problem->code) {
        log_event("stopped", "", "");
    }
    return !problem->code;
}
