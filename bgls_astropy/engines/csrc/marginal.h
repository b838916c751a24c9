/* The fitter's inner loop: a linear model in celerite noise, a model to each lane.
 * Included once per instruction set. engines/marginal.py has its twin and its equations.
 *
 * For each point, the store holds: 1 / pivot, the gains, the decays, and one value for
 * each column and for the data. It outlasts `marginalise`, for `information` to use.
 */

#define gather NAME(gather)
INLINE vec gather(const double *from, ptrdiff_t stride, ptrdiff_t lanes) {
    vec v = splat(from[0]);
    if (lanes >= LANES)
        for (int i = 1; i < LANES; i++) LANE(v, i) = from[i * stride];
    else
        for (int i = 1; i < lanes; i++) LANE(v, i) = from[i * stride];
    return v;
}

#define scatter NAME(scatter)
INLINE void scatter(double *to, ptrdiff_t stride, ptrdiff_t lanes, vec v) {
    if (lanes >= LANES)
        for (int i = 0; i < LANES; i++) to[i * stride] = LANE(v, i);
    else
        for (int i = 0; i < lanes; i++) to[i * stride] = LANE(v, i);
}

/* Multiplies each term's state by its decay or, with a sign of -1, by the conjugate. */
#define decay_state NAME(decay_state)
INLINE void decay_state(vec *x, ptrdiff_t step, const vec *decay, const double sign,
                        const ptrdiff_t real, const ptrdiff_t rank) {
    for (ptrdiff_t j = 0; j < real; j++) x[j * step] *= decay[j];
    for (ptrdiff_t j = real; j < rank; j += 2) {
        const vec re = x[j * step], im = x[(j + 1) * step], sine = sign * decay[j + 1];
        x[j * step] = re * decay[j] - im * sine, x[(j + 1) * step] = im * decay[j] + re * sine;
    }
}

#define decay_square NAME(decay_square)
INLINE void decay_square(vec *square, const vec *decay, const double sign,
                         const ptrdiff_t real, const ptrdiff_t rank) {
    for (ptrdiff_t j = 0; j < rank; j++) decay_state(square + j * rank, 1, decay, sign, real, rank);
    for (ptrdiff_t j = 0; j < rank; j++) decay_state(square + j, rank, decay, sign, real, rank);
}

#define dot NAME(dot)
INLINE vec dot(const vec *a, const vec *b, const ptrdiff_t size) {
    vec sum = splat(0);
    for (ptrdiff_t j = 0; j < size; j++) sum += a[j] * b[j];
    return sum;
}

/* One step of the forward solve: what the earlier points did not predict of a value. */
#define innovation NAME(innovation)
INLINE vec innovation(vec value, vec *state, const vec *u, const vec *point,
                      const ptrdiff_t real, const ptrdiff_t rank) {
    decay_state(state, 1, point + 1 + rank, 1, real, rank);
    value -= dot(u, state, rank);
    for (ptrdiff_t j = 0; j < rank; j++) state[j] += point[1 + j] * value;
    return value;
}

/* Adds the products of four points' values to the first `count` entries of a row. */
#define add_four NAME(add_four)
INLINE void add_four(vec *restrict row, const vec *factors, const vec *z, ptrdiff_t step,
                     ptrdiff_t count) {
    const vec a = factors[0], b = factors[1], c = factors[2], d = factors[3];
    for (ptrdiff_t j = 0; j < count; j++)
        row[j] += (a * z[j] + b * z[step + j]) + (c * z[2 * step + j] + d * z[3 * step + j]);
}

/* For four points, the sum over j from `first` to `end` of weights[j * stride] z[j]. */
#define dot_four NAME(dot_four)
INLINE void dot_four(vec *out, const vec *weights, ptrdiff_t stride, const vec *z,
                     ptrdiff_t step, ptrdiff_t first, ptrdiff_t end) {
    vec a = splat(0), b = a, c = a, d = a;
    for (ptrdiff_t j = first; j < end; j++) {
        const vec w = weights[j * stride];
        a += w * z[j], b += w * z[step + j], c += w * z[2 * step + j], d += w * z[3 * step + j];
    }
    out[0] = a, out[1] = b, out[2] = c, out[3] = d;
}

