/* Phasors and direct trigonometric sums. Included once per instruction set. */

static TARGET void NAME(phasors)(const double *cycles, ptrdiff_t size, double *out) {
    for (ptrdiff_t i = 0; i < size; i += LANES) {
        vec c, s;
        phasor(load_some(cycles + i, size - i), &c, &s);
        store_complex(out + 2 * i, c, s, size - i);
    }
}

/* The leading 26 bits, whose products are exact. */
#define leading NAME(leading)
INLINE vec leading(vec x) { return from_bits(to_bits(x) & 0xfffffffff8000000); }

/* Sine, cosine, sine, ... of each harmonic, with f t not rounded. */
static TARGET void NAME(harmonics)(const double *frequency, ptrdiff_t size,
                                   const double *t, ptrdiff_t points,
                                   ptrdiff_t nterms, double *out) {
    for (ptrdiff_t row = 0; row < size; row++, out += 2 * nterms * points) {
        vec f = splat(frequency[row]), f_high = leading(f);
        for (ptrdiff_t i = 0; i < points; i += LANES) {
            vec time = load_some(t + i, points - i), high = leading(time), c1, s1;
            vec rest = fraction(f_high * (time - high)) + (f - f_high) * time;
            phasor(fraction(f_high * high) + rest, &c1, &s1);
            vec c = c1, s = s1;
            for (ptrdiff_t k = 0; k < nterms; k++) {
                store_some(out + 2 * k * points + i, s, points - i);
                store_some(out + (2 * k + 1) * points + i, c, points - i);
                vec next = c * c1 - s * s1;
                s = s * c1 + c * s1, c = next;
            }
        }
    }
}

/* Vectors shifted to the frequency `centre`, and divided by the taper of a Kaiser
   kernel for samples `spacing` apart, unless that is 0. */
static TARGET void NAME(strengths)(const double *t, const double *vectors,
                                   ptrdiff_t points, ptrdiff_t count, double centre,
                                   double spacing, double beta, double *out) {
    for (ptrdiff_t i = 0; i < points; i += LANES) {
        vec time = load_some(t + i, points - i), c, s;
        phasor(time * centre, &c, &s);
        if (spacing != 0) {
            vec x = time * (spacing * 6.283185307179586 * MARGIN);
            vec square = beta * beta - x * x, root = beta - x * x * (0.65 / beta);
            /* Newton's square root: the first guess is good to a few percent. */
            for (int k = 0; k < 4; k++) root = 0.5 * (root + square / root);
            vec factor = root * exponential(beta - root);
            c *= factor, s *= factor;
        }
        for (ptrdiff_t v = 0; v < count; v++) {
            vec h = load_some(vectors + v * points + i, points - i);
            store_complex(out + 2 * (v * points + i), h * c, h * s, points - i);
        }
    }
}

#define add_products NAME(add_products)
INLINE void add_products(const double *h, const vec *table, ptrdiff_t n, vec *total) {
    vec c0 = splat(0), s0 = c0, c1 = c0, s1 = c0;
    ptrdiff_t i = 0;
    for (; i + 1 < n; i += 2) {
        c0 += h[i] * table[2 * i], s0 += h[i] * table[2 * i + 1];
        c1 += h[i + 1] * table[2 * i + 2], s1 += h[i + 1] * table[2 * i + 3];
    }
    if (i < n) c0 += h[i] * table[2 * i], s0 += h[i] * table[2 * i + 1];
    total[0] += c0 + c1, total[1] += s0 + s1;
}

/* Sums at any frequencies, a vector of frequencies at a time. */
static TARGET void NAME(direct_sums)(const DirectJob *job) {
    const ptrdiff_t rows = job->nterms * (job->count + job->sets);
    vec *first = (vec *)job->work, *table = first + 2 * CHUNK, *totals = table + 2 * CHUNK;
    for (ptrdiff_t at = 0; at < job->size; at += LANES) {
        vec f = load_some(job->frequency + at, job->size - at);
        memset(totals, 0, 2 * rows * sizeof(vec));
        for (ptrdiff_t start = 0; start < job->points; start += CHUNK) {
            ptrdiff_t n = job->points - start < CHUNK ? job->points - start : CHUNK;
            for (ptrdiff_t i = 0; i < n; i++)
                phasor(f * job->t[start + i], first + 2 * i, first + 2 * i + 1);
            vec *total = totals;
            const vec *current = first;
            for (ptrdiff_t k = 0; k < 2 * job->nterms; k++) {
                if (k) {
                    for (ptrdiff_t i = 0; i < 2 * n; i += 2) {
                        vec c = current[i], s = current[i + 1];
                        table[i] = c * first[i] - s * first[i + 1];
                        table[i + 1] = s * first[i] + c * first[i + 1];
                    }
                    current = table;
                }
                ptrdiff_t count = k < job->nterms ? job->count : job->sets;
                for (ptrdiff_t v = 0; v < count; v++, total += 2)
                    add_products(job->vectors + v * job->points + start, current, n, total);
            }
        }
        for (ptrdiff_t row = 0; row < rows; row++)
            store_complex(job->sums + 2 * (row * job->size + at), totals[2 * row],
                          totals[2 * row + 1], job->size - at);
    }
}

