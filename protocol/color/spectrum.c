#include "protocol/color/spectrum.h"

#include <math.h>

enum { FIRST_NM = 380, STEP_NM = 5 };

/* The spectral locus from 380 to 700 nm, past which it stands still. Computed from the
 * colour-matching functions of the CIE 1931 2-degree standard observer, published by the
 * International Commission on Illumination, as tabulated in colord's CIE1931-2deg-XYZ.cmf. */
static const chromaticity locus[] = {
    {0.17411, 0.00496}, {0.17401, 0.00498}, {0.17380, 0.00492}, {0.17356, 0.00492},
    {0.17334, 0.00480}, {0.17302, 0.00478}, {0.17258, 0.00480}, {0.17209, 0.00483},
    {0.17141, 0.00510}, {0.17030, 0.00579}, {0.16888, 0.00690}, {0.16690, 0.00856},
    {0.16441, 0.01086}, {0.16110, 0.01379}, {0.15664, 0.01770}, {0.15099, 0.02274},
    {0.14396, 0.02970}, {0.13550, 0.03988}, {0.12412, 0.05780}, {0.10959, 0.08684},
    {0.09129, 0.13270}, {0.06871, 0.20072}, {0.04539, 0.29498}, {0.02346, 0.41270},
    {0.00817, 0.53842}, {0.00386, 0.65482}, {0.01387, 0.75019}, {0.03885, 0.81202},
    {0.07430, 0.83380}, {0.11416, 0.82621}, {0.15472, 0.80586}, {0.19288, 0.78163},
    {0.22962, 0.75433}, {0.26578, 0.72432}, {0.30160, 0.69231}, {0.33736, 0.65885},
    {0.37310, 0.62445}, {0.40874, 0.58961}, {0.44406, 0.55471}, {0.47877, 0.52020},
    {0.51249, 0.48659}, {0.54479, 0.45443}, {0.57515, 0.42423}, {0.60293, 0.39650},
    {0.62704, 0.37249}, {0.64823, 0.35139}, {0.66576, 0.33401}, {0.68008, 0.31975},
    {0.69150, 0.30834}, {0.70061, 0.29930}, {0.70792, 0.29203}, {0.71403, 0.28593},
    {0.71903, 0.28093}, {0.72303, 0.27695}, {0.72599, 0.27401}, {0.72827, 0.27173},
    {0.72997, 0.27003}, {0.73109, 0.26891}, {0.73199, 0.26801}, {0.73272, 0.26728},
    {0.73342, 0.26658}, {0.73405, 0.26595}, {0.73439, 0.26561}, {0.73459, 0.26541},
    {0.73469, 0.26531},
};

enum { LOCUS_POINTS = sizeof locus / sizeof *locus };

typedef struct crossing {
    double place;    /* among the points of the locus; past the last, on the line of purples */
    double distance; /* in lengths of the direction */
} crossing;

/* Where a ray from the white leaves the diagram. */
static crossing cross_edge(chromaticity white, chromaticity direction) {
    for (int i = 0; i < LOCUS_POINTS; i++) {
        chromaticity from = locus[i], to = locus[(i + 1) % LOCUS_POINTS];
        double from_side = direction.x * (from.y - white.y) - direction.y * (from.x - white.x);
        double to_side = direction.x * (to.y - white.y) - direction.y * (to.x - white.x);
        /* The locus runs clockwise, so ahead of the white it passes from left to right. */
        if (from_side >= 0 && to_side < 0) {
            double share = from_side / (from_side - to_side);
            double x = from.x + (to.x - from.x) * share - white.x;
            double y = from.y + (to.y - from.y) * share - white.y;
            return (crossing){i + share, hypot(x, y) / hypot(direction.x, direction.y)};
        }
    }
    return (crossing){NAN, INFINITY};
}

spectral_place spectrum_locate(chromaticity color, chromaticity white) {
    chromaticity direction = {color.x - white.x, color.y - white.y};
    if (hypot(direction.x, direction.y) < 1e-6) {
        return (spectral_place){NAN, 0};
    }
    crossing ahead = cross_edge(white, direction);
    double wavelength = FIRST_NM + STEP_NM * ahead.place;
    if (ahead.place > LOCUS_POINTS - 1) {
        crossing behind = cross_edge(white, (chromaticity){-direction.x, -direction.y});
        wavelength = -(FIRST_NM + STEP_NM * behind.place);
    }
    return (spectral_place){wavelength, 1 / ahead.distance};
}
