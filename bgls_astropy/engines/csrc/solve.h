/* From samples of the sums to the fit, in one pass: interpolation, normal
 * equations, accuracy screen and logarithm. Included once per instruction set.
 *
 * Its twin in NumPy is projection/normal_equations.py. A tile is four rows of
 * frequencies; each track has a tile of cosine sums, then one of sine sums.
 */

/* So many rows of a track from `row` on, a vector of each at a time. Any that the
   tile has beyond them repeat the last. */
#define interpolate NAME(interpolate)
INLINE void interpolate(const Track *track, const double *values, ptrdiff_t row,
                        ptrdiff_t rows, double *tile) {
    const ptrdiff_t stride = 2 * track->samples;
    const double *a = values + row * stride + 2, *b = a + stride * (rows > 1);
    const double *c = b + stride * (rows > 2), *d = c + stride * (rows > 3);
    for (ptrdiff_t at = 0; at < ROW; at += LANES) {
        /* Beyond these taps the kernel is zero. */
        ptrdiff_t tap = at * track->samples / ROW;
        ptrdiff_t end = (at + LANES - 1) * track->samples / ROW + 2 * MARGIN + 1;
        if (end > track->taps) end = track->taps;
        vec ar = splat(0), ai = ar, br = ar, bi = ar, cr = ar, ci = ar, dr = ar, di = ar;
        for (; tap < end; tap++) {
            const vec w = load(track->weights + tap * ROW + at);
            ar += w * a[2 * tap], ai += w * a[2 * tap + 1];
            br += w * b[2 * tap], bi += w * b[2 * tap + 1];
            cr += w * c[2 * tap], ci += w * c[2 * tap + 1];
            dr += w * d[2 * tap], di += w * d[2 * tap + 1];
        }
        vec *real = (vec *)(tile + at), *imag = (vec *)(tile + TILE + at);
        enum { NEXT = ROW / LANES };
        real[0] = ar, real[NEXT] = br, real[2 * NEXT] = cr, real[3 * NEXT] = dr;
        imag[0] = ai, imag[NEXT] = bi, imag[2 * NEXT] = ci, imag[3 * NEXT] = di;
    }
}

/* The tile that starts at frequency `first`, for every track. */
static TARGET void NAME(fill_tiles)(const SolveJob *job, ptrdiff_t set, ptrdiff_t first) {
    const ptrdiff_t left = job->stop - first, row = first / ROW;
    for (ptrdiff_t k = 0; k < job->nterms * (job->vectors + 1); k++) {
        const Track *track = job->tracks + k;
        const double *values = track->values + set * track->set_stride;
        double *tile = job->work + 2 * TILE * k;
        if (track->weights) {
            interpolate(track, values, row, (left + ROW - 1) / ROW, tile);
            continue;
        }
        const double *restrict from = values + 2 * first;
        const ptrdiff_t count = left < TILE ? left : TILE;
        for (ptrdiff_t i = 0; i < count; i++) tile[i] = from[2 * i], tile[TILE + i] = from[2 * i + 1];
        for (ptrdiff_t i = count; i < TILE; i++) tile[i] = tile[TILE + i] = 0;
    }
}

#define COSINES(track) load(sums + 2 * TILE * (track))
#define SINES(track) load(sums + 2 * TILE * (track) + TILE)

/* The fit at a vector of frequencies, and a floor on the least eigenvalue. One term
   leaves the determinant itself, whose logarithm is quicker in a loop of its own. */
#define Solved NAME(Solved)
typedef struct {
    vec removed, log_determinant, smallest;
} Solved;

