/* What the kernels are given. module.c fills these in from checked buffers. */
#include <stddef.h>
#include <stdint.h>

/* Values made at a time from one window of samples, as in interpolation.py. */
#define ROW 48
#define MARGIN 9
#define TILE (4 * ROW)
/* The widest vector, in doubles. Workspaces are sized and aligned for it. */
#define MOST_LANES 8

/* One vector's sums at one harmonic: complex values, or samples to interpolate. */
typedef struct {
    const double *values;
    ptrdiff_t set_stride; /* in doubles, from one data set to the next */
    const double *weights; /* (taps, ROW), or NULL where no interpolation is needed */
    ptrdiff_t taps, samples;
} Track;

typedef struct {
    /* Every vector for each of the nterms harmonics, then the weights alone for
       as many more. */
    const Track *tracks;
    ptrdiff_t nterms, vectors, sets, start, stop;
    int has_offset;
    const double *ridge; /* (sets, 2 nterms) */
    double least_eigenvalue, most_removed;
    double *removed, *log_determinant, *smallest; /* (sets, stop - start) */
    int64_t *suspects;
    double *work;
} SolveJob;

typedef struct {
    const double *t, *vectors, *frequency; /* vectors: (count, points) */
    ptrdiff_t points, count, sets, size, nterms;
    double *sums; /* complex: (nterms, count, size), then (nterms, sets, size) */
    double *work;
} DirectJob;

typedef struct {
    const double *cycles, *strengths; /* strengths: complex (count, points) */
    ptrdiff_t points, count, modes, harmonic; /* the last multiplies the cycles */
    double *sums; /* complex (count, modes), from mode -(modes / 2) upward */
    double *work;
} ModesJob;

/* As in spreading.py. */
#define WIDTH 16
#define DEGREE 11
typedef struct {
    const double *cycles, *strengths, *polynomials; /* the last: (DEGREE + 1, WIDTH / 2) */
    ptrdiff_t points, count, length;
    double *cells; /* complex (count, length + WIDTH) */
} SpreadJob;

/* Linear models in celerite noise. A complex term takes two places in `rank`, after
   the `real` ones. The shapes are those of engines/marginal.py. */
typedef struct {
    ptrdiff_t sets, points, columns, real, rank, count, clocks;
    const double *intervals, *white, *amplitudes, *rates, *design, *mean, *ridge, *vectors;
    double *totals, *shift, *root, *influence, *by_point, *information, *overlaps;
    double *store, *work, *history;
} MarginalJob;
#define POINT_OUTPUTS 4
/* Points are read in batches, and multiplied in tiles. */
#define BATCH 32
#define TILE_ROWS 8
#define PADDED(count) (((count) + TILE_ROWS - 1) / TILE_ROWS * TILE_ROWS)
/* The most terms for which the kernels are compiled specially. */
#define MOST_KNOWN 6
#define TERMS(job) (((job)->real + (job)->rank) / 2)

#define RUNGS 6
#define SHARES 4
typedef struct {
    ptrdiff_t points;
    const double *white, *inflation, *alpha, *precision;
    const double *factors, *rungs, *shares, *log_prior;
    double *new_inflation, *probability, *work;
} OutlierJob;

/* `pairs` has each point's weight, and that times its value. `room` is the most bins. */
typedef struct {
    ptrdiff_t points, n_periods, n_lengths, room;
    const double *t, *pairs, *periods, *lengths;
    double width, *out, *work;
} BoxJob;

/* Complex sums, by harmonic: `window` has the weights', then each null term's. */
typedef struct {
    ptrdiff_t nterms, nulls, size;
    int has_offset;
    const float *window, *data;
    const double *ridges;
    float *fits, *work;
} RoughJob;
#define STRIP 64

/* Points that direct sums take at a time. */
#define CHUNK 64

#define SOLVE_WORK(nterms, vectors)                                  \
    ((nterms) * ((vectors) + 1) * 2 * TILE +                         \
     MOST_LANES * ((2 * (nterms) + 6) * ((vectors) + 2 * (nterms)) + \
                   8 * (nterms) + 2))
#define DIRECT_WORK(nterms, rows) (MOST_LANES * (4 * CHUNK + 2 * (nterms) * (rows)))
#define INVERT_WORK(size) ((size) * ((size) + MOST_LANES + 1))
/* The modes on each side of a centre: whole pairs of the widest vectors. */
#define HALF_RUN 16
#define MODES_WORK(count) (2 * CHUNK * (HALF_RUN + 3 + (count)))
#define EVEN_WORK(count, points) (MODES_WORK(count) + 2 * (points) * (1 + (count)))

typedef struct {
    const char *name;
    ptrdiff_t (*solve)(const SolveJob *);
    void (*direct_sums)(const DirectJob *);
    void (*even_sums)(const DirectJob *, double step);
    void (*mode_sums)(const ModesJob *);
    void (*spread)(const SpreadJob *);
    void (*phasors)(const double *cycles, ptrdiff_t size, double *out);
    void (*harmonics)(const double *frequency, ptrdiff_t size, const double *t,
                      ptrdiff_t points, ptrdiff_t nterms, double *out);
    void (*strengths)(const double *t, const double *vectors, ptrdiff_t points,
                      ptrdiff_t count, double centre, double spacing, double beta,
                      double *out);
    double (*invert)(double *matrix, ptrdiff_t size, double *work);
    ptrdiff_t lanes;
    void (*marginalise)(const MarginalJob *);
    void (*influence)(const MarginalJob *);
    void (*information)(const MarginalJob *);
    void (*combine)(const double *weights, const double *rows, ptrdiff_t count, ptrdiff_t size,
                    ptrdiff_t points, double *out);
    double (*weigh_outliers)(const OutlierJob *);
    void (*boxes)(const BoxJob *);
    void (*rough_fits)(const RoughJob *);
} InstructionSet;
