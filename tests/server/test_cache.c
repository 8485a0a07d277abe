#include "server/assets/cache.h"
#include "tests/support/suite.h"

static rd_budget *budget;
static asset_cache cache;

static void set_up(void) {
    budget = rd_budget_create(&(rd_budget_desc){0});
    cache_init(&cache);
}

static void tear_down(void) {
    cache_evict(&cache, SIZE_MAX);
    ck_assert_uint_eq(rd_budget_used(budget), 0);
    rd_budget_destroy(budget);
}

static cached_asset *insert(char name) {
    rd_job *owner = rd_job_create(&(rd_job_desc){.budget = budget});
    cached_asset *entry = rd_alloc(owner, sizeof *entry);
    *entry = (cached_asset){.id = {{name}}, .owner = owner};
    ck_assert(cache_insert(&cache, entry));
    return entry;
}

static bool use(char name) {
    cached_asset *entry = cache_acquire(&cache, &(asset_id){{name}}, NULL);
    if (entry) {
        cache_release(&cache, entry);
    }
    return entry != NULL;
}

START_TEST(eviction_goes_by_last_use_and_spares_what_is_in_use) {
    cached_asset *held = insert('a');
    cache_release(&cache, insert('b'));
    cache_release(&cache, insert('c'));
    ck_assert(use('b') && cache_evict(&cache, 1));
    ck_assert(!use('c') && use('b'));
    ck_assert(cache_evict(&cache, SIZE_MAX) && !cache_evict(&cache, 1) && use('a'));
    cache_release(&cache, held);
}
END_TEST

START_TEST(an_entry_in_use_outlives_replacement_and_removal) {
    cached_asset *first = insert('a');
    size_t bytes_each = rd_budget_used(budget);
    cached_asset *second = insert('a');
    ck_assert(cache_remove(&cache, &second->id) && !use('a'));
    ck_assert_uint_eq(rd_budget_used(budget), 2 * bytes_each);
    cache_release(&cache, first);
    cache_release(&cache, second);
    ck_assert_uint_eq(rd_budget_used(budget), 0);
}
END_TEST

void test_suite(TCase *tests) {
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, eviction_goes_by_last_use_and_spares_what_is_in_use);
    tcase_add_test(tests, an_entry_in_use_outlives_replacement_and_removal);
}
