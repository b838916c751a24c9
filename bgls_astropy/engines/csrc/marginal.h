/* The fitter's inner loop: linear models in celerite noise, one model at a time.
 * Included once per instruction set. engines/marginal.py has its twin and its equations.
 *
 * Every term counts as complex. A "term vector" has each one's real and imaginary part in
 * turn, in `tv` vectors, and a matrix has a term vector for each of those parts.
 * For each point, the store holds: 1 / pivot; the gain and the decay, as term vectors; and
 * the columns, with the data last. It outlasts `marginalise`, for `influence` and `information`.
 */

#define ENTRY(x, k) LANE((x)[(k) / LANES], (k) % LANES)
/* Where term j starts in the job's arrays. */
#define PLACE(j) ((j) < job->real ? (j) : 2 * (j) - job->real)
/* The time from the point before, on the clock of term j. */
#define INTERVAL(n, j) job->intervals[(n) * job->clocks + PLACE(j) * (job->clocks > 1)]
#define GAIN(point) ((point) + 1)
#define DECAY(point) ((point) + 1 + tv)
#define COLUMNS(point) ((point) + 1 + 2 * tv)

/* `known` is the number of terms where the compiler is to know it, and else 0. The first
   of those is real, and the recursions' states are then local, and so in registers. */
#define SIZES                                                                       \
    const ptrdiff_t terms = known ? known : TERMS(job), tv = VECTORS(2 * terms);    \
    const ptrdiff_t points = job->points, width = VECTORS(job->columns + 1);        \
    const ptrdiff_t step = 1 + 2 * tv + width
#define STATE(name, count)                                                          \
    vec name##_here[(count) * VECTORS(2 * MOST_KNOWN)];                             \
    vec *const name = known ? name##_here : spare;                                  \
    spare += (count) * tv
#define MATRIX(name)                                                                \
    vec name##_here[2 * MOST_KNOWN * VECTORS(2 * MOST_KNOWN)];                      \
    vec *const name = known ? name##_here : spare;                                  \
    spare += 2 * terms * tv
#define EACH(index, count) for (ptrdiff_t index = 0; index < (count); index++)

/* Vector w of a term vector, with each entry's place `k` in its pair made (k & keep) ^ flip. */
#define paired NAME(paired)
INLINE vec paired(const vec *x, ptrdiff_t w, const int keep, const int flip) {
#if LANES == 1
    return x[(w & ~1) | ((w & keep) ^ flip)];
#else
    vec result = x[w];
    UNROLL_LANES
    for (int i = 0; i < LANES; i++) result[i] = x[w][(i & ~1) | ((i & keep) ^ flip)];
    return result;
#endif
}

/* Vector w of the product of two term vectors or, with a sign of -1, of x and the
   other's conjugate. */
#define turned NAME(turned)
INLINE vec turned(const vec *x, const vec *by, ptrdiff_t w, const double sign) {
    vec signs = splat(sign);
    UNROLL_LANES
    for (int i = 0; i < LANES; i++) LANE(signs, i) = (w * LANES + i) % 2 ? sign : -sign;
    return x[w] * paired(by, w, 0, 0) + paired(x, w, 1, 1) * (paired(by, w, 0, 1) * signs);
}

/* A matrix, turned likewise on both sides. */
#define turn_matrix NAME(turn_matrix)
INLINE void turn_matrix(vec *restrict out, const vec *restrict in, const vec *by, const double sign,
                        const ptrdiff_t terms, const ptrdiff_t tv) {
    EACH(j, terms) EACH(w, tv) {
        const double cosine = DOUBLES(by)[2 * j], sine = sign * DOUBLES(by)[2 * j + 1];
        const vec re = turned(in + 2 * j * tv, by, w, sign), im = turned(in + (2 * j + 1) * tv, by, w, sign);
        out[2 * j * tv + w] = re * cosine - im * sine, out[(2 * j + 1) * tv + w] = im * cosine + re * sine;
    }
}

/* A symmetric matrix times a term vector. */
#define apply NAME(apply)
INLINE void apply(vec *restrict out, const vec *matrix, const vec *x, const ptrdiff_t terms,
                  const ptrdiff_t tv) {
    EACH(w, tv) {
        vec re = matrix[w] * ENTRY(x, 0), im = matrix[tv + w] * ENTRY(x, 1);
        EACH(j, terms - 1) {
            re += matrix[(2 * j + 2) * tv + w] * ENTRY(x, 2 * j + 2);
            im += matrix[(2 * j + 3) * tv + w] * ENTRY(x, 2 * j + 3);
        }
        out[w] = re + im;
    }
}

