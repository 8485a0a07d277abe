/* Where jobs get their memory. */
#ifndef RENDERER_BASE_BUDGET_H
#define RENDERER_BASE_BUDGET_H

#include "renderer/rasterd.h"

/* The address sanitizer can only watch blocks that come straight from malloc. */
#if defined(__SANITIZE_ADDRESS__)
#define MEMORY_IS_WATCHED 1
#elif defined(__has_feature)
#define MEMORY_IS_WATCHED __has_feature(address_sanitizer)
#else
#define MEMORY_IS_WATCHED 0
#endif

enum { CACHE_LINE = 64 };

typedef struct span {
    void *start; /* aligned to a cache line */
    size_t bytes;
} span;

bool budget_charge(rd_budget *budget, size_t bytes);
void budget_refund(rd_budget *budget, size_t bytes);

/* What budget_take would charge for fresh memory. */
size_t budget_rounded(size_t bytes);

/* Charged memory of at least that size; `start` is NULL on failure. */
span budget_take(rd_budget *budget, size_t bytes);
void budget_give_back(rd_budget *budget, span memory);

bool budget_injects_failure(const rd_budget *budget);

#endif