/* Replaces a lower triangle by the inverse of its Cholesky factor; the log-determinant. */
static TARGET vec NAME(invert_factor)(vec *a, ptrdiff_t size, ptrdiff_t stride) {
    vec log_determinant = splat(0);
    for (ptrdiff_t i = 0; i < size; i++) {
        vec *row = a + i * stride;
        for (ptrdiff_t j = 0; j < i; j++)
            row[j] = (row[j] - dot(row, a + j * stride, j)) * a[j * stride + j];
        /* What is left of a redundant column is rounding. */
        vec pivot = row[i] - dot(row, row, i), least = 1e-14 * row[i] + 1e-280;
        pivot = choose(MASK(pivot > least), pivot, least);
        log_determinant += logarithm(pivot);
        for (int k = 0; k < LANES; k++) LANE(row[i], k) = 1 / sqrt(LANE(pivot, k));
    }
    for (ptrdiff_t i = 0; i < size; i++)
        for (ptrdiff_t j = 0; j < i; j++) {
            vec sum = splat(0);
            for (ptrdiff_t k = j; k < i; k++) sum += a[i * stride + k] * a[k * stride + j];
            a[i * stride + j] = -sum * a[i * stride + i];
        }
    return log_determinant;
}

/* The terms' amplitudes as the row that reads the state: Re(a s). */
#define read_out NAME(read_out)
INLINE void read_out(vec *u, const MarginalJob *job, ptrdiff_t set, const ptrdiff_t real,
                     const ptrdiff_t rank) {
    for (ptrdiff_t j = 0; j < rank; j++) {
        u[j] = gather(job->amplitudes + set * rank + j, rank, job->sets - set);
        if (j >= real && (j - real) % 2) u[j] = -u[j];
    }
}

/* The time from the point before, on one term's clock. */
#define INTERVAL(n, j) job->intervals[(n) * job->clocks + (j) * (job->clocks > 1)]