#define dot NAME(dot)
INLINE double dot(const vec *a, const vec *b, const ptrdiff_t size) {
    vec sum = size ? a[0] * b[0] : splat(0);
    EACH(w, size - 1) sum += a[w + 1] * b[w + 1];
    return across(sum);
}

/* One step of the forward solve: `z` becomes what earlier points did not predict. */
#define innovate NAME(innovate)
INLINE void innovate(vec *restrict z, vec *restrict state, ptrdiff_t width, const vec *restrict u,
                     const vec *restrict point, const ptrdiff_t terms, const int known) {
    const ptrdiff_t tv = VECTORS(2 * terms);
    const double *a = DOUBLES(u), *gain = DOUBLES(GAIN(point)), *decay = DOUBLES(DECAY(point));
    for (ptrdiff_t w = 0; w < width; w++, state += 2 * terms) {
        vec x = z[w], other = splat(0);
        EACH(j, terms) {
            const vec re = state[2 * j], im = state[2 * j + 1];
            if (known && !j) state[0] = re * decay[0];
            else {
                state[2 * j] = re * decay[2 * j] - im * decay[2 * j + 1];
                state[2 * j + 1] = im * decay[2 * j] + re * decay[2 * j + 1];
                other += a[2 * j + 1] * state[2 * j + 1];
            }
            x -= a[2 * j] * state[2 * j];
        }
        z[w] = x -= other;
        EACH(k, 2 * terms) if (!known || k != 1) state[k] += gain[k] * x;
    }
}

/* One step of the transposed solve. For each term, `state` has the later points' decayed sum,
   then the same with the lag in it; `products` gathers each of those times this point. */
#define retrace NAME(retrace)
INLINE void retrace(vec *restrict z, vec *restrict state, vec *restrict products, ptrdiff_t width,
                    double precision, const vec *restrict weights, const vec *restrict decay,
                    const vec *restrict lags, const ptrdiff_t terms, const int known) {
    for (ptrdiff_t w = 0; w < width; w++, state += 4 * terms) {
        vec x = z[w] * precision, other = splat(0);
        EACH(j, terms) {
            x -= ENTRY(weights, 2 * j) * state[4 * j];
            if (!known || j) other += ENTRY(weights, 2 * j + 1) * state[4 * j + 1];
        }
        z[w] = x -= other;
        EACH(j, terms) {
            vec *b = state + 4 * j, *p = products + 4 * j;
            const double cosine = DOUBLES(decay)[2 * j], sine = DOUBLES(decay)[2 * j + 1];
            const vec re = b[0] + x, lagged = b[2] + ENTRY(lags, 2 * j) * re;
            p[0] += x * b[0], p[2] += x * b[2];
            if (known && !j) b[0] = re * cosine, b[2] = lagged * cosine;
            else {
                const vec im = b[1], lagged_im = b[3] + ENTRY(lags, 2 * j) * im;
                p[1] += x * im, p[3] += x * b[3];
                b[0] = re * cosine - im * sine, b[1] = im * cosine + re * sine;
                b[2] = lagged * cosine - lagged_im * sine, b[3] = lagged_im * cosine + lagged * sine;
            }
        }
    }
}

#define read_lags NAME(read_lags)
INLINE void read_lags(vec *lags, const MarginalJob *job, ptrdiff_t n, const ptrdiff_t terms) {
    EACH(w, VECTORS(2 * terms)) lags[w] = splat(INTERVAL(n, 0));
    if (job->clocks > 1) EACH(j, terms) ENTRY(lags, 2 * j) = ENTRY(lags, 2 * j + 1) = INTERVAL(n, j);
}

/* The term vectors that read a state, and that feed one: conj(a), and 1. */
static TARGET void NAME(read_terms)(vec *u, const MarginalJob *job, ptrdiff_t set) {
    const double *a = job->amplitudes + set * job->rank;
    for (ptrdiff_t j = 0, terms = TERMS(job); j < terms; j++) {
        DOUBLES(u)[2 * j] = a[PLACE(j)], DOUBLES(u)[2 * j + 1] = j < job->real ? 0 : -a[PLACE(j) + 1];
        DOUBLES(u + VECTORS(2 * terms))[2 * j] = 1;
    }
}