/* What a type 1 NUFFT gives, exactly. Each mode is a run's centre plus or minus
   an offset, so one small table of offsets serves every run, and both its sides. */
static TARGET void NAME(mode_sums)(const ModesJob *job) {
    enum { HALF = 2 * LANES };
    vec *table = (vec *)job->work;
    double *centre = job->work + 4 * LANES * CHUNK, *turned = centre + 2 * CHUNK;
    memset(job->sums, 0, 2 * job->count * job->modes * sizeof(double));
    double offsets[HALF];
    for (int b = 0; b < HALF; b++) offsets[b] = b + 0.5;
    for (ptrdiff_t start = 0; start < job->points; start += CHUNK) {
        const ptrdiff_t n = job->points - start < CHUNK ? job->points - start : CHUNK;
        const double *cycles = job->cycles + start;
        for (ptrdiff_t i = 0; i < n; i++)
            for (int j = 0; j < 2; j++)
                phasor(load(offsets + j * LANES) * cycles[i], table + 4 * i + 2 * j,
                       table + 4 * i + 2 * j + 1);
        for (ptrdiff_t first = 0; first < job->modes; first += 2 * HALF) {
            double middle = (double)(first - job->modes / 2 + HALF) - 0.5;
            for (ptrdiff_t i = 0; i < n; i += LANES) {
                vec c, s;
                /* The coarse part's product is exact. Interpolation would magnify its rounding. */
                vec all = load_some(cycles + i, n - i);
                vec coarse = (all + ROUNDER / (1 << 24)) - ROUNDER / (1 << 24);
                phasor(fraction(coarse * middle) + (all - coarse) * middle, &c, &s);
                store_complex(centre + 2 * i, c, s, LANES);
            }
            for (ptrdiff_t v = 0; v < job->count; v++) {
                const double *h = job->strengths + 2 * (v * job->points + start);
                for (ptrdiff_t i = 0; i < 2 * n; i += 2) {
                    turned[i] = h[i] * centre[i] - h[i + 1] * centre[i + 1];
                    turned[i + 1] = h[i + 1] * centre[i] + h[i] * centre[i + 1];
                }
                vec rc0 = splat(0), rs0 = rc0, ic0 = rc0, is0 = rc0;
                vec rc1 = rc0, rs1 = rc0, ic1 = rc0, is1 = rc0;
                for (ptrdiff_t i = 0; i < n; i++) {
                    const vec *e = table + 4 * i;
                    double re = turned[2 * i], im = turned[2 * i + 1];
                    rc0 += re * e[0], rs0 += re * e[1], rc1 += re * e[2], rs1 += re * e[3];
                    ic0 += im * e[0], is0 += im * e[1], ic1 += im * e[2], is1 += im * e[3];
                }
                double above[2 * HALF], below[2 * HALF];
                store_complex(above, rc0 - is0, ic0 + rs0, LANES);
                store_complex(above + 2 * LANES, rc1 - is1, ic1 + rs1, LANES);
                store_complex(below, rc0 + is0, ic0 - rs0, LANES);
                store_complex(below + 2 * LANES, rc1 + is1, ic1 - rs1, LANES);
                double *out = job->sums + 2 * (v * job->modes + first);
                ptrdiff_t left = job->modes - first;
                for (int b = 0; b < HALF && b < left; b++) {
                    out[2 * b] += below[2 * (HALF - 1 - b)];
                    out[2 * b + 1] += below[2 * (HALF - 1 - b) + 1];
                }
                for (int b = 0; b < 2 * HALF && b / 2 + HALF < left; b++)
                    out[2 * HALF + b] += above[b];
            }
        }
    }
}
