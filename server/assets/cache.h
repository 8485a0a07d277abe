/* The assets that are in memory, by id and by last use. Any thread may call. */
#ifndef SERVER_ASSETS_CACHE_H
#define SERVER_ASSETS_CACHE_H

#include "server/assets/folder.h"

#include <pthread.h>
#include <sys/queue.h>

/* It lives in its own job's memory. */
typedef struct cached_asset {
    asset_id id; /* first: the tree compares entries as ids */
    rd_job *owner;
    const asset *asset;
    asset_id notes_hash;

    folder_stamp stamp; /* this and the rest are guarded by the cache's lock */
    size_t users;
    bool listed;
    TAILQ_ENTRY(cached_asset) link;
} cached_asset;

typedef struct asset_counts {
    uint64_t assets, bytes, hits, misses, evictions;
} asset_counts;

typedef struct asset_cache {
    pthread_mutex_t lock;
    void *tree;
    TAILQ_HEAD(, cached_asset) by_use; /* the least recent first */
    asset_counts counts;
} asset_cache;

void cache_init(asset_cache *cache);

/* Both leave the caller using the entry, which stays whole until released. Acquiring passes over
 * an entry with another stamp, if given one. Inserting replaces an entry with the same id. */
cached_asset *cache_acquire(asset_cache *cache, const asset_id *id, const folder_stamp *stamp);
bool cache_insert(asset_cache *cache, cached_asset *entry);
void cache_release(asset_cache *cache, cached_asset *entry);

void cache_restamp(asset_cache *cache, cached_asset *entry, folder_stamp stamp);
bool cache_remove(asset_cache *cache, const asset_id *id);

/* Frees entries that are not in use, until so many bytes are free. Returns whether it freed any. */
bool cache_evict(asset_cache *cache, size_t bytes);

void cache_count_lookup(asset_cache *cache, bool hit);
asset_counts cache_counts(asset_cache *cache);

#endif