/* For a run of points from n, what depends on no other point: decays, columns and data. */
static TARGET void NAME(read_points)(vec *store, const MarginalJob *job, ptrdiff_t set, ptrdiff_t n,
                                     ptrdiff_t count) {
    const int known = 0;
    SIZES;
    const ptrdiff_t m = job->columns;
    const double *rates = job->rates + set * job->rank, *design = job->design + set * (m + 1) * points + n;
    for (ptrdiff_t k = 0; k < count && tv; k++) DECAY(store + k * step)[tv - 1] = splat(0);
    for (ptrdiff_t j = 0; j < terms; j++) {
        double intervals[BATCH] = {0}, cosines[BATCH], sines[BATCH];
        for (ptrdiff_t k = 0; k < count; k++) intervals[k] = INTERVAL(n + k, j);
        for (ptrdiff_t k = 0; k < count; k += LANES) {
            const vec interval = load(intervals + k), x = -rates[PLACE(j)] * interval;
            vec size = exponential(choose(MASK(x > -40), x, splat(0))), cosine = splat(1), sine = splat(0);
            size = choose(MASK(x > -40), size, splat(0));
            if (j >= job->real) phasor(rates[PLACE(j) + 1] * interval * -0.15915494309189535, &cosine, &sine);
            store_some(cosines + k, size * cosine, LANES), store_some(sines + k, size * sine, LANES);
        }
        for (ptrdiff_t k = 0; k < count; k++) {
            double *decay = DOUBLES(DECAY(store + k * step)) + 2 * j;
            decay[0] = cosines[k], decay[1] = sines[k];
        }
    }
    NAME(gather)(COLUMNS(store), step, design, m + 1, points, count);
    for (ptrdiff_t r = 0; r < m; r++) {
        const double mean = job->mean[set * m + r];
        for (ptrdiff_t k = 0; k < count && mean != 0; k++)
            DOUBLES(COLUMNS(store + k * step))[m] -= mean * design[r * points + k];
    }
}

/* The Cholesky factor, the innovations, and their Gram matrix. Returns the log-determinant.
   `history` gets each point's covariance of the state that the earlier points predict. */
#define forward NAME(forward)
INLINE double forward(const MarginalJob *job, ptrdiff_t set, vec *store, vec *gram, const vec *u,
                      vec *spare, const int known) {
    SIZES;
    MATRIX(square);
    STATE(news, 1);
    vec *state = spare, *weighted = state + 2 * terms * width, *history = (vec *)job->history;
    const double *white = job->white + set * points, variance = dot(u, u + tv, tv);
    double *precisions = job->by_point + (set * (POINT_OUTPUTS + 2 * job->rank) + 3) * points;
    vec logs = splat(0);
    EACH(k, 2 * terms * tv) square[k] = splat(0);
    for (ptrdiff_t first = 0; first < points; first += BATCH) {
        const ptrdiff_t count = points - first < BATCH ? points - first : BATCH;
        NAME(read_points)(store + first * step, job, set, first, count);
        for (ptrdiff_t n = first; n < first + count; n++, history += 2 * terms * tv) {
            vec *point = store + n * step;
            turn_matrix(history, square, DECAY(point), 1, terms, tv);
            apply(news, history, u, terms, tv);
            const double unexplained = variance - dot(news, u, tv);
            const double precision = 1 / (white[n] + (unexplained > 0 ? unexplained : 0));
            EACH(w, tv) news[w] = u[tv + w] - news[w];
            EACH(w, tv) {
                const vec gain = news[w] * precision;
                EACH(k, 2 * terms) square[k * tv + w] = history[k * tv + w] + ENTRY(news, k) * gain;
            }
            EACH(w, tv) GAIN(point)[w] = news[w] * precision;
            point[0] = splat(precision), precisions[n] = precision;
            innovate(COLUMNS(point), state, width, u, point, terms, known);
            for (ptrdiff_t w = 0; w < width; w++) weighted[(n - first) * width + w] = COLUMNS(point)[w] * precision;
        }
        NAME(add_gram)(gram, job->columns + 1, width, 1, weighted, width, COLUMNS(store + first * step), step, count);
        for (ptrdiff_t k = 0; k < count; k += LANES) {
            vec each = logarithm(load_some(precisions + first + k, count - k));
            for (ptrdiff_t i = count - k; i < LANES; i++) LANE(each, i) = 0;
            logs -= each;
        }
    }
    return across(logs);
}

