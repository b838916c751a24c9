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
            vec share = x * x * (1 / (beta * beta)), square = beta * beta - x * x;
            /* Newton's square root: the first guess is good to a thousandth. */
            vec root = beta - beta * share * (0.5 + 0.15 * share);
            for (int k = 0; k < 3; k++) root = 0.5 * (root + square / root);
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

/* The phasors of whole or half multiples. The coarse part's product is exact:
   interpolation would magnify its rounding. */
#define turn NAME(turn)
INLINE void turn(vec cycles, vec multiple, vec *cosine, vec *sine) {
    vec coarse = (cycles + ROUNDER / (1 << 24)) - ROUNDER / (1 << 24);
    phasor(fraction(coarse * multiple) + (cycles - coarse) * multiple, cosine, sine);
}

/* Adds the 2 HALF_RUN modes about a centre, to which the strengths are already turned.
   Each is the centre plus or minus an offset, and both sides share their products. */
#define add_run NAME(add_run)
INLINE void add_run(const double *real, const double *imag, const vec *table, ptrdiff_t n,
                    double *out, ptrdiff_t left) {
    enum { PAIRS = HALF_RUN / (2 * LANES) };
    double run[4 * HALF_RUN];
    for (int pair = 0; pair < PAIRS; pair++) {
        vec rc0 = splat(0), rs0 = rc0, ic0 = rc0, is0 = rc0;
        vec rc1 = rc0, rs1 = rc0, ic1 = rc0, is1 = rc0;
        const vec *e = table + 4 * CHUNK * pair;
        for (ptrdiff_t i = 0; i < n; i++, e += 4) {
            const double re = real[i], im = imag[i];
            rc0 += re * e[0], rs0 += re * e[1], rc1 += re * e[2], rs1 += re * e[3];
            ic0 += im * e[0], is0 += im * e[1], ic1 += im * e[2], is1 += im * e[3];
        }
        double *above = run + 2 * HALF_RUN + 4 * LANES * pair;
        double *below = run + 2 * HALF_RUN - 4 * LANES * (pair + 1);
        store_complex(above, rc0 - is0, ic0 + rs0, LANES);
        store_complex(above + 2 * LANES, rc1 - is1, ic1 + rs1, LANES);
        store_complex(below + 2 * LANES, reversed(rc0 + is0), reversed(ic0 - rs0), LANES);
        store_complex(below, reversed(rc1 + is1), reversed(ic1 - rs1), LANES);
    }
    if (left >= 2 * HALF_RUN)
        for (int b = 0; b < 4 * HALF_RUN; b += LANES) store_some(out + b, load(out + b) + load(run + b), LANES);
    else
        for (int b = 0; b < 2 * left; b++) out[b] += run[b];
}

/* What a type 1 NUFFT gives, exactly. One small table of offsets serves every run. */
static TARGET void NAME(mode_sums)(const ModesJob *job) {
    /* A centre follows from the one before, and is made afresh before rounding adds up. */
    enum { RUN = 2 * HALF_RUN, AFRESH = 8 * RUN, SPAN = CHUNK / LANES };
    vec *table = (vec *)job->work, *step = table + 2 * HALF_RUN * SPAN, *centre = step + 2 * SPAN;
    vec *real = centre + 2 * SPAN, *imag = real + SPAN, *split = imag + SPAN;
    const double harmonic = (double)job->harmonic;
    memset(job->sums, 0, 2 * job->count * job->modes * sizeof(double));
    double offsets[HALF_RUN];
    for (int b = 0; b < HALF_RUN; b++) offsets[b] = (b + 0.5) * harmonic;
    for (ptrdiff_t start = 0; start < job->points; start += CHUNK) {
        const ptrdiff_t n = job->points - start < CHUNK ? job->points - start : CHUNK;
        const ptrdiff_t vectors = (n + LANES - 1) / LANES;
        const double *cycles = job->cycles + start;
        for (int j = 0; j < HALF_RUN / LANES; j++)
            for (ptrdiff_t i = 0; i < n; i++) {
                vec *e = table + 4 * (CHUNK * (j / 2) + i) + 2 * (j % 2);
                turn(splat(cycles[i]), load(offsets + j * LANES), e, e + 1);
            }
        for (ptrdiff_t i = 0; i < vectors; i++)
            turn(load_some(cycles + i * LANES, n - i * LANES), splat(RUN * harmonic), step + i, step + SPAN + i);
        for (ptrdiff_t v = 0; v < job->count; v++) {
            const double *h = job->strengths + 2 * (v * job->points + start);
            double *parts = (double *)(split + 2 * SPAN * v);
            for (ptrdiff_t i = 0; i < n; i++) parts[i] = h[2 * i], parts[CHUNK + i] = h[2 * i + 1];
        }
        for (ptrdiff_t first = 0; first < job->modes; first += RUN) {
            const vec middle = splat(((double)(first - job->modes / 2 + HALF_RUN) - 0.5) * harmonic);
            for (ptrdiff_t i = 0; i < vectors; i++) {
                const vec c = centre[i], s = centre[SPAN + i];
                if (first % AFRESH) {
                    centre[i] = c * step[i] - s * step[SPAN + i];
                    centre[SPAN + i] = s * step[i] + c * step[SPAN + i];
                } else
                    turn(load_some(cycles + i * LANES, n - i * LANES), middle, centre + i, centre + SPAN + i);
            }
            for (ptrdiff_t v = 0; v < job->count; v++) {
                const vec *h = split + 2 * SPAN * v;
                for (ptrdiff_t i = 0; i < vectors; i++) {
                    real[i] = h[i] * centre[i] - h[SPAN + i] * centre[SPAN + i];
                    imag[i] = h[SPAN + i] * centre[i] + h[i] * centre[SPAN + i];
                }
                add_run((double *)real, (double *)imag, table, n,
                        job->sums + 2 * (v * job->modes + first), job->modes - first);
            }
        }
    }
}

/* Sums on an even grid. Every harmonic's phases are exact multiples of the first's. */
static TARGET void NAME(even_sums)(const DirectJob *job, double step) {
    const ptrdiff_t points = job->points;
    const double centre = job->frequency[0] + step * (double)(job->size / 2);
    double *cycles = job->work + MODES_WORK(job->count), *phases = cycles + points;
    double *strengths = phases + points;
    for (ptrdiff_t i = 0; i < points; i += LANES) {
        const vec time = load_some(job->t + i, points - i);
        store_some(cycles + i, fraction(time * step), points - i);
        store_some(phases + i, fraction(time * centre), points - i);
    }
    ModesJob modes = {.cycles = cycles, .strengths = strengths, .points = points,
                      .modes = job->size, .sums = job->sums, .work = job->work};
    for (modes.harmonic = 1; modes.harmonic <= 2 * job->nterms; modes.harmonic++) {
        modes.count = modes.harmonic <= job->nterms ? job->count : job->sets;
        NAME(strengths)(phases, job->vectors, points, modes.count, (double)modes.harmonic, 0, 0, strengths);
        NAME(mode_sums)(&modes);
        modes.sums += 2 * modes.count * job->size;
    }
}