#define marginalise_group NAME(marginalise_group)
INLINE void marginalise_group(const MarginalJob *job, ptrdiff_t set, const ptrdiff_t real,
                              const ptrdiff_t rank) {
    const ptrdiff_t points = job->points, m = job->columns, lanes = job->sets - set;
    const ptrdiff_t at = 1 + 2 * rank, step = at + m + 1, padded = (points + 3) / 4 * 4;
    vec *store = (vec *)job->store + set / LANES * padded * step;
    vec *gram = (vec *)job->work, *mean = gram + (m + 1) * (m + 1), *ridge = mean + m;
    vec *beta = ridge + m, *state = beta + m, *lagged = state + (m + 1) * rank;
    vec *chain = lagged + (m + 1) * rank, *square = chain + 2 * rank * rank;
    vec *u = square + rank * rank, *rate = u + rank, *shared = rate + rank;
    vec *sums = shared + rank, four[4];
    memset(gram, 0, (size_t)(sums + 2 * rank - gram) * sizeof(vec));
    memset(store + points * step, 0, (size_t)((padded - points) * step) * sizeof(vec));
    read_out(u, job, set, real, rank);
    vec variance = splat(0), log_determinant = splat(0), product = splat(1);
    for (ptrdiff_t j = 0; j < rank; j++) {
        rate[j] = gather(job->rates + set * rank + j, rank, lanes);
        if (j < real || (j - real) % 2 == 0) variance += u[j];
    }
    for (ptrdiff_t r = 0; r < m; r++) {
        mean[r] = gather(job->mean + set * m + r, m, lanes);
        ridge[r] = gather(job->ridge + set * m + r, m, lanes);
    }

    /* Forward: the Cholesky factor, the innovations, and their Gram matrix. */
    const double *design = job->design + set * (m + 1) * points;
    for (ptrdiff_t n = 0; n < padded; n++) {
        vec *point = store + n * step, *gain = point + 1, *decay = gain + rank;
        if (n < points) {
            for (ptrdiff_t j = 0; j < rank; j += 1 + (j >= real)) {
                const vec x = rate[j] * -INTERVAL(n, j);
                decay[j] = choose(MASK(x > -40), exponential(choose(MASK(x > -40), x, splat(0))), splat(0));
                if (j < real) continue;
                vec cosine, sine;
                phasor(rate[j + 1] * (INTERVAL(n, j) * -0.15915494309189535), &cosine, &sine);
                decay[j + 1] = decay[j] * sine, decay[j] *= cosine;
            }
            decay_square(square, decay, 1, real, rank);
            for (ptrdiff_t j = 0; j < rank; j++) shared[j] = dot(square + j * rank, u, rank);
            const vec unexplained = variance - dot(shared, u, rank);
            const vec pivot = gather(job->white + set * points + n, points, lanes) +
                              choose(MASK(unexplained > 0), unexplained, splat(0));
            /* Four pivots share a logarithm, unless their product could leave the range of a double. */
            const bits is_wild = MASK(pivot > 1e75) | MASK(pivot < 1e-75);
            uint64_t any_is_wild = 0;
            for (int k = 0; k < LANES; k++) any_is_wild |= LANE(is_wild, k);
            point[0] = 1 / pivot;
            if (any_is_wild) log_determinant += logarithm(pivot);
            else product *= pivot;
            if (n % 4 == 3) log_determinant += logarithm(product), product = splat(1);
            for (ptrdiff_t j = 0; j < rank; j++) {
                shared[j] = (double)(j < real || (j - real) % 2 == 0) - shared[j];
                gain[j] = shared[j] * point[0];
            }
            for (ptrdiff_t j = 0; j < rank; j++)
                for (ptrdiff_t k = 0; k < rank; k++) square[j * rank + k] += shared[j] * gain[k];
            vec y = gather(design + m * points + n, (m + 1) * points, lanes);
            for (ptrdiff_t r = 0; r < m; r++) {
                const vec x = gather(design + r * points + n, (m + 1) * points, lanes);
                y -= mean[r] * x;
                point[at + r] = innovation(x, state + r * rank, u, point, real, rank);
            }
            point[at + m] = innovation(y, state + m * rank, u, point, real, rank);
        }
        if (n % 4 < 3) continue;
        const vec *first = point - 3 * step;
        for (ptrdiff_t r = 0; r <= m; r++) {
            for (int k = 0; k < 4; k++) four[k] = first[k * step] * first[k * step + at + r];
            add_four(gram + r * (m + 1), four, first + at, step, r + 1);
        }
    }
    log_determinant += logarithm(product);

    for (ptrdiff_t r = 0; r < m; r++) gram[r * (m + 2)] += ridge[r];
    const vec log_volume = NAME(invert_factor)(gram, m, m + 1);
    vec chi2 = splat(0);
    for (ptrdiff_t r = 0; r < m; r++) {
        const vec overlap = dot(gram + r * (m + 1), gram + m * (m + 1), r + 1);
        for (ptrdiff_t j = 0; j <= r; j++) {
            beta[j] += gram[r * (m + 1) + j] * overlap;
            scatter(job->root + (set * m + r) * m + j, m * m, lanes, gram[r * (m + 1) + j]);
        }
    }
    for (ptrdiff_t r = 0; r < m; r++) {
        chi2 += ridge[r] * beta[r] * beta[r];
        scatter(job->shift + set * m + r, m, lanes, beta[r]);
    }
    /* The data become the residual, and the columns orthonormal. */
    for (ptrdiff_t n = 0; n < padded; n += 4) {
        vec *z = store + n * step + at;
        dot_four(four, beta, 1, z, step, 0, m);
        for (int k = 0; k < 4; k++) z[k * step + m] -= four[k];
        for (ptrdiff_t r = m - 1; r >= 0; r--) {
            dot_four(four, gram + r * (m + 1), 1, z, step, 0, r + 1);
            for (int k = 0; k < 4; k++) z[k * step + r] = four[k];
        }
    }

    /* Backward: the transposed solve, the inverse's diagonal, and the sums over pairs. */
    const ptrdiff_t outputs = (POINT_OUTPUTS + 2 * rank) * points;
    double *out = job->by_point + set * outputs;
    memset(state, 0, (size_t)(u - state) * sizeof(vec));
    vec trace = splat(0);
    for (ptrdiff_t n = points - 1; n >= 0; n--) {
        vec *point = store + n * step, *gain = point + 1, *decay = gain + rank, *z = point + at;
        chi2 += z[m] * z[m] * point[0];
        scatter(out + 2 * points + n, outputs, lanes, z[m]);
        scatter(out + 3 * points + n, outputs, lanes, point[0]);
        for (ptrdiff_t j = 0; j < rank; j++) {
            scatter(out + (POINT_OUTPUTS + j) * points + n, outputs, lanes, state[m * rank + j]);
            scatter(out + (POINT_OUTPUTS + rank + j) * points + n, outputs, lanes, lagged[m * rank + j]);
        }
        /* Re(a gain s), for a state s, is its product with this. */
        for (ptrdiff_t j = 0; j < rank; j++) shared[j] = u[j];
        decay_state(shared, 1, gain, -1, real, rank);
        vec squares = splat(0);
        for (ptrdiff_t r = 0; r <= m; r++) {
            vec *b = state + r * rank, *b1 = lagged + r * rank;
            const vec x = z[r] = z[r] * point[0] - dot(shared, b, rank);
            /* The data's own square is kept apart: it can be so large as to swamp the rest. */
            if (r < m) squares += x * x;
            for (ptrdiff_t j = 0; j < rank; j++) sums[j] += x * b[j], sums[rank + j] += x * b1[j];
            for (ptrdiff_t j = 0; j < rank; j += 1 + (j >= real)) b[j] += x;
            decay_state(b, 1, decay, 1, real, rank), decay_state(b1, 1, decay, 1, real, rank);
            for (ptrdiff_t j = 0; j < rank; j++) b1[j] += INTERVAL(n, j) * b[j];
        }
        for (ptrdiff_t j = 0; j < rank; j++) shared[j] = dot(square + j * rank, gain, rank);
        const vec entry = point[0] + dot(shared, gain, rank);
        trace += squares + z[m] * z[m] - entry;
        scatter(out + n, outputs, lanes, z[m]);
        scatter(out + points + n, outputs, lanes, entry - squares);
        for (ptrdiff_t j = 0; j < rank; j++)
            for (ptrdiff_t k = 0; k < rank; k++)
                square[j * rank + k] += (entry * u[j] - shared[j]) * u[k] - u[j] * shared[k];
        decay_square(square, decay, -1, real, rank);
        for (ptrdiff_t j = 0; j < 2 * rank; j++) {
            vec *g = chain + j * rank;
            const vec overlap = dot(g, gain, rank);
            const int is_fed = j < real || (j < rank && (j - real) % 2 == 0);
            sums[j] -= overlap;
            for (ptrdiff_t k = 0; k < rank; k++)
                g[k] += is_fed ? shared[k] - (entry + overlap) * u[k] : -overlap * u[k];
            decay_state(g, 1, decay, -1, real, rank);
        }
        for (ptrdiff_t k = 0; k < rank; k++) {
            vec *g = chain + k, *g1 = g + rank * rank;
            decay_state(g, rank, decay, 1, real, rank), decay_state(g1, rank, decay, 1, real, rank);
            for (ptrdiff_t j = 0; j < rank; j++) g1[j * rank] += INTERVAL(n, j) * g[j * rank];
        }
    }
    for (ptrdiff_t j = 0; j < rank; j += 1 + (j >= real)) sums[j] += 0.5 * trace;
    double *totals = job->totals + set * (3 + 2 * rank);
    scatter(totals, 3 + 2 * rank, lanes, chi2);
    scatter(totals + 1, 3 + 2 * rank, lanes, log_determinant);
    scatter(totals + 2, 3 + 2 * rank, lanes, log_volume);
    for (ptrdiff_t j = 0; j < 2 * rank; j++) scatter(totals + 3 + j, 3 + 2 * rank, lanes, sums[j]);

    /* Forward again: the earlier points' share of each response, and the influence. */
    memset(state, 0, (size_t)(u - state) * sizeof(vec));
    for (ptrdiff_t n = 0; n < points; n++) {
        const vec *point = store + n * step, *decay = point + 1 + rank;
        decay_state(state, 1, decay, 1, real, rank), decay_state(lagged, 1, decay, 1, real, rank);
        for (ptrdiff_t j = 0; j < rank; j++) lagged[j] += INTERVAL(n, j) * state[j];
        for (ptrdiff_t j = 0; j < rank; j += 1 + (j >= real)) state[j] += point[at + m];
        for (ptrdiff_t j = 0; j < 2 * rank; j++) {
            double *response = out + (POINT_OUTPUTS + j) * points + n;
            const vec earlier = j < rank ? state[j] : lagged[j - rank];
            scatter(response, outputs, lanes, gather(response, outputs, lanes) + earlier);
        }
        if (n % 4) continue;
        for (ptrdiff_t r = 0; r < m; r++) {
            dot_four(four, gram + r, m + 1, point + at, step, r, m);
            for (int k = 0; k < 4 && n + k < points; k++)
                scatter(job->influence + (set * m + r) * points + n + k, m * points, lanes, four[k]);
        }
    }
}

