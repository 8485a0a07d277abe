#include "server/assets/cache.h"

#include <search.h>
#include <string.h>

static int by_id(const void *left, const void *right) {
    return memcmp(left, right, ASSET_ID_LENGTH);
}

void cache_init(asset_cache *cache) {
    *cache = (asset_cache){.lock = PTHREAD_MUTEX_INITIALIZER};
    TAILQ_INIT(&cache->by_use);
}

static cached_asset *find(asset_cache *cache, const asset_id *id) {
    cached_asset **node = tfind(id, &cache->tree, by_id);
    return node ? *node : NULL;
}

static void unlist(asset_cache *cache, cached_asset *entry) {
    tdelete(entry, &cache->tree, by_id);
    TAILQ_REMOVE(&cache->by_use, entry, link);
    entry->listed = false;
    if (entry->users == 0) {
        rd_job_destroy(entry->owner);
    }
}

cached_asset *cache_acquire(asset_cache *cache, const asset_id *id, const folder_stamp *stamp) {
    pthread_mutex_lock(&cache->lock);
    cached_asset *entry = find(cache, id);
    if (entry && stamp && memcmp(stamp, &entry->stamp, sizeof *stamp) != 0) {
        entry = NULL;
    }
    if (entry) {
        entry->users++;
        TAILQ_REMOVE(&cache->by_use, entry, link);
        TAILQ_INSERT_TAIL(&cache->by_use, entry, link);
    }
    pthread_mutex_unlock(&cache->lock);
    return entry;
}

bool cache_insert(asset_cache *cache, cached_asset *entry) {
    pthread_mutex_lock(&cache->lock);
    cached_asset *earlier = find(cache, &entry->id);
    if (earlier) {
        unlist(cache, earlier);
    }
    bool listed = tsearch(entry, &cache->tree, by_id) != NULL;
    entry->users = 1;
    entry->listed = listed;
    if (listed) {
        TAILQ_INSERT_TAIL(&cache->by_use, entry, link);
    }
    pthread_mutex_unlock(&cache->lock);
    return listed;
}

void cache_release(asset_cache *cache, cached_asset *entry) {
    pthread_mutex_lock(&cache->lock);
    bool abandoned = --entry->users == 0 && !entry->listed;
    pthread_mutex_unlock(&cache->lock);
    if (abandoned) {
        rd_job_destroy(entry->owner);
    }
}

void cache_restamp(asset_cache *cache, cached_asset *entry, folder_stamp stamp) {
    pthread_mutex_lock(&cache->lock);
    entry->stamp = stamp;
    pthread_mutex_unlock(&cache->lock);
}

bool cache_remove(asset_cache *cache, const asset_id *id) {
    pthread_mutex_lock(&cache->lock);
    cached_asset *entry = find(cache, id);
    if (entry) {
        unlist(cache, entry);
    }
    pthread_mutex_unlock(&cache->lock);
    return entry != NULL;
}

bool cache_evict(asset_cache *cache, size_t bytes) {
    size_t freed = 0;
    pthread_mutex_lock(&cache->lock);
    for (cached_asset *entry = TAILQ_FIRST(&cache->by_use), *next; entry && freed < bytes;
         entry = next) {
        next = TAILQ_NEXT(entry, link);
        if (entry->users == 0) {
            freed += rd_job_bytes(entry->owner);
            cache->counts.evictions++;
            unlist(cache, entry);
        }
    }
    pthread_mutex_unlock(&cache->lock);
    return freed > 0;
}

void cache_count_lookup(asset_cache *cache, bool hit) {
    pthread_mutex_lock(&cache->lock);
    cache->counts.hits += hit;
    cache->counts.misses += !hit;
    pthread_mutex_unlock(&cache->lock);
}

/* Bytes are summed afresh, because a mesh grows when it is first ray cast. */
asset_counts cache_counts(asset_cache *cache) {
    pthread_mutex_lock(&cache->lock);
    asset_counts counts = cache->counts;
    for (cached_asset *entry = TAILQ_FIRST(&cache->by_use); entry;
         entry = TAILQ_NEXT(entry, link)) {
        counts.assets++;
        counts.bytes += rd_job_bytes(entry->owner);
    }
    pthread_mutex_unlock(&cache->lock);
    return counts;
}
