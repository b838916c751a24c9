/* The vector kernels for the instruction set that LANES, TARGET and NAME describe. */
#include "vector.h"

#include "blocks.h"
#include "boxes.h"
#include "marginal.h"
#include "outliers.h"
#include "rough.h"
#include "solve.h"
#include "spread.h"
#include "sums.h"

static const InstructionSet NAME(kernels) = {
    LABEL, NAME(solve), NAME(direct_sums), NAME(even_sums), NAME(mode_sums), NAME(spread),
    NAME(phasors), NAME(harmonics), NAME(strengths), NAME(invert),
    LANES, NAME(marginalise), NAME(influence), NAME(information), NAME(combine),
    NAME(weigh_outliers), NAME(boxes), NAME(rough_fits),
};

#undef LABEL
#undef LANE
#undef LANES
#undef MASK
#undef NAME
#undef TARGET
