/* The fitter's inner loop: linear models in celerite noise, one model at a time.
 * Included once per instruction set. engines/marginal.py has its twin and its equations.
 * A vector runs along the columns, or along the terms.
 *
 * Every term counts as complex. A "term vector" is `tv` vectors of real parts, then as
 * many of imaginary parts. A matrix has a row for each term's real part and the next
 * for its imaginary part. For each point, the store holds: 1 / pivot; the gain and the
 * decay, as term vectors; each term's interval; and the columns, with the data last.
 * It outlasts `marginalise`, for `information` to use.
 */

#define VECTORS(count) (((count) + LANES - 1) / LANES)
#define DOUBLES(vectors) ((double *)(vectors))
/* The real and the imaginary part of term j in a term vector. */
#define RE(x, j) DOUBLES(x)[j]
#define IM(x, j) DOUBLES((x) + tv)[j]
/* Where term j starts in the job's arrays. */
#define PLACE(j) ((j) < job->real ? (j) : 2 * (j) - job->real)
/* The time from the point before, on the clock of one place in the terms. */
#define INTERVAL(n, place) job->intervals[(n) * job->clocks + (place) * (job->clocks > 1)]

#define dot NAME(dot)
INLINE vec dot(const vec *a, const vec *b, const ptrdiff_t size) {
    vec sum = splat(0);
    for (ptrdiff_t j = 0; j < size; j++) sum += a[j] * b[j];
    return sum;
}

#define across NAME(across)
INLINE double across(vec v) {
    double parts[LANES];
    memcpy(parts, &v, sizeof v);
    UNROLL
    for (int half = LANES / 2; half; half /= 2) {
        UNROLL
        for (int i = 0; i < half; i++) parts[i] += parts[i + half];
    }
    return parts[0];
}

/* Multiplies `count` term vectors by another or, with a sign of -1, by its conjugate. */
#define turn_terms NAME(turn_terms)
INLINE void turn_terms(vec *restrict x, ptrdiff_t count, const vec *restrict by, const double sign,
                 const ptrdiff_t tv) {
    for (ptrdiff_t i = 0; i < tv; i++) {
        const vec cosine = by[i], sine = sign * by[tv + i];
        for (vec *v = x + i; v < x + 2 * tv * count; v += 2 * tv) {
            const vec re = v[0], im = v[tv];
            v[0] = re * cosine - im * sine, v[tv] = im * cosine + re * sine;
        }
    }
}

/* Likewise each term's two rows of a matrix, which are `width` vectors long. */
#define turn_rows NAME(turn_rows)
INLINE void turn_rows(vec *restrict rows, const ptrdiff_t width, const vec *restrict by,
                      const double sign, const ptrdiff_t terms, const ptrdiff_t tv) {
    for (ptrdiff_t j = 0; j < terms; j++, rows += 2 * width) {
        const double cosine = RE(by, j), sine = sign * IM(by, j);
        for (ptrdiff_t w = 0; w < width; w++) {
            const vec re = rows[w], im = rows[width + w];
            rows[w] = re * cosine - im * sine, rows[width + w] = im * cosine + re * sine;
        }
    }
}

/* One vector of the sum of a matrix's rows, with a term vector for their weights. */
#define weigh_rows NAME(weigh_rows)
INLINE vec weigh_rows(const vec *rows, const ptrdiff_t width, const vec *weights,
                      const ptrdiff_t terms, const ptrdiff_t tv) {
    vec re = splat(0), im = re;
    for (ptrdiff_t j = 0; j < terms; j++, rows += 2 * width)
        re += rows[0] * RE(weights, j), im += rows[width] * IM(weights, j);
    return re + im;
}

/* Adds an outer product: a term vector's part for each row, times one vector of it. */
#define feed_rows NAME(feed_rows)
INLINE void feed_rows(vec *restrict rows, const ptrdiff_t width, const vec *restrict parts, vec v,
                      const ptrdiff_t terms, const ptrdiff_t tv) {
    for (ptrdiff_t j = 0; j < terms; j++, rows += 2 * width)
        rows[0] += RE(parts, j) * v, rows[width] += IM(parts, j) * v;
}

