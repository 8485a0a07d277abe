/* Assets by id: parsed once, kept in memory while there is room, and in a folder if there is one.
 * With a folder, it alone says which assets exist, so replicas that share it agree. */
#ifndef SERVER_ASSETS_STORE_H
#define SERVER_ASSETS_STORE_H

#include "server/assets/cache.h"

/* About what parsing manages on one core, at its slowest. */
enum { PARSED_BYTES_PER_MS = 150000 };

typedef struct asset_store {
    asset_cache cache;
    const char *folder; /* may be NULL */
} asset_store;

/* One exchange's use of the store, from the thread that drives its job, which has entered. */
typedef struct asset_user {
    asset_store *store;
    exchange *exchange;
    struct asset_hold *holds; /* what it was given stays in memory until released */
    rd_job *building;         /* the job of an asset being read; under the cache's lock */
} asset_user;

const asset *asset_find(asset_user *user, const char *id, problem *problem);
void asset_release_all(asset_user *user);

/* From any thread, after cancelling the exchange's job: stops an asset that it is reading. */
void asset_cancel(asset_user *user);

/* These set the exchange's problem when they fail. Adding takes the exchange's files. */
const asset *asset_add(asset_user *user, asset_id *id);
bool asset_remove(asset_user *user, const char *id);

#endif