/* The transposed solve, the inverse's diagonal, and the sums over pairs of points.
 * `square` is minus the slope of the later pivots' logarithms by the history, and so gives
 * the log-determinant's share in those sums. Each point's history then makes way for the
 * later points' share in its responses. Returns the data's chi-square. */
#define backward NAME(backward)
INLINE double backward(const MarginalJob *job, ptrdiff_t set, vec *store, const vec *to_axes,
                       const vec *u, vec *spare, const int known) {
    SIZES;
    MATRIX(square);
    MATRIX(before);
    STATE(row, 2);
    STATE(lags, 2);
    STATE(later, 4);
    STATE(sums, 3);
    vec *const shared = row + tv, *const weights = lags + tv, *const fed = later + 2 * tv;
    vec *products = spare, *state = products + 4 * terms, *is_column = state + 4 * terms * width;
    const ptrdiff_t m = job->columns, rank = job->rank;
    double *out = job->by_point + set * (POINT_OUTPUTS + 2 * rank) * points, chi2 = 0, trace = 0;
    for (ptrdiff_t r = 0; r < m; r++) DOUBLES(is_column)[r] = 1;
    EACH(k, 2 * terms * tv) square[k] = splat(0);
    EACH(w, 2 * tv) later[w] = splat(0);
    EACH(w, 3 * tv) sums[w] = splat(0);
    for (ptrdiff_t n = points - 1; n >= 0; n--) {
        vec *point = store + n * step, *z = COLUMNS(point), *history = (vec *)job->history + n * 2 * terms * tv;
        const vec *gain = GAIN(point), *decay = DECAY(point);
        if (n == points - 1 || n % TILE_ROWS == TILE_ROWS - 1)
            NAME(times_upper)(z - n % TILE_ROWS * step, step, to_axes, m + 1);
        const double precision = DOUBLES(point)[0], innovation = DOUBLES(z)[m];
        read_lags(lags, job, n, terms);
        EACH(w, tv) weights[w] = turned(u, gain, w, -1);
        retrace(z, state, products, width, precision, weights, decay, lags, terms, known);
        /* The data's own square is kept apart: it can be so large as to swamp the rest. */
        vec squares = splat(0);
        for (ptrdiff_t w = 0; w < width; w++) squares += z[w] * is_column[w] * z[w];

        apply(shared, square, gain, terms, tv);
        const double entry = precision + dot(shared, gain, tv), alpha = DOUBLES(z)[m];
        out[n] = alpha, out[points + n] = entry - across(squares), out[2 * points + n] = innovation;
        chi2 += innovation * innovation * precision, trace += alpha * alpha - out[points + n];
        EACH(w, tv) row[w] = shared[w] - entry * u[w];
        EACH(w, tv) {
            vec by_amplitude = splat(0), by_damping = splat(0), by_ringing = splat(0);
            EACH(k, 2 * terms) {
                const vec *past = history + k * tv;
                const vec slope = square[k * tv + w] - DOUBLES(u)[k] * shared[w] - ENTRY(row, k) * u[w];
                before[k * tv + w] = slope, by_amplitude += past[w] * ENTRY(row, k);
                by_damping += slope * past[w], by_ringing += slope * paired(past, w, 1, 1);
            }
            sums[w] += by_amplitude, sums[tv + w] += lags[w] * by_damping, sums[2 * tv + w] += lags[w] * by_ringing;
        }
        turn_matrix(square, before, decay, -1, terms, tv);
        EACH(w, 2 * tv) history[w] = later[w];
        EACH(w, tv) fed[w] = later[w] + alpha * u[tv + w], fed[tv + w] = later[tv + w] + lags[w] * fed[w];
        EACH(w, tv) later[w] = turned(fed, decay, w, 1), later[tv + w] = turned(fed + tv, decay, w, 1);
    }
    EACH(j, terms) {
        double *total = job->totals + set * (3 + 2 * rank) + 3 + PLACE(j);
        const double re = DOUBLES(u)[2 * j], im = DOUBLES(u)[2 * j + 1], norm = re * re + im * im;
        /* The slope by a rate has the amplitude as a factor. */
        const double damping = (ENTRY(sums + tv, 2 * j) + ENTRY(sums + tv, 2 * j + 1)) / (norm + DBL_MIN);
        const double ringing = (ENTRY(sums + 2 * tv, 2 * j) - ENTRY(sums + 2 * tv, 2 * j + 1)) / (norm + DBL_MIN);
        total[0] = across(products[4 * j]) - ENTRY(sums, 2 * j) + 0.5 * trace;
        total[rank] = across(products[4 * j + 2]) + damping * re - ringing * im;
        if (j < job->real) continue;
        total[1] = across(products[4 * j + 1]) - ENTRY(sums, 2 * j + 1);
        total[rank + 1] = across(products[4 * j + 3]) + damping * im + ringing * re;
    }
    return chi2;
}

