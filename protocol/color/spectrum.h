/* A colour's place on the CIE 1931 chromaticity diagram. */
#ifndef PROTOCOL_COLOR_SPECTRUM_H
#define PROTOCOL_COLOR_SPECTRUM_H

#include "protocol/color/models.h"

typedef struct spectral_place {
    double wavelength_nm; /* dominant; minus the complementary one for a purple; NaN for a grey */
    double purity;        /* of excitation: 0 at the white, 1 on the diagram's edge */
} spectral_place;

spectral_place spectrum_locate(chromaticity color, chromaticity white);

#endif