#define information_group NAME(information_group)
INLINE void information_group(const MarginalJob *job, ptrdiff_t set, const ptrdiff_t real,
                              const ptrdiff_t rank) {
    const ptrdiff_t points = job->points, m = job->columns, lanes = job->sets - set;
    const ptrdiff_t at = 1 + 2 * rank, step = at + m + 1, padded = (points + 3) / 4 * 4;
    const ptrdiff_t count = job->count, width = count + m;
    const vec *store = (vec *)job->store + set / LANES * padded * step;
    vec *total = (vec *)job->work, *state = total + count * width, *u = state + count * rank;
    vec *z = u + rank, *raw = z + 4 * count, four[4];
    memset(total, 0, (size_t)(u - total) * sizeof(vec));
    read_out(u, job, set, real, rank);
    for (ptrdiff_t n = 0; n < padded; n += 4) {
        const vec *first = store + n * step;
        for (int k = 0; k < 4; k++)
            for (ptrdiff_t r = 0; r < count; r++) {
                vec x = splat(0);
                if (n + k < points)
                    x = gather(job->vectors + (set * count + r) * points + n + k, count * points, lanes);
                raw[4 * r + k] = x;
                z[k * count + r] = innovation(x, state + r * rank, u, first + k * step, real, rank);
            }
        for (ptrdiff_t r = 0; r < count; r++) {
            for (int k = 0; k < 4; k++) four[k] = first[k * step] * z[k * count + r];
            add_four(total + r * width, four, z, count, r + 1);
            add_four(total + r * width + count, raw + 4 * r, first + at, step, m);
        }
    }
    for (ptrdiff_t r = 0; r < count; r++) {
        const vec *row = total + r * width;
        for (ptrdiff_t j = 0; j <= r; j++) {
            const vec value = row[j] - dot(row + count, total + j * width + count, m);
            scatter(job->information + (set * count + r) * count + j, count * count, lanes, value);
            scatter(job->information + (set * count + j) * count + r, count * count, lanes, value);
        }
        for (ptrdiff_t j = 0; j < m; j++)
            scatter(job->overlaps + (set * count + r) * m + j, count * m, lanes, row[count + j]);
    }
}