#define solve_one_term NAME(solve_one_term)
INLINE Solved solve_one_term(const SolveJob *job, const double *sums, const double *ridge,
                             double inverse_trace) {
    const ptrdiff_t last = job->vectors - 1;
    vec half = 0.5 * COSINES(last + 1), cs = 0.5 * SINES(last + 1);
    vec cc = (0.5 + ridge[0]) + half, ss = (0.5 + ridge[1]) - half;
    for (ptrdiff_t v = !job->has_offset; v < last; v++) {
        vec c = COSINES(v), s = SINES(v);
        cc -= c * c, ss -= s * s, cs -= c * s;
    }
    /* Eliminate the cosine; what is left of the sine is orthogonal to it. */
    vec yc = COSINES(last), ys = SINES(last);
    vec determinant = cc * ss - cs * cs, rest = ys * cc - yc * cs;
    Solved solved;
    solved.removed = (yc * yc * determinant + rest * rest) / (cc * determinant);
    solved.log_determinant = 4 * determinant;
    vec floor = determinant / (cc + ss - determinant * inverse_trace);
    solved.smallest = choose(MASK(cc > 0) & MASK(determinant > 0), floor, splat(NAN));
    return solved;
}

/* The trace of the inverse of L D L'. */
static TARGET vec NAME(trace_of_inverse)(const vec *factor, ptrdiff_t width, ptrdiff_t size,
                                         const vec *inverse_pivots, vec *column) {
    vec trace = splat(0);
    for (ptrdiff_t j = 0; j < size; j++) {
        column[j] = splat(1), trace += inverse_pivots[j];
        for (ptrdiff_t i = j + 1; i < size; i++) {
            vec x = splat(0);
            for (ptrdiff_t k = j; k < i; k++) x -= factor[i * width + k] * column[k];
            column[i] = x, trace += x * x * inverse_pivots[i];
        }
    }
    return trace;
}

/* An L D L' factorisation. The null terms are orthonormal, so their overlaps are
   its first columns, and the residual is its last row. */
#define factorise NAME(factorise)
INLINE Solved factorise(const SolveJob *job, const double *sums, const double *ridge,
                        double least_log, const ptrdiff_t n, const ptrdiff_t vectors,
                        const ptrdiff_t skip, vec *restrict factor) {
    const ptrdiff_t size = 2 * n, q = vectors - 1 - skip, width = q + size;
    vec *scaled = factor + (size + 4) * width, *pivots = scaled + width;
    vec *inverse = pivots + size, *cosine = inverse + size, *sine = cosine + size + 1;

    cosine[0] = splat(0.5), sine[0] = splat(0);
    for (ptrdiff_t k = 0; k < size; k++) {
        ptrdiff_t track = k < n ? k * vectors : n * vectors + k - n;
        cosine[k + 1] = 0.5 * COSINES(track), sine[k + 1] = 0.5 * SINES(track);
    }
    UNROLL
    for (ptrdiff_t a = 0; a < n; a++) {
        vec *c = factor + 2 * a * width, *s = c + width;
        for (ptrdiff_t v = 0; v < q; v++)
            c[v] = COSINES(a * vectors + v + skip), s[v] = SINES(a * vectors + v + skip);
        for (ptrdiff_t b = 0; b <= a; b++) {
            c[q + 2 * b] = cosine[a - b] + cosine[a + b + 2];
            c[q + 2 * b + 1] = sine[a + b + 2] - sine[a - b];
            s[q + 2 * b] = sine[a + b + 2] + sine[a - b];
            s[q + 2 * b + 1] = cosine[a - b] - cosine[a + b + 2];
        }
        factor[size * width + q + 2 * a] = COSINES(a * vectors + vectors - 1);
        factor[size * width + q + 2 * a + 1] = SINES(a * vectors + vectors - 1);
    }
    for (ptrdiff_t v = 0; v < q; v++) factor[size * width + v] = splat(0);

    Solved solved = {splat(0), splat(0), splat(0)};
    vec product = splat(1);
    bits is_positive = MASK(product > 0);
    UNROLL
    for (ptrdiff_t j = 0; j < size; j++) {
        const ptrdiff_t done = q + j;
        const vec *own = factor + j * width;
        vec pivot = own[done] + ridge[j];
        for (ptrdiff_t k = 0; k < done; k++) {
            scaled[k] = k < q ? own[k] : own[k] * pivots[k - q];
            pivot -= scaled[k] * own[k];
        }
        pivots[j] = pivot, inverse[j] = 1 / pivot;
        /* Four rows at a time, to hide latency. Spare rows of zeros pad the last. */
        for (ptrdiff_t i = j + 1; i <= size; i += 4) {
            vec *r0 = factor + i * width, *r1 = r0 + width, *r2 = r1 + width, *r3 = r2 + width;
            vec x0 = r0[done], x1 = r1[done], x2 = r2[done], x3 = r3[done];
            for (ptrdiff_t k = 0; k < done; k++) {
                vec s = scaled[k];
                x0 -= r0[k] * s, x1 -= r1[k] * s, x2 -= r2[k] * s, x3 -= r3[k] * s;
            }
            r0[done] = x0 * inverse[j], r1[done] = x1 * inverse[j];
            r2[done] = x2 * inverse[j], r3[done] = x3 * inverse[j];
        }
        vec share = factor[size * width + done];
        solved.removed += share * share * pivot;
        is_positive &= MASK(pivot > 0), product *= 2 * pivot;
        if (j % 12 == 11 || j == size - 1)
            solved.log_determinant += logarithm(product), product = splat(1);
    }
    solved.smallest = splat(job->least_eigenvalue);
    if (!all_set(MASK(solved.log_determinant >= least_log) & MASK(solved.removed <= job->most_removed))) {
        double trace = (double)n;
        for (ptrdiff_t j = 0; j < size; j++) trace += ridge[j];
        vec inverses = NAME(trace_of_inverse)(factor + q, width, size, inverse, scaled);
        solved.smallest = 1 / (inverses - (double)((size - 1) * (size - 1)) / trace);
    }
    is_positive &= MASK(solved.log_determinant == solved.log_determinant);
    solved.smallest = choose(is_positive, solved.smallest, splat(NAN));
    return solved;
}

