/* The materials of files, as Phong materials that look close. */
#ifndef PROTOCOL_IMPORT_READER_MATERIAL_H
#define PROTOCOL_IMPORT_READER_MATERIAL_H

#include "protocol/import/reader/reader.h"

/* Opaque white with a mild highlight: what a file that gives only colours gets. */
wire_material material_plain(void);

/* Adds a plain material of that colour to the result. */
uint32_t material_add_color(reader *reader, const float rgb[3]);

void material_set_color(float color[3], const double rgb[3]);

/* For the older formats, once the texture is set. `rgb` is NULL where the file gives none, and
 * `has_map` says whether it names a texture, found or not. */
void material_set_diffuse(wire_material *material, const double *rgb, bool has_map);
void material_set_emissive_texture(wire_material *material, uint32_t texture);

/* Sets the highlight by glTF's model, once the diffuse colour and the texture are set. */
void material_set_metal(const reader *reader, wire_material *material, double metallic,
                        double roughness);

/* Sets the highlight of a physically based surface that reflects `reflectance` head-on. */
void material_set_gloss(wire_material *material, const double reflectance[3], double roughness);

/* Sets the highlight from a file's own specular colour and Blinn-Phong exponent. */
void material_set_phong(wire_material *material, const double specular[3], double exponent);

#endif