/* Forward again, for the earlier points' share in each response. */
#define respond NAME(respond)
INLINE void respond(const MarginalJob *job, ptrdiff_t set, const vec *store, const vec *u, vec *spare,
                    const int known) {
    SIZES;
    STATE(lags, 1);
    STATE(earlier, 4);
    vec *const now = earlier + 2 * tv, *history = (vec *)job->history;
    double *out = job->by_point + set * (POINT_OUTPUTS + 2 * job->rank) * points;
    EACH(w, 2 * tv) earlier[w] = splat(0);
    for (ptrdiff_t first = 0; first < points; first += BATCH) {
        const ptrdiff_t count = points - first < BATCH ? points - first : BATCH;
        for (ptrdiff_t n = first; n < first + count; n++) {
            const vec *decay = DECAY(store + n * step);
            read_lags(lags, job, n, terms);
            EACH(w, tv) now[w] = turned(earlier, decay, w, 1), now[tv + w] = turned(earlier + tv, decay, w, 1);
            EACH(w, tv) earlier[tv + w] = now[tv + w] + lags[w] * now[w], earlier[w] = now[w] + out[n] * u[tv + w];
            EACH(w, 2 * tv) history[n * 2 * terms * tv + w] += earlier[w];
        }
        for (ptrdiff_t place = 0; place < 2 * job->rank; place++) {
            const ptrdiff_t lag = place >= job->rank, own = place - lag * job->rank;
            const double *from = DOUBLES(history + lag * tv) + (own < job->real ? 2 * own : own + job->real);
            UNROLL
            for (ptrdiff_t n = first; n < first + count; n++)
                out[(POINT_OUTPUTS + place) * points + n] = from[n * 2 * terms * tv * LANES];
        }
    }
}

/* From the Gram matrix: the best coefficients, their covariance's root, and the matrix that
   makes the columns orthonormal and the data a residual. Returns the prior's chi-square. */
static TARGET double NAME(solve_normal)(const MarginalJob *job, ptrdiff_t set, vec *gram, vec *to_axes) {
    const ptrdiff_t m = job->columns, width = VECTORS(m + 1);
    const double *ridge = job->ridge + set * m, *of_data = DOUBLES(gram + m * width);
    double *beta = job->shift + set * m, chi2 = 0;
    for (ptrdiff_t r = 0; r < m; r++) DOUBLES(gram + r * width)[r] += ridge[r];
    job->totals[set * (3 + 2 * job->rank) + 2] = NAME(invert_factor)(DOUBLES(gram), m, width * LANES, beta);
    for (ptrdiff_t r = 0; r < m; r++) beta[r] = 0;
    for (ptrdiff_t r = 0; r < m; r++) {
        const double *root = DOUBLES(gram + r * width);
        double along = 0;
        for (ptrdiff_t j = 0; j <= r; j++) along += root[j] * of_data[j];
        for (ptrdiff_t j = 0; j <= r; j++) {
            beta[j] += root[j] * along;
            job->root[(set * m + r) * m + j] = DOUBLES(to_axes + j * width)[r] = root[j];
        }
    }
    for (ptrdiff_t r = 0; r < m; r++)
        DOUBLES(to_axes + r * width)[m] = -beta[r], chi2 += ridge[r] * beta[r] * beta[r];
    DOUBLES(to_axes + m * width)[m] = 1;
    return chi2;
}

#define marginalise_one NAME(marginalise_one)
INLINE void marginalise_one(const MarginalJob *job, ptrdiff_t set, const int known) {
    SIZES;
    const ptrdiff_t m = job->columns, padded = PADDED(points);
    vec *store = (vec *)job->store + set * padded * step;
    vec *gram = (vec *)job->work, *to_axes = gram + PADDED(m + 1) * width;
    vec *u = to_axes + (m + 1) * width, *spare = u + 2 * tv;
    double *totals = job->totals + set * (3 + 2 * job->rank);
    const size_t spare_bytes = (size_t)((4 * terms + 11) * tv + (4 * terms + 1) * (width + 1)) * sizeof(vec);
    memset(gram, 0, (size_t)(spare - gram) * sizeof(vec) + spare_bytes);
    memset(store + points * step, 0, (size_t)((padded - points) * step) * sizeof(vec));
    NAME(read_terms)(u, job, set);
    totals[1] = forward(job, set, store, gram, u, spare, known);
    totals[0] = NAME(solve_normal)(job, set, gram, to_axes);
    memset(spare, 0, spare_bytes);
    totals[0] += backward(job, set, store, to_axes, u, spare, known);
    respond(job, set, store, u, spare, known);
}

