/* The stages of the pipeline, as the kernels see each other. */
#ifndef RENDERER_KERNELS_STAGES_H
#define RENDERER_KERNELS_STAGES_H

#include "renderer/frame/tile.h"
#include "renderer/kernels/vector/functions.h"

#ifndef INSTRUCTION_SET
#define INSTRUCTION_SET baseline
#endif

/* Follows a declaration, and gives each instruction set's copy a name of its own for the linker. */
#define KERNEL(name) __asm__(#name "_" QUOTED_VALUE(INSTRUCTION_SET))
#define QUOTED_VALUE(macro) QUOTED(macro)
#define QUOTED(text) #text

/* Geometry: culls the chunk's packets, and bins the rest. */
void bin_chunk(chunk *chunk) KERNEL(bin_chunk);

/* Visibility: empties the tile's keys and slots; draws its entries into them. */
void clear_tile(tile *tile) KERNEL(clear_tile);
void zbuffer_fill(tile *tile) KERNEL(zbuffer_fill);

/* Makes the next fill find what lies behind these samples. The first call of a tile starts from
 * nothing peeled. */
void start_peeling(tile *tile) KERNEL(start_peeling);
void peel(tile *tile, unsigned at, vmask lanes) KERNEL(peel);

/* Shading. Fragments are the tile's samples as they lie, or those of its fragment arrays. */
typedef enum shade_goal {
    SHADE_PIXELS,  /* opaque, encoded colours, to tile->pixels */
    SHADE_LIGHT,   /* intensities and alpha, to tile->shaded */
    SHADE_NORMALS, /* to tile->shaded */
    SHADE_HOLES,   /* 1 where there is a hole, else 0, to tile->shaded[3] */
} shade_goal;

bool shade_samples(tile *tile, shade_goal goal) KERNEL(shade_samples);
bool shade_fragments(tile *tile, unsigned count) KERNEL(shade_fragments);

/* Resolving: shades the samples and blends them, by pixel, into tile->pixels. Layers go
 * from front to back; add_layer returns whether anything could show behind this one. */
void resolve_opaque(tile *tile) KERNEL(resolve_opaque);
void start_layers(tile *tile) KERNEL(start_layers);
bool add_layer(tile *tile) KERNEL(add_layer);
void finish_layers(tile *tile) KERNEL(finish_layers);

/* Output: copies tile->pixels to the colour image; writes every other wanted image; writes them all
 * for a tile with nothing in it. They may leave streams to be finished. */

void write_color(const tile *tile) KERNEL(write_color);
void write_data(tile *tile) KERNEL(write_data);
void write_empty(const tile *tile) KERNEL(write_empty);

#endif
