#include "server/assets/store.h"

#include "server/log.h"

#include <errno.h>
#include <string.h>

typedef struct asset_hold {
    cached_asset *entry;
    struct asset_hold *next;
} asset_hold;

static bool not_found(problem *problem, const char *id) {
    asset_id parsed;
    return problem_set(problem, PROBLEM_ASSET_NOT_FOUND, "there is no asset \"%.80s\"; %s", id,
                       asset_id_parse(id, &parsed)
                           ? "upload it again with POST /v1/assets"
                           : "an id is the 64 hexadecimal digits that POST /v1/assets gave");
}

/* After a call on the folder has failed. */
static bool folder_problem(problem *problem, const asset_id *id) {
    return errno == ENOENT ? not_found(problem, id->text)
                           : problem_set(problem, PROBLEM_STORAGE,
                                         "the folder of --asset-dir cannot be used: %m");
}

/* Takes over the caller's use of the entry, which may be NULL. */
static const asset *hold(asset_user *user, cached_asset *entry, problem *problem) {
    if (!entry) {
        return NULL;
    }
    asset_hold *hold = rd_alloc(user->exchange->job, sizeof *hold);
    if (!hold) {
        cache_release(&user->store->cache, entry);
        problem_from_job(problem, user->exchange->job);
        return NULL;
    }
    *hold = (asset_hold){.entry = entry, .next = user->holds};
    user->holds = hold;
    return entry->asset;
}

void asset_release_all(asset_user *user) {
    for (; user->holds; user->holds = user->holds->next) {
        cache_release(&user->store->cache, user->holds->entry);
    }
}

void asset_cancel(asset_user *user) {
    pthread_mutex_lock(&user->store->cache.lock);
    if (user->building) {
        rd_job_cancel(user->building);
    }
    pthread_mutex_unlock(&user->store->cache.lock);
}

static void set_building(asset_user *user, rd_job *owner) {
    pthread_mutex_lock(&user->store->cache.lock);
    user->building = owner;
    pthread_mutex_unlock(&user->store->cache.lock);
}

/* Reads the exchange's files into an entry like `pattern`, and puts that in the cache. */
static cached_asset *parse(asset_user *user, exchange *exchange, cached_asset pattern) {
    pattern.owner = rd_job_create(
        &(rd_job_desc){.pool = rd_job_pool(exchange->job), .budget = rd_job_budget(exchange->job)});
    cached_asset *entry = pattern.owner ? rd_alloc(pattern.owner, sizeof *entry) : NULL;
    set_building(user, pattern.owner);
    if (entry && rd_job_continue(exchange->job)) {
        pattern.asset = exchange_read_asset(exchange, pattern.owner);
    }
    set_building(user, NULL);
    if (!rd_job_continue(exchange->job)) {
        problem_from_job(&exchange->problem, exchange->job);
    } else if (entry && pattern.asset) {
        *entry = pattern;
        if (cache_insert(&user->store->cache, entry)) {
            return entry;
        }
    }
    rd_job_destroy(pattern.owner);
    problem_set(&exchange->problem, PROBLEM_MEMORY_BUSY,
                "there is no memory free to keep the asset; try again");
    return NULL;
}

/* The entry that was parsed from the same content and notes, whichever writing of them it was. */
static cached_asset *acquire_alike(asset_cache *cache, const cached_asset *pattern) {
    cached_asset *entry = cache_acquire(cache, &pattern->id, NULL);
    if (entry && strcmp(entry->notes_hash.text, pattern->notes_hash.text) != 0) {
        cache_release(cache, entry);
        return NULL;
    }
    return entry;
}

static cached_asset *load(asset_user *user, cached_asset pattern, problem *problem) {
    rd_job *job = user->exchange->job;
    asset_cache *cache = &user->store->cache;
    exchange upload = {.job = job, .host = user->exchange->host};
    bytes content, notes;
    rd_job_leave(job);
    bool complete = folder_read(user->store->folder, &pattern.id, job, &content, &notes);
    int error = errno;
    asset_id actual;
    bool intact = rd_job_enter(job) && complete && asset_id_of(job, &content, 1, &actual) &&
                  strcmp(actual.text, pattern.id.text) == 0 &&
                  asset_id_of(job, &notes, 1, &pattern.notes_hash) &&
                  package_to_upload(content, notes, &upload);
    if (intact) {
        cached_asset *entry = acquire_alike(cache, &pattern);
        if (entry) {
            cache_restamp(cache, entry, pattern.stamp);
            return entry;
        }
        entry = parse(user, &upload, pattern);
        if (!entry) {
            problem_set(problem, upload.problem.code, "%s", upload.problem.detail);
        }
        return entry;
    }
    if (rd_job_status(job) != RD_OK) {
        problem_from_job(problem, job);
    } else if (!complete) {
        errno = error;
        folder_problem(problem, &pattern.id);
    } else {
        log_event("asset_damaged", "asset", pattern.id.text);
        not_found(problem, pattern.id.text);
    }
    return NULL;
}