/* With the commonest ranks known to the compiler, the inner loops vanish. */
#define FOR_EACH_GROUP(function)                                              \
    for (ptrdiff_t set = 0; set < job->sets; set += LANES) {                  \
        if (job->real == 1 && job->rank == 3) function(job, set, 1, 3);       \
        else if (job->real == 1 && job->rank == 7) function(job, set, 1, 7);  \
        else if (job->real == 1 && job->rank == 11) function(job, set, 1, 11); \
        else function(job, set, job->real, job->rank);                        \
    }
static TARGET void NAME(marginalise)(const MarginalJob *job) { FOR_EACH_GROUP(marginalise_group) }
static TARGET void NAME(information)(const MarginalJob *job) { FOR_EACH_GROUP(information_group) }
#undef FOR_EACH_GROUP

/* Sums of rows with each of several sets of weights. */
static TARGET void NAME(combine)(const double *weights, const double *rows, ptrdiff_t count,
                                 ptrdiff_t size, ptrdiff_t points, double *out) {
    for (ptrdiff_t n = 0; n < points; n += LANES)
        for (ptrdiff_t k = 0; k < count; k++) {
            vec sum = splat(0);
            for (ptrdiff_t r = 0; r < size; r++)
                sum += weights[k * size + r] * load_some(rows + r * points + n, points - n);
            store_some(out + k * points + n, sum, points - n);
        }
}
