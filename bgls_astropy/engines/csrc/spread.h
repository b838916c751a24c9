/* Points onto the cells of an FFT; see spreading.py. Included once per instruction set. */

#define add_point NAME(add_point)
INLINE void add_point(const SpreadJob *job, ptrdiff_t i, ptrdiff_t cell, double place) {
    enum { HALF = WIDTH / 2 };
    double weights[2 * WIDTH];
    const double square = place * place;
    UNROLL_LANES
    for (int j = 0; j < HALF; j += LANES) {
        const double *power = job->polynomials + j + (DEGREE - 1) * HALF;
        vec even = load(power), odd = load(power + HALF);
        UNROLL
        for (int k = 1; 2 * k < DEGREE; k++) {
            even = even * square + load(power - 2 * k * HALF);
            odd = odd * square + load(power - (2 * k - 1) * HALF);
        }
        /* The kernel is symmetric, so one half's polynomials give the other's. */
        const vec before = even + odd * place, after = reversed(even - odd * place);
        store_complex(weights + 2 * j, before, before, LANES);
        store_complex(weights + 2 * (WIDTH - LANES - j), after, after, LANES);
    }
    for (ptrdiff_t v = 0; v < job->count; v++) {
        const double *h = job->strengths + 2 * (v * job->points + i);
        double *out = job->cells + 2 * (v * (job->length + WIDTH) + cell);
        double repeated[2 * LANES];
        store_complex(repeated, splat(h[0]), splat(h[1]), LANES);
        const vec first = load(repeated), second = load(repeated + LANES);
        UNROLL_LANES
        for (int j = 0; j < 2 * WIDTH; j += 2 * LANES) {
            store_some(out + j, load(out + j) + first * load(weights + j), LANES);
            store_some(out + j + LANES, load(out + j + LANES) + second * load(weights + j + LANES), LANES);
        }
    }
}

static TARGET void NAME(spread)(const SpreadJob *given) {
    /* Neighbours overlap, and would wait for each other's stores: runs take turns. */
    enum { RUNS = 8 };
    const SpreadJob job = *given;
    const ptrdiff_t run = (job.points + RUNS - 1) / RUNS;
    for (ptrdiff_t k = 0; k < run; k++)
        for (ptrdiff_t i = k; i < job.points; i += run) {
            double turn = job.cycles[i] - ((job.cycles[i] + ROUNDER) - ROUNDER);
            /* Whatever the input, NaN included, the cell stays on the grid. */
            if (!(fabs(turn) <= 0.5)) turn = 0;
            const double x = turn * (double)job.length, whole = ((x - 0.5) + ROUNDER) - ROUNDER;
            const ptrdiff_t cell = (ptrdiff_t)whole - (WIDTH / 2 - 1);
            add_point(&job, i, cell < 0 ? cell + job.length : cell, 2 * (x - whole) - 1);
        }
}