/* One step of the forward solve: `z` becomes what earlier points did not predict. */
#define innovate NAME(innovate)
INLINE void innovate(vec *restrict z, vec *restrict state, const ptrdiff_t width, const vec *u,
                     const vec *point, const ptrdiff_t terms, const ptrdiff_t tv) {
    turn_rows(state, width, point + 1 + 2 * tv, 1, terms, tv);
    for (ptrdiff_t w = 0; w < width; w++) {
        z[w] -= weigh_rows(state + w, width, u, terms, tv);
        feed_rows(state + w, width, point + 1, z[w], terms, tv);
    }
}

/* Adds four points' rows `z`, each times its own factor, to a row. */
#define add_points NAME(add_points)
INLINE void add_points(vec *restrict row, const double *factors, const vec *z, ptrdiff_t step,
                       ptrdiff_t width) {
    const double a = factors[0], b = factors[1], c = factors[2], d = factors[3];
    for (ptrdiff_t w = 0; w < width; w++)
        row[w] += (a * z[w] + b * z[step + w]) + (c * z[2 * step + w] + d * z[3 * step + w]);
}

/* For four points, vector `w` of their rows times a matrix's rows from `first` to `end`. */
#define transform NAME(transform)
INLINE void transform(vec *out, const vec *z, ptrdiff_t step, const vec *matrix, ptrdiff_t width,
                      ptrdiff_t w, ptrdiff_t first, ptrdiff_t end) {
    vec a = splat(0), b = a, c = a, d = a;
    for (ptrdiff_t r = first; r < end; r++) {
        const vec row = matrix[r * width + w];
        a += DOUBLES(z)[r] * row, b += DOUBLES(z + step)[r] * row;
        c += DOUBLES(z + 2 * step)[r] * row, d += DOUBLES(z + 3 * step)[r] * row;
    }
    out[w] = a, out[width + w] = b, out[2 * width + w] = c, out[3 * width + w] = d;
}

#define read_terms NAME(read_terms)
INLINE void read_terms(vec *x, const double *values, double sign, const MarginalJob *job,
                       const ptrdiff_t terms, const ptrdiff_t tv) {
    for (ptrdiff_t j = 0; j < terms; j++)
        RE(x, j) = values[PLACE(j)], IM(x, j) = j < job->real ? 0 : sign * values[PLACE(j) + 1];
}

/* Replaces a lower triangle by the inverse of its Cholesky factor; the log-determinant. */
static TARGET double NAME(invert_factor)(double *a, ptrdiff_t size, ptrdiff_t stride) {
    double log_determinant = 0;
    for (ptrdiff_t i = 0; i < size; i++) {
        double *row = a + i * stride, pivot = row[i];
        for (ptrdiff_t j = 0; j < i; j++) {
            for (ptrdiff_t k = 0; k < j; k++) row[j] -= row[k] * a[j * stride + k];
            row[j] *= a[j * stride + j];
            pivot -= row[j] * row[j];
        }
        /* What is left of a redundant column is rounding. */
        const double least = 1e-14 * row[i] + 1e-280;
        pivot = pivot > least ? pivot : least;
        log_determinant += log(pivot), row[i] = 1 / sqrt(pivot);
    }
    for (ptrdiff_t i = 0; i < size; i++)
        for (ptrdiff_t j = 0; j < i; j++) {
            double sum = 0;
            for (ptrdiff_t k = j; k < i; k++) sum += a[i * stride + k] * a[k * stride + j];
            a[i * stride + j] = -sum * a[i * stride + i];
        }
    return log_determinant;
}

