/* Which instruction sets this CPU has. */
#ifndef RENDERER_BASE_SIMD_H
#define RENDERER_BASE_SIMD_H

#include "renderer/rasterd.h"

rd_simd simd_best(void);

#endif