/* Each point's orthonormal columns times `vectors`, which are some columns of the root. */
static TARGET void NAME(influence)(const MarginalJob *job) {
    const int known = 0;
    SIZES;
    const ptrdiff_t m = job->columns, size = job->count;
    vec *const matrix = (vec *)job->work;
    EACH(set, job->sets) {
        const vec *store = (vec *)job->store + set * PADDED(points) * step;
        EACH(r, m) memcpy(matrix + r * VECTORS(size), job->vectors + (set * m + r) * size, (size_t)size * sizeof(double));
        for (ptrdiff_t n = 0; n < points; n += TILE_ROWS)
            NAME(times_matrix)(job->influence + set * size * points + n, points, points - n,
                               COLUMNS(store + n * step), step, matrix, m, size);
    }
}

#define information_one NAME(information_one)
INLINE void information_one(const MarginalJob *job, ptrdiff_t set, const int known) {
    SIZES;
    const ptrdiff_t m = job->columns, size = job->count, wide = VECTORS(size);
    const vec *store = (vec *)job->store + set * PADDED(points) * step;
    vec *total = (vec *)job->work, *overlaps = total + PADDED(size) * wide, *u = overlaps + PADDED(size) * VECTORS(m);
    vec *state = u + 2 * tv, *z = state + 2 * terms * wide, *weighted = z + BATCH * wide;
    memset(total, 0, (size_t)(z - total) * sizeof(vec));
    NAME(read_terms)(u, job, set);
    for (ptrdiff_t first = 0; first < points; first += BATCH, store += BATCH * step) {
        const ptrdiff_t count = points - first < BATCH ? points - first : BATCH;
        NAME(gather)(z, wide, job->vectors + set * size * points + first, size, points, count);
        NAME(add_gram)(overlaps, size, VECTORS(m), 0, z, wide, COLUMNS(store), step, count);
        for (ptrdiff_t k = 0; k < count; k++) {
            innovate(z + k * wide, state, wide, u, store + k * step, terms, known);
            for (ptrdiff_t w = 0; w < wide; w++) weighted[k * wide + w] = z[k * wide + w] * store[k * step];
        }
        NAME(add_gram)(total, size, wide, 1, weighted, wide, z, wide, count);
    }
    double *information = job->information + set * size * size;
    for (ptrdiff_t r = 0; r < size; r++) {
        const double *own = DOUBLES(overlaps + r * VECTORS(m));
        for (ptrdiff_t j = 0; j <= r; j++) {
            double value = DOUBLES(total + r * wide)[j];
            for (ptrdiff_t q = 0; q < m; q++) value -= own[q] * DOUBLES(overlaps + j * VECTORS(m))[q];
            information[r * size + j] = information[j * size + r] = value;
        }
        memcpy(job->overlaps + (set * size + r) * m, own, (size_t)m * sizeof(double));
    }
}

/* The usual noise has two terms, steeper noise one more, and each wandering signal two. */
#define FOR_EACH_MODEL(function)                                                          \
    for (ptrdiff_t set = 0, terms = job->real ? TERMS(job) : 0; set < job->sets; set++) { \
        if (LANES > 1 && terms == 2) function(job, set, 2);                               \
        else if (LANES > 2 && terms == 3) function(job, set, 3);                          \
        else if (LANES > 2 && terms == 5) function(job, set, 5);                          \
        else if (LANES > 2 && terms == 4) function(job, set, 4);                          \
        else if (LANES > 2 && terms == 6) function(job, set, 6);                          \
        else function(job, set, 0);                                                       \
    }
static TARGET void NAME(marginalise)(const MarginalJob *job) { FOR_EACH_MODEL(marginalise_one) }
static TARGET void NAME(information)(const MarginalJob *job) { FOR_EACH_MODEL(information_one) }
#undef FOR_EACH_MODEL