#define marginalise_one NAME(marginalise_one)
INLINE void marginalise_one(const MarginalJob *job, ptrdiff_t set, const ptrdiff_t terms,
                            const ptrdiff_t tv) {
    const ptrdiff_t points = job->points, m = job->columns, rank = job->rank, width = VECTORS(m + 1);
    const ptrdiff_t both = 2 * tv, rows = 2 * terms, at = 1 + 5 * tv, step = at + width;
    const ptrdiff_t padded = (points + 3) / 4 * 4;
    vec *store = (vec *)job->store + set * padded * step;
    vec *gram = (vec *)job->work, *to_axes = gram + (m + 1) * width, *back = to_axes + (m + 1) * width;
    vec *four = back + m * width;
    vec *is_column = four + 4 * width, *u = is_column + width, *rate = u + both, *fed = rate + both;
    vec *shared = fed + both, *own = shared + both, *overlap = own + both, *state = overlap + 2 * both;
    vec *lagged = state + rows * width, *square = lagged + rows * width, *chain = square + rows * both;
    vec *products = chain + 2 * rows * both, *sums = products + 2 * rows, *end = sums + 2 * both;
    memset(gram, 0, (size_t)(end - gram) * sizeof(vec));
    memset(store + points * step, 0, (size_t)((padded - points) * step) * sizeof(vec));
    read_terms(u, job->amplitudes + set * rank, -1, job, terms, tv);
    read_terms(rate, job->rates + set * rank, 1, job, terms, tv);
    double variance = 0, log_determinant = 0, product = 1;
    for (ptrdiff_t j = 0; j < terms; j++) RE(fed, j) = 1, variance += RE(u, j);
    for (ptrdiff_t r = 0; r < m; r++) DOUBLES(is_column)[r] = 1;

    /* The decays and the data, which depend on no other point. */
    const double *design = job->design + set * (m + 1) * points, *mean = job->mean + set * m;
    for (ptrdiff_t n = 0; n < points; n++) {
        vec *point = store + n * step, *interval = point + 1 + 2 * both, *z = point + at;
        for (ptrdiff_t i = 0; i < tv; i++) interval[i] = splat(INTERVAL(n, 0));
        for (ptrdiff_t j = 1; j < terms && job->clocks > 1; j++) RE(interval, j) = INTERVAL(n, PLACE(j));
        z[width - 1] = splat(0);
        double y = design[m * points + n];
        for (ptrdiff_t r = 0; r < m; r++) y -= mean[r] * (DOUBLES(z)[r] = design[r * points + n]);
        DOUBLES(z)[m] = y;
        /* In a steady cadence, most points have the decay of the one before. */
        vec *decay = point + 1 + both;
        if (n && !memcmp(&INTERVAL(n, 0), &INTERVAL(n - 1, 0), (size_t)job->clocks * sizeof(double))) {
            for (ptrdiff_t i = 0; i < both; i++) decay[i] = decay[i - step];
            continue;
        }
        for (ptrdiff_t i = 0; i < tv; i++) {
            const vec x = -rate[i] * interval[i];
            const vec size = choose(MASK(x > -40), exponential(choose(MASK(x > -40), x, splat(0))), splat(0));
            vec cosine, sine;
            phasor(rate[tv + i] * interval[i] * -0.15915494309189535, &cosine, &sine);
            decay[i] = size * cosine, decay[tv + i] = size * sine;
        }
    }

    /* Forward: the Cholesky factor, the innovations, and their Gram matrix. */
    for (ptrdiff_t n = 0; n < padded; n++) {
        vec *point = store + n * step, *gain = point + 1, *decay = gain + both;
        if (n < points) {
            turn_terms(square, rows, decay, 1, tv), turn_rows(square, both, decay, 1, terms, tv);
            for (ptrdiff_t w = 0; w < both; w++) shared[w] = weigh_rows(square + w, both, u, terms, tv);
            const double unexplained = variance - across(dot(shared, u, both));
            const double pivot = job->white[set * points + n] + (unexplained > 0 ? unexplained : 0);
            /* Four pivots share a logarithm, unless their product could leave the range of a double. */
            if (pivot > 1e75 || pivot < 1e-75) log_determinant += log(pivot);
            else product *= pivot;
            if (n % 4 == 3) log_determinant += log(product), product = 1;
            point[0] = splat(1 / pivot);
            for (ptrdiff_t w = 0; w < both; w++) shared[w] = fed[w] - shared[w], gain[w] = shared[w] * point[0];
            for (ptrdiff_t w = 0; w < both; w++) feed_rows(square + w, both, shared, gain[w], terms, tv);
            innovate(point + at, state, width, u, point, terms, tv);
        }
        if (n % 4 < 3) continue;
        const vec *first = point - 3 * step;
        for (ptrdiff_t r = 0; r <= m; r++) {
            double factors[4];
            for (int k = 0; k < 4; k++) factors[k] = DOUBLES(first + k * step)[0] * DOUBLES(first + k * step + at)[r];
            add_points(gram + r * width, factors, first + at, step, r / LANES + 1);
        }
    }
    log_determinant += log(product);

    const double *ridge = job->ridge + set * m, *of_data = DOUBLES(gram + m * width);
    double *beta = job->shift + set * m, chi2 = 0;
    for (ptrdiff_t r = 0; r < m; r++) DOUBLES(gram + r * width)[r] += ridge[r], beta[r] = 0;
    const double log_volume = NAME(invert_factor)(DOUBLES(gram), m, width * LANES);
    for (ptrdiff_t r = 0; r < m; r++) {
        const double *root = DOUBLES(gram + r * width);
        double along = 0;
        for (ptrdiff_t j = 0; j <= r; j++) along += root[j] * of_data[j];
        for (ptrdiff_t j = 0; j <= r; j++) {
            beta[j] += root[j] * along;
            job->root[(set * m + r) * m + j] = root[j];
            DOUBLES(to_axes + j * width)[r] = DOUBLES(back + r * width)[j] = root[j];
        }
    }
    /* The data become the residual, and the columns orthonormal. */
    for (ptrdiff_t r = 0; r < m; r++)
        DOUBLES(to_axes + r * width)[m] = -beta[r], chi2 += ridge[r] * beta[r] * beta[r];
    DOUBLES(to_axes + m * width)[m] = 1;
    for (ptrdiff_t n = 0; n < padded; n += 4) {
        vec *z = store + n * step + at;
        for (ptrdiff_t w = 0; w < width; w++)
            transform(four, z, step, to_axes, width, w, 0, w + 1 < width ? (w + 1) * LANES : m + 1);
        for (int k = 0; k < 4; k++)
            for (ptrdiff_t w = 0; w < width; w++) z[k * step + w] = four[k * width + w];
    }

    /* Backward: the transposed solve, the inverse's diagonal, and the sums over pairs.
       A row of the chain is two term vectors: without the lag, and with it. */
    double *out = job->by_point + set * (POINT_OUTPUTS + 2 * rank) * points, trace = 0;
    memset(state, 0, (size_t)(end - state) * sizeof(vec));
    for (ptrdiff_t n = points - 1; n >= 0; n--) {
        vec *point = store + n * step, *gain = point + 1, *decay = gain + both, *z = point + at;
        const vec *interval = decay + both;
        const double precision = DOUBLES(point)[0], innovation = DOUBLES(z)[m];
        chi2 += innovation * innovation * precision;
        out[2 * points + n] = innovation, out[3 * points + n] = precision;
        for (ptrdiff_t j = 0; j < terms; j++)
            for (ptrdiff_t h = 0; h <= (j >= job->real); h++) {
                double *response = out + (POINT_OUTPUTS + PLACE(j) + h) * points + n;
                response[0] = DOUBLES(state + (2 * j + h) * width)[m];
                response[rank * points] = DOUBLES(lagged + (2 * j + h) * width)[m];
            }
        for (ptrdiff_t w = 0; w < both; w++) own[w] = u[w];
        turn_terms(own, 1, gain, -1, tv);
        vec squares = splat(0);
        for (ptrdiff_t w = 0; w < width; w++) {
            const vec x = z[w] = z[w] * precision - weigh_rows(state + w, width, own, terms, tv);
            /* The data's own square is kept apart: it can be so large as to swamp the rest. */
            squares += x * is_column[w] * x;
            for (ptrdiff_t j = 0; j < terms; j++) {
                vec *b = state + 2 * j * width + w, *b1 = lagged + 2 * j * width + w, *p = products + 4 * j;
                const double cosine = RE(decay, j), sine = IM(decay, j), lag = RE(interval, j);
                const vec re = b[0] + x, im = b[width], re1 = b1[0] + lag * re, im1 = b1[width] + lag * im;
                p[0] += x * b[0], p[1] += x * im, p[2] += x * b1[0], p[3] += x * b1[width];
                b[0] = re * cosine - im * sine, b[width] = im * cosine + re * sine;
                b1[0] = re1 * cosine - im1 * sine, b1[width] = im1 * cosine + re1 * sine;
            }
        }
        for (ptrdiff_t w = 0; w < both; w++) shared[w] = weigh_rows(square + w, both, gain, terms, tv);
        const double entry = precision + across(dot(shared, gain, both)), alpha = DOUBLES(z)[m];
        out[n] = alpha, out[points + n] = entry - across(squares);
        trace += alpha * alpha - out[points + n];
        for (ptrdiff_t w = 0; w < both; w++) own[w] = shared[w] - entry * u[w];
        for (ptrdiff_t w = 0; w < both; w++) {
            feed_rows(square + w, both, own, -u[w], terms, tv);
            feed_rows(square + w, both, u, -shared[w], terms, tv);
        }
        turn_terms(square, rows, decay, -1, tv), turn_rows(square, both, decay, -1, terms, tv);
        for (ptrdiff_t w = 0; w < 2 * both; w++) {
            overlap[w] = weigh_rows(chain + w, 2 * both, gain, terms, tv);
            sums[w] -= overlap[w];
            feed_rows(chain + w, 2 * both, u, -overlap[w], terms, tv);
        }
        for (ptrdiff_t i = 0; i < tv; i++) feed_rows(chain + i, 2 * both, own, fed[i], terms, tv);
        turn_rows(chain, 2 * both, decay, -1, terms, tv), turn_terms(chain, 2 * rows, decay, 1, tv);
        for (vec *row = chain; row < products; row += 2 * both)
            for (ptrdiff_t i = 0; i < tv; i++)
                row[both + i] += interval[i] * row[i], row[both + tv + i] += interval[i] * row[tv + i];
    }
    double *totals = job->totals + set * (3 + 2 * rank);
    totals[0] = chi2, totals[1] = log_determinant, totals[2] = log_volume;
    for (ptrdiff_t j = 0; j < terms; j++)
        for (ptrdiff_t lag = 0; lag < 2; lag++) {
            double *total = totals + 3 + lag * rank + PLACE(j);
            const vec *p = products + 4 * j + 2 * lag;
            total[0] = across(p[0]) + RE(sums + lag * both, j) + (lag ? 0 : 0.5 * trace);
            if (j >= job->real) total[1] = across(p[1]) + IM(sums + lag * both, j);
        }

    /* Forward again: the earlier points' share of each response, and the influence. */
    memset(sums, 0, (size_t)(2 * both) * sizeof(vec));
    for (ptrdiff_t n = 0; n < points; n++) {
        const vec *point = store + n * step, *decay = point + 1 + both, *interval = decay + both;
        turn_terms(sums, 2, decay, 1, tv);
        for (ptrdiff_t i = 0; i < tv; i++) {
            sums[both + i] += interval[i] * sums[i], sums[both + tv + i] += interval[i] * sums[tv + i];
            sums[i] += fed[i] * out[n];
        }
        for (ptrdiff_t j = 0; j < terms; j++) {
            double *response = out + (POINT_OUTPUTS + PLACE(j)) * points + n;
            response[0] += RE(sums, j), response[rank * points] += RE(sums + both, j);
            if (j >= job->real) response[points] += IM(sums, j), response[(rank + 1) * points] += IM(sums + both, j);
        }
        if (n % 4) continue;
        for (ptrdiff_t w = 0; w < VECTORS(m); w++) transform(four, point + at, step, back, width, w, w * LANES, m);
        for (ptrdiff_t r = 0; r < m; r++)
            for (int k = 0; k < 4 && n + k < points; k++)
                job->influence[(set * m + r) * points + n + k] = DOUBLES(four + k * width)[r];
    }
}