static TARGET Solved NAME(solve_harmonics)(const SolveJob *job, const double *sums,
                                           const double *ridge, double least_log) {
    const ptrdiff_t n = job->nterms, vectors = job->vectors, skip = !job->has_offset;
    vec *factor = (vec *)(job->work + 2 * TILE * n * (vectors + 1));
    /* With the commonest sizes known to the compiler, the loops vanish. */
    if (n == 2 && vectors == 2 && !skip) return factorise(job, sums, ridge, least_log, 2, 2, 0, factor);
    if (n == 3 && vectors == 2 && !skip) return factorise(job, sums, ridge, least_log, 3, 2, 0, factor);
    if (n == 3) return factorise(job, sums, ridge, least_log, 3, vectors, skip, factor);
    return factorise(job, sums, ridge, least_log, n, vectors, skip, factor);
}

/* The log-determinant above which the least eigenvalue is safe. Given the sum of
   the eigenvalues, their product bounds it; so does the least ridge. */
static double NAME(safe_log_determinant)(const SolveJob *job, const double *ridge) {
    const ptrdiff_t size = 2 * job->nterms;
    double trace = (double)job->nterms, least = ridge[0];
    for (ptrdiff_t j = 0; j < size; j++) trace += ridge[j], least = fmin(least, ridge[j]);
    if (least >= job->least_eigenvalue) return -INFINITY;
    return log(2 * job->least_eigenvalue) + (size - 1) * log(2 * trace / (size - 1));
}

/* The fits at so many vectors of a filled tile. */
static TARGET void NAME(solve_tile)(const SolveJob *job, const double *ridge, double least_log,
                                    ptrdiff_t from, ptrdiff_t to, Solved *restrict tile) {
    if (job->nterms > 1) {
        for (ptrdiff_t k = from; k < to; k++)
            tile[k] = NAME(solve_harmonics)(job, job->work + k * LANES, ridge, least_log);
        return;
    }
    const double inverse_trace = 1 / (1 + ridge[0] + ridge[1]);
    for (ptrdiff_t k = from; k < to; k++)
        tile[k] = solve_one_term(job, job->work + k * LANES, ridge, inverse_trace);
    for (ptrdiff_t k = from; k < to; k++) tile[k].log_determinant = logarithm(tile[k].log_determinant);
}