/* A large file waits its turn, by when the first of a crowd has often loaded it for the rest. */
static cached_asset *load_in_turn(asset_user *user, cached_asset pattern, problem *problem) {
    const exchange_host *host = &user->exchange->host;
    double estimate_ms = (double)pattern.stamp.content.bytes / PARSED_BYTES_PER_MS;
    if (host->admit && !host->admit(host->context, estimate_ms, problem)) {
        return NULL;
    }
    cached_asset *entry = cache_acquire(&user->store->cache, &pattern.id, &pattern.stamp);
    return entry ? entry : load(user, pattern, problem);
}

const asset *asset_find(asset_user *user, const char *id, problem *problem) {
    asset_store *store = user->store;
    cached_asset wanted = {0};
    if (!asset_id_parse(id, &wanted.id)) {
        not_found(problem, id);
        return NULL;
    }
    for (const asset_hold *hold = user->holds; hold; hold = hold->next) {
        if (strcmp(hold->entry->id.text, wanted.id.text) == 0) {
            return hold->entry->asset;
        }
    }
    if (store->folder && !folder_find(store->folder, &wanted.id, &wanted.stamp)) {
        folder_problem(problem, &wanted.id);
        cache_remove(&store->cache, &wanted.id);
        cache_count_lookup(&store->cache, false);
        return NULL;
    }
    cached_asset *entry = cache_acquire(&store->cache, &wanted.id, &wanted.stamp);
    cache_count_lookup(&store->cache, entry != NULL);
    if (!entry && store->folder) {
        entry = load_in_turn(user, wanted, problem);
    } else if (!entry) {
        not_found(problem, id);
    }
    return hold(user, entry, problem);
}

/* Even an asset that was in memory: its file may have been removed or damaged since. */
static bool save(asset_user *user, cached_asset *entry, const package *package) {
    asset_store *store = user->store;
    exchange *exchange = user->exchange;
    folder_stamp stamp;
    rd_job_leave(exchange->job);
    if (!folder_write(store->folder, &entry->id, package) ||
        !folder_find(store->folder, &entry->id, &stamp)) {
        return problem_set(&exchange->problem, PROBLEM_STORAGE,
                           "the asset cannot be written to the folder of --asset-dir: %m");
    }
    cache_restamp(&store->cache, entry, stamp);
    return rd_job_enter(exchange->job) || problem_from_job(&exchange->problem, exchange->job);
}

const asset *asset_add(asset_user *user, asset_id *id) {
    asset_store *store = user->store;
    exchange *exchange = user->exchange;
    package package;
    cached_asset wanted = {0};
    if (!package_from_upload(exchange, &package) ||
        !asset_id_of(exchange->job, package.pieces, package.piece_count, &wanted.id) ||
        !asset_id_of(exchange->job, &package.notes, 1, &wanted.notes_hash)) {
        problem_from_job(&exchange->problem, exchange->job);
        return NULL;
    }
    *id = wanted.id;
    /* Only parsing checks the parameters. */
    cached_asset *entry = exchange->parameter_count ? NULL : acquire_alike(&store->cache, &wanted);
    entry = entry ? entry : parse(user, exchange, wanted);
    const asset *asset = hold(user, entry, &exchange->problem);
    return asset && (!store->folder || save(user, entry, &package)) ? asset : NULL;
}

bool asset_remove(asset_user *user, const char *id) {
    asset_store *store = user->store;
    problem *problem = &user->exchange->problem;
    asset_id parsed;
    if (!asset_id_parse(id, &parsed)) {
        return not_found(problem, id);
    }
    bool was_cached = cache_remove(&store->cache, &parsed);
    if (!store->folder) {
        return was_cached || not_found(problem, id);
    }
    rd_job_leave(user->exchange->job);
    return folder_remove(store->folder, &parsed) || folder_problem(problem, &parsed);
}