#define information_one NAME(information_one)
INLINE void information_one(const MarginalJob *job, ptrdiff_t set, const ptrdiff_t terms,
                            const ptrdiff_t tv) {
    const ptrdiff_t points = job->points, m = job->columns, count = job->count;
    const ptrdiff_t width = VECTORS(count), wide = VECTORS(m + 1), at = 1 + 5 * tv, step = at + wide;
    const ptrdiff_t padded = (points + 3) / 4 * 4;
    const vec *store = (vec *)job->store + set * padded * step;
    vec *total = (vec *)job->work, *overlaps = total + count * width, *u = overlaps + count * wide;
    vec *state = u + 2 * tv, *z = state + 2 * terms * width, *end = z + 4 * width;
    memset(total, 0, (size_t)(end - total) * sizeof(vec));
    read_terms(u, job->amplitudes + set * job->rank, -1, job, terms, tv);
    for (ptrdiff_t n = 0; n < padded; n += 4) {
        const vec *first = store + n * step;
        double factors[4];
        for (ptrdiff_t r = 0; r < count; r++) {
            const double *row = job->vectors + (set * count + r) * points + n;
            for (int k = 0; k < 4; k++) DOUBLES(z + k * width)[r] = factors[k] = n + k < points ? row[k] : 0;
            add_points(overlaps + r * wide, factors, first + at, step, VECTORS(m));
        }
        for (int k = 0; k < 4; k++) innovate(z + k * width, state, width, u, first + k * step, terms, tv);
        for (ptrdiff_t r = 0; r < count; r++) {
            for (int k = 0; k < 4; k++) factors[k] = DOUBLES(first + k * step)[0] * DOUBLES(z + k * width)[r];
            add_points(total + r * width, factors, z, width, r / LANES + 1);
        }
    }
    double *information = job->information + set * count * count;
    for (ptrdiff_t r = 0; r < count; r++) {
        const double *own = DOUBLES(overlaps + r * wide);
        for (ptrdiff_t j = 0; j <= r; j++) {
            double value = DOUBLES(total + r * width)[j];
            for (ptrdiff_t q = 0; q < m; q++) value -= own[q] * DOUBLES(overlaps + j * wide)[q];
            information[r * count + j] = information[j * count + r] = value;
        }
        memcpy(job->overlaps + (set * count + r) * m, own, (size_t)m * sizeof(double));
    }
}

/* With the commonest numbers of terms known to the compiler, the inner loops vanish. */
#define FOR_EACH_MODEL(function)                                        \
    for (ptrdiff_t set = 0, terms = TERMS(job); set < job->sets; set++) { \
        if (LANES > 2 && terms == 2) function(job, set, 2, 1);          \
        else if (LANES > 2 && terms == 4) function(job, set, 4, 1);     \
        else if (LANES > 4 && terms == 6) function(job, set, 6, 1);     \
        else if (VECTORS(terms) == 1) function(job, set, terms, 1);     \
        else function(job, set, terms, VECTORS(terms));                 \
    }
static TARGET void NAME(marginalise)(const MarginalJob *job) { FOR_EACH_MODEL(marginalise_one) }
static TARGET void NAME(information)(const MarginalJob *job) { FOR_EACH_MODEL(information_one) }
#undef FOR_EACH_MODEL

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