/* Returns the number of suspects. */
static TARGET ptrdiff_t NAME(solve)(const SolveJob *job) {
    const ptrdiff_t size = job->stop - job->start;
    ptrdiff_t count = 0;
    for (ptrdiff_t set = 0; set < job->sets; set++) {
        const double *ridge = job->ridge + 2 * job->nterms * set;
        const double least_log = NAME(safe_log_determinant)(job, ridge);
        for (ptrdiff_t first = job->start / ROW * ROW; first < job->stop; first += TILE) {
            NAME(fill_tiles)(job, set, first);
            ptrdiff_t at = first < job->start ? job->start - first : 0;
            const ptrdiff_t end = job->stop - first < TILE ? job->stop - first : TILE;
            Solved tile[TILE / LANES];
            NAME(solve_tile)(job, ridge, least_log, at / LANES, (end + LANES - 1) / LANES, tile);
            for (ptrdiff_t base = at / LANES * LANES; base < end; base += LANES) {
                const Solved solved = tile[base / LANES];
                bits is_safe = MASK(solved.smallest >= job->least_eigenvalue) &
                               MASK(solved.removed <= job->most_removed);
                const ptrdiff_t place = set * size + first + base - job->start;
                if (base >= at && base + LANES <= end && all_set(is_safe)) {
                    store_some(job->removed + place, solved.removed, LANES);
                    store_some(job->log_determinant + place, solved.log_determinant, LANES);
                    continue;
                }
                for (int i = 0; i < LANES; i++) {
                    if (base + i < at || base + i >= end) continue;
                    job->removed[place + i] = LANE(solved.removed, i);
                    job->log_determinant[place + i] = LANE(solved.log_determinant, i);
                    if (LANE(is_safe, i)) continue;
                    job->smallest[count] = LANE(solved.smallest, i);
                    job->suspects[count++] = place + i;
                }
            }
        }
    }
    return count;
}

/* Gauss-Jordan inversion of a positive definite matrix, in place, on rows padded to
   whole vectors. Returns the log-determinant. Its twin is in engines/small_matrices.py. */
static TARGET double NAME(invert)(double *matrix, ptrdiff_t size, double *work) {
    const ptrdiff_t count = (size + LANES - 1) / LANES, width = count * LANES;
    double *scale = work + size * width, log_determinant = 0;
    for (ptrdiff_t i = 0; i < size; i++) scale[i] = 1 / sqrt(fabs(matrix[i * size + i]));
    for (ptrdiff_t i = 0; i < size; i++)
        for (ptrdiff_t j = 0; j < width; j++)
            work[i * width + j] = j < size ? matrix[i * size + j] * scale[i] * scale[j] : 0;
    for (ptrdiff_t k = 0; k < size; k++) {
        vec *own = (vec *)work + k * count;
        const double inverse = 1 / work[k * width + k];
        log_determinant -= log(fabs(inverse) * scale[k] * scale[k]);
        for (ptrdiff_t j = 0; j < count; j++) own[j] *= inverse;
        /* With this in the pivot's place, the update also leaves the inverse's column. */
        work[k * width + k] = 1 + inverse;
        for (ptrdiff_t i = 0; i < size; i++) {
            if (i == k) continue;
            vec *row = (vec *)work + i * count;
            const double factor = work[i * width + k];
            for (ptrdiff_t j = 0; j < count; j++) row[j] -= factor * own[j];
        }
        work[k * width + k] = inverse;
    }
    for (ptrdiff_t i = 0; i < size; i++)
        for (ptrdiff_t j = 0; j < size; j++)
            matrix[i * size + j] = work[i * width + j] * scale[i] * scale[j];
    return log_determinant;
}
